-- Leading lines (2.10): pseudo-aids whose figures are worked out from their members'.

create or replace view gbe.leading_lines as
select l.number, l.name, l.category, l."group",
       array(select a.number from unnest(l.members) with ordinality as m (id, place)
             join gbe_store.aton a using (id) order by m.place) as members
from gbe_store.leading_line l;

call gbe_store.publish('gbe.leading_lines', 'The leading lines. Their figures are in gbe.availability.', $$
    number: The line's number, which no aid has.
    name: Its name.
    category: Its IALA category.
    group: Its region or fairway.
    members: The numbers of the aids that form it.
$$);

create or replace function gbe_store.refuse_line_numbers() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    taken text := (select min(number) from changed join gbe_store.leading_line using (number));
begin
    if taken is not null then
        raise exception 'the number % belongs to a leading line', quote_literal(taken);
    end if;
    return null;
end
$$;

create or replace trigger line_numbers_on_insert after insert on gbe_store.aton
    referencing new table as changed for each statement execute function gbe_store.refuse_line_numbers();
create or replace trigger line_numbers_on_update after update on gbe_store.aton
    referencing new table as changed for each statement execute function gbe_store.refuse_line_numbers();

create or replace function gbe_store.member_ids(numbers text[]) returns integer[]
language plpgsql as $$
declare
    repeated text := (select min(n) from (select n from unnest(numbers) n group by n having count(*) > 1) r);
begin
    if repeated is not null then
        raise exception '% is named twice as a member', quote_literal(repeated);
    end if;
    if coalesce(cardinality(numbers), 0) < 2 then
        raise exception 'a leading line needs at least two members';
    end if;
    return array(select gbe_store.aton_id(m.number) from unnest(numbers) with ordinality as m (number, place)
                 order by m.place);
end
$$;

-- A line has no location figure, so a buoy could drift away unnoticed in it. Those that a line has already may stay.
create or replace procedure gbe_store.refuse_floating_members(members integer[], kept integer[] = '{}')
language plpgsql as $$
declare
    afloat text := (select min(a.number) from gbe_store.aton a where a.floating and a.id = any (members) and a.id <> all (kept));
begin
    if afloat is not null then
        raise exception 'aid % is a floating aid, and a leading line is made of fixed ones', quote_literal(afloat)
            using hint = 'For the figures of several aids together, put them in a group.';
    end if;
end
$$;

create or replace procedure gbe_store.check_line(name text, category integer, "group" text)
language plpgsql as $$
begin
    if name !~ '\S' or length(name) > 200 then
        raise exception 'a leading line''s name needs 1 to 200 characters';
    elsif category not between 1 and 3 then
        raise exception 'the category must be 1, 2 or 3';
    elsif length("group") > 200 then
        raise exception 'a group''s name can have at most 200 characters';
    end if;
end
$$;

create or replace function gbe_store.line_for_update(wanted_number text) returns gbe_store.leading_line
language plpgsql as $$
declare
    line gbe_store.leading_line;
begin
    call gbe_store.lock_sums();
    select * into line from gbe_store.leading_line l where l.number = wanted_number for update;
    if not found then
        raise exception 'there is no leading line numbered %', quote_nullable(wanted_number);
    end if;
    return line;
end
$$;

create or replace function gbe_store.describe_line(wanted_number text) returns text
language sql stable
return (select (to_jsonb(l) - 'number')::text from gbe.leading_lines l where l.number = wanted_number);

create or replace procedure gbe_store.record_line_change(number text, old_value text)
language sql as $$
    insert into gbe_store.rule_change (author, subject, old_value, new_value)
    select gbe_store.actor(), 'leading line ' || number, old_value, new_value
    from gbe_store.describe_line(number) as new_value
    where new_value is distinct from old_value
$$;

create or replace function gbe.add_leading_line(
    number text, members text[], name text = null, category integer = null, "group" text = null
) returns void
language plpgsql security definer set search_path = '' as $$
declare
    line_id integer;
    member_ids integer[];
begin
    number := btrim(number);
    if coalesce(length(number), 0) not between 1 and 64 then
        raise exception 'a leading line''s number needs 1 to 64 characters';
    end if;
    call gbe_store.check_line(name, category, "group");
    -- No index spans both tables, so the register must hold still while the number is checked and taken.
    call gbe_store.keep_writers_out('aton');
    call gbe_store.lock_sums();
    if exists (select from gbe_store.aton a where a.number = add_leading_line.number) then
        raise exception 'the number % belongs to an aid', quote_literal(number);
    elsif exists (select from gbe_store.leading_line l where l.number = add_leading_line.number) then
        raise exception 'there is already a leading line numbered %', quote_literal(number);
    end if;
    member_ids := gbe_store.member_ids(members);
    call gbe_store.refuse_floating_members(member_ids);
    insert into gbe_store.leading_line (number, name, category, "group", members)
    values (number, coalesce(name, number), category, nullif("group", ''), member_ids)
    returning id into line_id;
    call gbe_store.forget_line_sums(line_id);
    call gbe_store.record_line_change(number, null);
end
$$;
comment on function gbe.add_leading_line is 'Adds a leading line of two or more fixed aids. It has figures for their past too.';

create or replace function gbe.change_leading_line(
    number text, members text[] = null, name text = null, category integer = null, "group" text = null
) returns void
language plpgsql security definer set search_path = '' as $$
declare
    line gbe_store.leading_line := gbe_store.line_for_update(number);
    old_value text := gbe_store.describe_line(number);
    old_members integer[] := line.members;
begin
    call gbe_store.check_line(name, nullif(category, 0), "group");
    line.name := coalesce(name, line.name);
    line.category := nullif(coalesce(category, line.category), 0);
    line."group" := nullif(coalesce("group", line."group"), '');
    if members is not null then
        line.members := gbe_store.member_ids(members);
        call gbe_store.refuse_floating_members(line.members, kept => old_members);
    end if;
    update gbe_store.leading_line l
    set name = line.name, category = line.category, "group" = line."group", members = line.members
    where l.id = line.id;
    if members is not null then
        call gbe_store.forget_line_sums(line.id);
    end if;
    call gbe_store.record_line_change(number, old_value);
end
$$;
comment on function gbe.change_leading_line is
    'Changes what is given and keeps the rest. Category 0 and an empty group clear them. New members apply to the past too.';

create or replace function gbe.remove_leading_line(number text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    line gbe_store.leading_line := gbe_store.line_for_update(number);
    old_value text := gbe_store.describe_line(number);
begin
    delete from gbe_store.leading_line l where l.id = line.id;
    call gbe_store.forget_line_sums(line.id);
    call gbe_store.record_line_change(number, old_value);
end
$$;
comment on function gbe.remove_leading_line is 'Removes a leading line. Its members keep their figures.';

call gbe_store.allow('gbe_admin',
    'execute on function gbe.add_leading_line, gbe.change_leading_line, gbe.remove_leading_line');
