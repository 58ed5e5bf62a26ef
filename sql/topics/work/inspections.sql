-- Visits to aids, how often each aid is to have one, and which are due. An aid has at most one visit a day.

create or replace view gbe.inspections as
select i.id, a.number, a.name, a."group", i.date, i.inspector, i.note, i.withdrawn
from gbe_store.inspection i join gbe_store.aton a on a.id = i.aton_id;

call gbe_store.publish('gbe.inspections', 'Each visit to an aid.', $$
    id: The inspection's number.
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    date: The day of the visit.
    inspector: Who made it.
    note: What was found and done.
    withdrawn: Whether it was entered by mistake, and so counts for nothing.
$$);

create or replace function gbe_store.inspection_values(visit gbe_store.inspection) returns jsonb
language sql stable
return case when (visit).id is not null then to_jsonb(visit) - '{id,aton_id,import_ids}'::text[] end;

-- Lays the columns over a stored visit, or over a new one that has only its aid, and stores it with its trail.
create or replace function gbe_store.save_inspection(was gbe_store.inspection, columns jsonb, comment text)
returns gbe_store.inspection
language plpgsql as $$
declare
    visit gbe_store.inspection;
    other_id integer;
begin
    call gbe_store.check_fields(columns, 'date', 'inspector', 'note', 'withdrawn');
    perform gbe_store.typed_date('date', columns ->> 'date');
    visit := jsonb_populate_record(was, columns);
    visit.inspector := gbe_store.typed_text('inspector', visit.inspector, 200);
    visit.note := gbe_store.typed_text('note', visit.note, 4000);
    visit.withdrawn := coalesce(visit.withdrawn, false);
    select id into other_id from gbe_store.inspection
    where (aton_id, date) = (visit.aton_id, visit.date) and not withdrawn and id is distinct from visit.id;
    if visit.date is null then
        raise exception 'date: is required';
    elsif visit.date > gbe.today() then
        raise exception 'date: % is in the future', visit.date;
    elsif other_id is not null and not visit.withdrawn then
        raise exception 'the aid already has inspection % on %', other_id, visit.date using hint = 'Change that one.';
    elsif visit.id is null then
        insert into gbe_store.inspection (aton_id, date, inspector, note)
        values (visit.aton_id, visit.date, visit.inspector, visit.note) returning * into visit;
    elsif visit is distinct from was then
        update gbe_store.inspection set (date, inspector, note, withdrawn) = (visit.date, visit.inspector, visit.note, visit.withdrawn)
        where id = visit.id;
    end if;
    call gbe_store.note_work_change('inspection ' || visit.id, visit.aton_id, gbe_store.inspection_values(was),
                                    gbe_store.inspection_values(visit), comment, visit.id);
    return visit;
end
$$;

create or replace function gbe.add_inspection(number text, date date = null, inspector text = null, note text = null)
returns integer
language plpgsql security definer set search_path = '' as $$
#variable_conflict use_variable
declare
    visit gbe_store.inspection;
    same_id integer;
begin
    call gbe_store.keep_writers_out('work');
    visit.aton_id := gbe_store.aton_id(number);
    date := coalesce(date, gbe.today());
    select i.id into same_id from gbe_store.inspection i
    where (i.aton_id, i.date) = (visit.aton_id, date) and not i.withdrawn and (i.inspector, i.note) is not distinct from
          (gbe_store.typed_text('inspector', inspector, 200), gbe_store.typed_text('note', note, 4000));
    return coalesce(same_id, (gbe_store.save_inspection(
        visit, jsonb_build_object('date', date, 'inspector', inspector, 'note', note), '')).id);
end
$$;
comment on function gbe.add_inspection is 'Records a visit to an aid, and returns its id. A NULL date is today. Sent twice, it is stored once.';

create or replace function gbe.change_inspection(id integer, columns jsonb, reason text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    visit gbe_store.inspection;
begin
    call gbe_store.keep_writers_out('work');
    select * into visit from gbe_store.inspection i where i.id = change_inspection.id;
    if not found then
        raise exception 'there is no inspection %', id;
    end if;
    perform gbe_store.save_inspection(visit, columns, gbe_store.required_comment(reason));
end
$$;
comment on function gbe.change_inspection is 'Changes those of date, inspector, note and withdrawn that a JSON object names.';

-- Importing --------------------------------------------------------------------------------------------

-- Stores one row of a file, or raises its problem.
create or replace function gbe_store.import_inspection(
    given jsonb, out action text, out before jsonb, out after jsonb, out warning text
)
language plpgsql as $$
declare
    aid constant integer := gbe_store.aton_id(given ->> 'number');
    columns constant jsonb := given - 'number';
    this_import constant integer := gbe_store.current_import();
    was gbe_store.inspection;
    visit gbe_store.inspection;
begin
    select * into was from gbe_store.inspection
    where (aton_id, date) = (aid, gbe_store.typed_date('date', given ->> 'date')) and not withdrawn;
    select 'keep', '{}', '{}' into action, before, after;
    if not coalesce(gbe_store.inspection_values(was) @> columns, false) then
        -- A file that is sent again must not undo what has been put right since.
        select format('this is inspection %s, which %s %s on %s, so the row is left out', c.inspection_id, c.author,
                      replace(c.action, 'withdrawn', 'withdrew'), gbe_store.time_in_words(c.at))
        into warning from gbe_store.work_change c
        where c.aton_id = aid and c.inspection_id is not null and c.import_id is null and c.before @> columns
        order by c.id desc limit 1;
        if found then
            return;
        end if;
    end if;
    was.aton_id := aid;
    visit := gbe_store.save_inspection(was, columns, '');
    update gbe_store.inspection set import_ids = import_ids || this_import where id = visit.id and this_import is not null;
    after := gbe_store.differing(jsonb_strip_nulls(gbe_store.inspection_values(visit)),
                                 coalesce(jsonb_strip_nulls(gbe_store.inspection_values(was)), '{"withdrawn": false}'));
    before := case when was.id is null then '{}' else gbe_store.picked(gbe_store.inspection_values(was), after) end;
    action := case when was.id is null then 'add' when after = '{}' then 'keep' else 'change' end;
end
$$;

create or replace function gbe_store.import_inspections(entries jsonb)
returns table (action text, before jsonb, after jsonb, warning text, problem text)
language plpgsql security definer set search_path = '' as $$
declare
    given jsonb;
begin
    call gbe_store.keep_writers_out('work');
    for given in select jsonb_array_elements(entries) loop
        begin
            return query select *, null from gbe_store.import_inspection(given);
        exception when raise_exception then
            return query select 'bad', '{}'::jsonb, '{}'::jsonb, null, sqlerrm;
        end;
    end loop;
end
$$;

-- A visit that the import added is withdrawn, so that its trail stays.
create or replace function gbe_store.undo_inspection_import(undone integer, reason text) returns void
language plpgsql as $$
declare
    obstacle text;
begin
    call gbe_store.keep_writers_out('work');
    select coalesce(
        (select format('import %s, of %s, rests on it. Undo that first', later.id, later.file_name) from gbe_store.import later
         where later.id = any (i.import_ids) and later.id > undone and later.undone_at is null order by later.id desc limit 1),
        case when gbe_store.inspection_values(i) <> c.after and not i.withdrawn
             then format('inspection %s was changed afterwards', i.id) end) as words
    into obstacle
    from gbe_store.work_change c join gbe_store.inspection i on i.id = c.inspection_id
    where c.import_id = undone order by words limit 1;
    if obstacle is not null then
        raise exception 'import % cannot be undone, because %', undone, obstacle;
    end if;
    -- The trail names the import, so that a later file is not taken to overrule a person.
    perform set_config('gbe.import_id', undone::text, true);
    perform gbe_store.save_inspection(i, case c.action when 'added' then '{"withdrawn": true}' else c.before end, reason)
    from gbe_store.work_change c join gbe_store.inspection i on i.id = c.inspection_id
    where c.import_id = undone and not i.withdrawn;
    perform set_config('gbe.import_id', '', true);
end
$$;

-- Intervals, and what is due ---------------------------------------------------------------------------

create or replace view gbe.inspection_intervals as
select i.category, a.number, i.every from gbe_store.inspection_interval i left join gbe_store.aton a on a.id = i.aton_id;

call gbe_store.publish('gbe.inspection_intervals', 'How often aids are to be inspected. An aid''s own interval wins over its category''s.', $$
    category: The IALA category. NULL for an aid's own.
    number: The aid. NULL for a category's.
    every: Such as 12 months, or never.
$$);

create or replace function gbe_store.interval_in_words(typed text) returns text
language plpgsql immutable as $$
declare
    part constant text[] := regexp_match(lower(typed), '^\s*0*([1-9][0-9]{0,3})\s*(d|days?|w|weeks?|mo|months?|y|years?)\s*$');
    words constant text := part[1] || ' ' || ('{"d": "day", "w": "week", "m": "month", "y": "year"}'::jsonb ->> left(part[2], 1))
        || case part[1] when '1' then '' else 's' end;
begin
    if coalesce(typed !~ '\S', true) or lower(btrim(typed)) = 'never' then
        return case when typed ~ '\S' then 'never' end;
    elsif words is null or words::interval > '50 years' then
        raise exception '% is not an interval of up to 50 years, such as 90 days, 6 weeks, 12 months or 2 years, or never',
            quote_literal(left(typed, 60));
    end if;
    return words;
end
$$;

create or replace function gbe.set_inspection_interval(every text, number text = null, category integer = null) returns void
language plpgsql security definer set search_path = '' as $$
#variable_conflict use_variable
declare
    aid constant integer := case when number is not null then gbe_store.aton_id(number) end;
    wanted constant text := gbe_store.interval_in_words(every);
    was text;
begin
    if num_nonnulls(number, category) <> 1 or category not between 1 and 3 then
        raise exception 'give either an aid or a category from 1 to 3';
    end if;
    call gbe_store.keep_writers_out('work');
    delete from gbe_store.inspection_interval i where i.aton_id = aid or i.category = category returning i.every into was;
    insert into gbe_store.inspection_interval select aid, category, wanted where wanted is not null;
    call gbe_store.note_work_change(
        'inspection interval' || coalesce(' of category ' || category, ''), aid,
        case when was is not null then jsonb_build_object('every', was) end,
        case when wanted is not null then jsonb_build_object('every', wanted) end, '');
end
$$;
comment on function gbe.set_inspection_interval is
    'Sets how often an aid or a category is inspected, such as 12 months, or never. NULL withdraws the interval.';

create or replace view gbe.inspections_due as
select a.number, a.name, a."group", a.category, e.every, v.last_inspected, d.due,
       case when d.due is null then 'no visit recorded' when d.due < today then 'overdue'
            when d.due - today <= least(30, (d.due - coalesce(v.last_inspected, a.established)) / 4) then 'due'
            else 'not due' end as state
from gbe_store.aton_now a
cross join gbe.today() as today
left join gbe_store.inspection_interval own on own.aton_id = a.id
left join gbe_store.inspection_interval shared on shared.category = a.category and a.ais is distinct from 'virtual'
left join (select aton_id, max(date) as last_inspected from gbe_store.inspection where not withdrawn group by 1) v on v.aton_id = a.id
cross join lateral (select nullif(coalesce(own.every, shared.every), 'never')) as e (every)
cross join lateral (select (coalesce(v.last_inspected, a.established) + e.every::interval)::date) as n (next)
-- An aid that was established long ago has surely had visits that GBE was not told of.
cross join lateral (select case when v.last_inspected is not null or n.next >= today then n.next end) as d (due)
where a.in_being and e.every is not null;

call gbe_store.publish('gbe.inspections_due', 'Each aid that has an interval, with the day of its next inspection.', $$
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    category: Its IALA category.
    every: Its own interval, or else its category's.
    last_inspected: The day of its latest visit.
    due: One interval after that, or after a new aid was established. NULL if no visit is recorded.
    state: overdue; due, within 30 days or the last quarter of a short interval; not due; or no visit recorded.
$$);

call gbe_store.allow('gbe_operator',
    'execute on function gbe.add_inspection, gbe.change_inspection, gbe_store.import_inspections');
call gbe_store.allow('gbe_admin', 'execute on function gbe.set_inspection_interval');
