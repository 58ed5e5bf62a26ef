-- The settings on which figures depend. They live here so that SQL alone gives the same figures.

create or replace view gbe.settings as
select 'discontinued-time' as name, discontinued_time as value from gbe_store.figure_rule;

call gbe_store.publish('gbe.settings', 'The settings on which figures depend.', $$
    name: The setting.
    value: Its value.
$$);

create or replace view gbe.rule_changes as
select id, at, author, subject, old_value, new_value from gbe_store.rule_change;

call gbe_store.publish('gbe.rule_changes', 'Every change to a setting or a leading line. Nobody can edit it.', $$
    id: Rises with each entry.
    at: When it was made.
    author: Who made it.
    subject: The setting or line.
    old_value: What it was. NULL for a line that was added.
    new_value: What it became. NULL for a line that was removed.
$$);

create or replace function gbe.change_setting(name text, value text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    old_value text;
    line_id integer;
begin
    if name is distinct from 'discontinued-time' then
        raise exception 'there is no setting named %', quote_nullable(name) using hint = 'There is discontinued-time.';
    elsif value is null or value not in ('left-out', 'down') then
        raise exception 'discontinued-time must be left-out or down, not %', quote_nullable(value);
    end if;
    call gbe_store.lock_sums();
    select discontinued_time into old_value from gbe_store.figure_rule;
    if value = old_value then
        return;
    end if;
    update gbe_store.figure_rule set discontinued_time = value;
    -- An aid's sums keep discontinued time apart, but a line's have it multiplied in.
    for line_id in select id from gbe_store.leading_line loop
        call gbe_store.forget_line_sums(line_id);
    end loop;
    insert into gbe_store.rule_change (author, subject, old_value, new_value)
    values (gbe_store.actor(), name, old_value, value);
end
$$;
comment on function gbe.change_setting is 'Changes one of gbe.settings, for all periods, past ones included.';

call gbe_store.allow('gbe_admin', 'execute on function gbe.change_setting');
