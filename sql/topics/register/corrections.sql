-- Correcting an entry for all of its past, on the entries that gbe_store.stage_entries has staged.

-- Fills pg_temp.gbe_correction with each value of the history that the given columns would replace. Plans stay.
create or replace procedure gbe_store.stage_corrections()
language plpgsql as $$
begin
    create temporary table gbe_correction on commit drop as
    with state as materialized (
        select e.place, h as was, lead(h.valid_from) over (partition by e.place order by h.valid_from) as valid_until,
               gbe_store.with_columns(h, gbe_store.columns_of(h) || gbe_store.picked(to_jsonb(e.wanted), e.given)) as meant
        from pg_temp.gbe_entry e join gbe_store.aton_history h on h.aton_id = e.id and h.valid_from <= clock_timestamp()
        where e.problems = '{}'
    )
    select s.place, (was).aton_id, (was).valid_from, s.valid_until, key as name, o.value as old, n.value as new
    from state s
    cross join lateral jsonb_each(to_jsonb(s.was)) o
    join lateral jsonb_each(to_jsonb(s.meant)) n using (key)
    where o.value <> n.value and key <> 'heel_sensor_is_default';

    update pg_temp.gbe_entry e set past_before = c.before, past_after = c.after
    from (select place, jsonb_object_agg(name, old order by valid_from), jsonb_object_agg(name, new order by valid_from)
          from pg_temp.gbe_correction group by place) as c (place, before, after)
    where c.place = e.place;
end
$$;

create or replace procedure gbe_store.store_corrections()
language plpgsql as $$
declare
    corrected_at constant timestamptz := date_trunc('milliseconds', clock_timestamp());
    corrected_by constant text := gbe_store.actor();
    writes gbe_store.entry_write[];
begin
    insert into gbe_store.aton_correction (
        aton_id, corrected_at, corrected_by, column_name, valid_from, valid_until, old_value, new_value)
    select c.aton_id, corrected_at, corrected_by, c.name, c.valid_from, least(c.valid_until, corrected_at),
           c.old #>> '{}', c.new #>> '{}'
    from pg_temp.gbe_correction c order by c.place, c.name, c.valid_from;

    insert into gbe_store.aton_change (author, aton_id, action, bears_from, before, after, comment, import_id)
    select corrected_by, id, 'corrected', '-infinity', past_before, past_after,
           gbe_store.comment_under_way(), gbe_store.import_under_way()
    from pg_temp.gbe_entry where problems = '{}' and past_after <> '{}' order by place;

    writes := array(
        select w from pg_temp.gbe_entry e,
             gbe_store.restating(e.id, '-infinity', greatest(gbe_store.present_of(e.id), (e.stored).established_at) + interval '1 ms',
                                 gbe_store.picked(to_jsonb(e.wanted) - gbe_store.undated_columns(), e.given)) w
        where e.problems = '{}' and e.id is not null and (e.past_after <> '{}' or e.wanted <> e.stored));
    call gbe_store.write_entries(writes, quietly => true);
    call gbe_store.bring_into_force(gbe_store.aids_of(writes));
end
$$;

create or replace function gbe.correct_aid(number text, columns jsonb) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.enter_aid(number, columns, 'existing', from_start => true);
end
$$;
comment on function gbe.correct_aid is
    'As change_aid, but for all of the aid''s past. Its figures are worked out again, and nobody is notified.';

create or replace view gbe.register_corrections as
select a.number, c.corrected_at, c.corrected_by, c.column_name, nullif(c.valid_from, '-infinity') as valid_from,
       c.valid_until, c.old_value, c.new_value
from gbe_store.aton_correction c
join gbe_store.aton a on a.id = c.aton_id;

call gbe_store.publish('gbe.register_corrections', 'Each value of an entry''s past that a correction replaced.', $$
    number: The aid's number.
    corrected_at: When it was corrected.
    corrected_by: Who corrected it.
    column_name: The column of the register.
    valid_from: From when the old value had held. NULL for all earlier time.
    valid_until: Until when the old value had held.
    old_value: The value that was replaced, as text.
    new_value: The value that replaced it, as text.
$$);

call gbe_store.allow('gbe_admin', 'execute on function gbe.correct_aid');
