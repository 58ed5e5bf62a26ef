-- Jobs: who has a fault or an alarm and by when, what its cause was, and what was done.
--
-- Alarms are merged, split and brought back when the past changes. So an entry is never moved: it notes the trouble
-- that its author saw, and holds for whatever alarm has that trouble now.

insert into gbe_store.write_gate values ('work') on conflict do nothing;

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.job_entry
    for each statement execute function gbe_store.refuse_change();

-- An entry holds for the alarm that it was made on, for those that now cover the time that it saw, and for those of its faults.
create or replace view gbe_store.entry_of_alarm as
select e.id as entry_id, e.alarm_id from gbe_store.job_entry e where e.alarm_id is not null
union
select e.id, m.id from gbe_store.job_entry e
join gbe_store.alarm m on (m.aton_id, m.kind) = (e.aton_id, e.kind) and not m.withdrawn and tstzrange(m.began, m.ended, '[]') && e.span
union
select e.id, m.id from gbe_store.job_entry e cross join unnest(e.fault_ids) as fault_id
join gbe_store.fault f on f.id = fault_id
join gbe_store.alarm m on m.aton_id = f.aton_id and f.id = any (m.fault_ids) and not m.withdrawn;

-- A fault also takes what was entered on its alarm before any fault was known.
create or replace view gbe_store.entry_of_job as
select entry_id, alarm_id, null::integer as fault_id from gbe_store.entry_of_alarm
union all
select id, null, fault_id from gbe_store.job_entry, unnest(fault_ids) as fault_id
union all
select e.id, null, fault_id from gbe_store.entry_of_alarm r
join gbe_store.job_entry e on e.id = r.entry_id and e.fault_ids = '{}'
join gbe_store.alarm m on m.id = r.alarm_id and not m.withdrawn
cross join unnest(m.fault_ids) as fault_id;

create or replace view gbe_store.job as
select j.alarm_id, j.fault_id, j.assigned_to, case when j.assigned_to is not null then j.assigned_at end as assigned_at,
       j.due, c.name as cause, j.work_done
from (
    select r.alarm_id, r.fault_id,
           (array_agg(e.value order by e.id desc) filter (where e.field = 'assigned_to'))[1] as assigned_to,
           min(e.at) filter (where e.field = 'assigned_to' and e.value is not null) as assigned_at,
           (array_agg(e.value order by e.id desc) filter (where e.field = 'due'))[1]::date as due,
           (array_agg(e.cause_id order by e.id desc) filter (where e.field = 'cause'))[1] as cause_id,
           (array_agg(e.value order by e.id desc) filter (where e.field = 'work_done'))[1] as work_done
    from gbe_store.entry_of_job r join gbe_store.job_entry e on e.id = r.entry_id
    group by r.alarm_id, r.fault_id
) j left join gbe_store.cause c on c.id = j.cause_id;

-- Every alarm and fault, as something that can have a job.
create or replace view gbe_store.trouble as
select id as alarm_id, null::integer as fault_id, aton_id, kind, began, ended, withdrawn, fault_ids, detail, link, under_alarm_id
from gbe_store.alarm
union all
select null, id, aton_id, kind, began, ended, withdrawn, '{}', comment, null, null from gbe_store.fault;

create or replace view gbe.jobs as
select j.alarm_id, j.fault_id, a.number, coalesce(a.name, m.link, 'many aids') as name, a."group", coalesce(m.kind, f.kind) as kind,
       coalesce(m.began, f.began) as began, coalesce(m.ended, f.ended) as ended,
       case when coalesce(m.withdrawn, f.withdrawn) then 'withdrawn'
            when coalesce(m.ended, f.ended) is null or j.assigned_to is not null and j.work_done is null then 'open'
            else 'done' end as state,
       j.assigned_to, j.assigned_at, j.due, j.cause, j.work_done, coalesce(m.fault_ids, '{}') as fault_ids
from gbe_store.job j
left join gbe_store.alarm m on m.id = j.alarm_id
left join gbe_store.fault f on f.id = j.fault_id
left join gbe_store.aton a on a.id = coalesce(m.aton_id, f.aton_id)
where num_nonnulls(j.assigned_to, j.due, j.cause, j.work_done) > 0;

call gbe_store.publish('gbe.jobs', 'What people have entered of each alarm and fault. A fault and its alarms each have a row.', $$
    alarm_id: The alarm. NULL for a fault.
    fault_id: The fault. NULL for an alarm.
    number: The aid. NULL for an alarm that has none.
    name: Its name, or that of the alarm's link.
    group: Its region or fairway.
    kind: The kind of the alarm or the fault.
    began: When the trouble began.
    ended: When it ended. NULL while it lasts.
    state: open, while the trouble lasts or someone has the job and has not said what was done; done; or withdrawn, if its trouble is.
    assigned_to: Who has the job.
    assigned_at: When it was first given to someone.
    due: The day by which it is to be done.
    cause: One of gbe.causes.
    work_done: What was done.
    fault_ids: For an alarm, the reported faults that have had a part in it.
$$);

-- Text that a person typed: trimmed, and NULL if it is empty.
create or replace function gbe_store.typed_text(name text, value text, longest integer) returns text
language plpgsql immutable as $$
begin
    if length(value) > longest then
        raise exception '%: is longer than % characters', name, longest;
    end if;
    return nullif(btrim(replace(value, e'\r\n', e'\n'), e' \t\r\n'), '');
end
$$;

create or replace procedure gbe_store.check_fields(columns jsonb, variadic fields text[])
language plpgsql as $$
declare
    stranger text;
begin
    if jsonb_typeof(columns) is distinct from 'object' then
        raise exception 'the columns must be a JSON object with some of: %', array_to_string(fields, ', ');
    end if;
    select key into stranger from jsonb_object_keys(columns) as key where key <> all (fields);
    if found then
        raise exception '%: is not one of: %', stranger, array_to_string(fields, ', ');
    end if;
end
$$;

create or replace function gbe_store.typed_date(name text, value text) returns date
language plpgsql stable as $$
begin
    if value is null or value ~ '^[0-9]{4}-[0-9]{2}-[0-9]{2}$' and value::date between '1900-01-01' and '2200-12-31' then
        return value::date;
    end if;
    raise invalid_datetime_format;
exception when data_exception then
    raise exception '%: % is not a date between 1900 and 2200, such as 2026-03-29', name, quote_literal(left(value, 60));
end
$$;

-- The alarm or the fault to enter something on. For a merged alarm it is the one that goes on.
create or replace function gbe_store.standing_trouble(alarm bigint, fault integer) returns gbe_store.trouble
language plpgsql stable as $$
declare
    trouble gbe_store.trouble;
    called constant text := coalesce('alarm ' || alarm, 'fault ' || fault);
    going_on constant bigint := (select merged_into from gbe_store.alarm m where m.id = alarm);
begin
    if num_nonnulls(alarm, fault) <> 1 then
        raise exception 'give either an alarm or a fault';
    elsif going_on is not null then
        return gbe_store.standing_trouble(going_on, null);
    end if;
    select * into trouble from gbe_store.trouble where alarm_id = alarm or fault_id = fault;
    if not found then
        raise exception 'there is no %', called;
    elsif trouble.withdrawn then
        raise exception '% has been withdrawn', called;
    end if;
    return trouble;
end
$$;

create or replace function gbe.set_job(columns jsonb, alarm_id bigint = null, fault_id integer = null, comment text = '')
returns void
language plpgsql security definer set search_path = '' as $$
#variable_conflict use_variable
declare
    trouble gbe_store.trouble;
    held jsonb;
    field text;
    value text;
    cause gbe_store.cause;
begin
    call gbe_store.check_fields(columns, 'assigned_to', 'due', 'cause', 'work_done');
    call gbe_store.keep_writers_out('work');
    trouble := gbe_store.standing_trouble(alarm_id, fault_id);
    select to_jsonb(j) into held from gbe_store.job j where j.alarm_id = trouble.alarm_id or j.fault_id = trouble.fault_id;
    for field, value in select * from jsonb_each_text(columns) loop
        value := gbe_store.typed_text(field, value, case field when 'work_done' then 4000 else 200 end);
        cause := null;
        if field = 'due' then
            perform gbe_store.typed_date(field, value);
        elsif field = 'cause' and value is not null then
            cause := gbe_store.cause_named(value);
            value := cause.name;
        end if;
        continue when value is not distinct from held ->> field;
        if cause.withdrawn then
            raise exception 'the cause % has been withdrawn from the list', quote_literal(cause.name);
        end if;
        insert into gbe_store.job_entry (author, aton_id, alarm_id, kind, span, fault_ids, field, former, value, cause_id, comment)
        values (gbe_store.actor(), trouble.aton_id, trouble.alarm_id, case when alarm_id is not null then trouble.kind end,
                -- A discontinuation's alarm is never regrouped, and may overlap the next one's until it is closed.
                case when alarm_id is not null and trouble.kind <> 'discontinued'
                     then tstzrange(trouble.began, coalesce(trouble.ended, greatest(now(), trouble.began)), '[]') end,
                case when alarm_id is null then array[fault_id] else trouble.fault_ids end,
                field, held ->> field, value, cause.id, coalesce(comment, ''));
    end loop;
end
$$;
comment on function gbe.set_job is
    'Sets those of assigned_to, due, cause and work_done that a JSON object names, for an alarm or a fault. A null withdraws one.';

call gbe_store.allow('gbe_reader', 'select on gbe_store.trouble, gbe_store.entry_of_job');
call gbe_store.allow('gbe_operator', 'execute on function gbe.set_job');
