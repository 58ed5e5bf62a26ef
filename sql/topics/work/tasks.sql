-- What there is to do at each aid, and how long its target can wait. gbe/work/ranking.py makes the work list of them.

-- The alarms that call for a visit, other than those of a function that counts in the figure. Any other alarm is
-- listed only once someone has its job.
create or replace view gbe_store.need_of_alarm (kind, need) as
select unnest('{racon_down,reported_fault,light_degraded,heel,heel_limit,burning_by_day}'::text[]), 'defect'
union all select unnest('{battery_failing,low_battery,mooring_creeping}'::text[]), 'failing'
union all select unnest('{no_communication,no_report,position_doubted}'::text[]), 'not known';

create or replace view gbe.work_tasks as
with job as materialized (
    select * from gbe.jobs where state = 'open'
), listed as (
    select t.* from gbe_store.trouble t where t.ended is null and not t.withdrawn
    union
    select t.* from job j join gbe_store.trouble t on t.alarm_id = j.alarm_id
    union
    select t.* from job j join gbe_store.trouble t on t.fault_id = j.fault_id
), task as (
    select t.aton_id, t.alarm_id, t.fault_id, t.kind, coalesce(nullif(t.detail, ''), k.meaning, '') as detail, t.began,
           case when t.ended is not null then 'due'
                when x.functions <> '{}' or t.kind = 'discontinued' and s.absence = 'discontinued' then 'down'
                when t.fault_id is not null then 'defect'
                when t.under_alarm_id is null and n.need is not null then n.need
                when coalesce(j.assigned_to, j.due::text) is not null then 'due' end as need,
           t.ended is not null as has_ended, x.functions, b.expected_flat, j.assigned_to, j.due
    from listed t
    join gbe_store.aton_now a on a.id = t.aton_id
    left join job j on (coalesce(j.alarm_id, 0), coalesce(j.fault_id, 0)) = (coalesce(t.alarm_id, 0), coalesce(t.fault_id, 0))
    left join gbe.alarm_kinds k on k.kind = t.kind and t.alarm_id is not null
    left join gbe_store.need_of_alarm n on n.kind = t.kind
    left join gbe.battery_forecasts b on b.alarm_id = t.alarm_id and b.active and a.light <> 'none'
    left join lateral (select o.kind as absence from gbe_store.out_of_service o
                       where o.aton_id = a.id and o.began <= now() and coalesce(o.ended > now(), true) limit 1) s on true
    cross join lateral (select array(
        select m.name from gbe_store.monitored_function m
        where t.ended is null and s.absence is distinct from 'seasonal'
          and case m.name when 'light' then a.light <> 'none' when 'location' then a.floating
                          when 'daymark' then a.ais is distinct from 'virtual' end
          and case when t.fault_id is not null then t.kind = any (m.fault_kinds)
                   else t.kind = m.alarm_kind and t.kind <> 'reported_fault' end)) as x (functions)
    -- A fault that is listed stands for its alarms, unless one outlasts it.
    where not exists (select from listed f where f.aton_id = t.aton_id and f.fault_id = any (t.fault_ids)
                                             and (f.ended is null or t.ended is not null))
    union all
    select a.id, null, null, 'inspection', coalesce('last inspected on ' || to_char(d.last_inspected, 'YYYY-MM-DD'), d.state),
           null, 'due', false, '{}', null, null, d.due
    from gbe.inspections_due d join gbe_store.aton a using (number)
    where d.state <> 'not due' and not exists (
        select from gbe_store.out_of_service o
        where o.aton_id = a.id and o.kind = 'seasonal' and o.began <= now() and coalesce(o.ended > now(), true))
)
select a.number, a.name, a."group", a.category, a.district, a.owner, a.latitude, a.longitude,
       t.need, t.kind, t.detail, t.alarm_id, t.fault_id, t.began, t.has_ended, t.functions, t.expected_flat, t.assigned_to, t.due,
       case when 'location' = any (t.functions) and s.location = 'out' then s.latitude end as fix_latitude,
       case when 'location' = any (t.functions) and s.location = 'out' then s.longitude end as fix_longitude
from task t join gbe_store.aton_now a on a.id = t.aton_id and a.in_being
left join gbe_store.aton_state s on s.aton_id = a.id
where t.need is not null;

call gbe_store.publish('gbe.work_tasks', 'What is broken, about to break or due, a row for each thing. The work list ranks them.', $$
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    category: Its IALA category.
    district: Its district.
    owner: Its owner.
    latitude: Assigned position, in degrees north.
    longitude: Assigned position, in degrees east.
    need: down (its light, position or daymark, or it is discontinued), defect, failing, not known or due.
    kind: The kind of the alarm or the fault, or inspection.
    detail: What is known of it.
    alarm_id: The alarm, if it is one.
    fault_id: The fault, if it is one. It stands for its alarms.
    began: When the trouble began.
    has_ended: Whether the trouble is over, and only its job is still open.
    functions: Those of light, location and daymark that it keeps down.
    expected_flat: For a light's failing battery, the day on which it is expected to be flat.
    assigned_to: Who has the job.
    due: The day by which it is to be done.
    fix_latitude: For an aid that says it is off position, its last believed fix, in degrees north.
    fix_longitude: The same, in degrees east.
$$);

-- What each aid has owed and lost in the last three years, and the share of its last two weeks that was service time.
create or replace function gbe_store.target_clocks(numbers text[]) returns table (
    number text, target float8, night_ms float8, night_lost_ms float8, clock_ms float8, clock_lost_ms float8, night_share float8
)
language sql stable security definer set search_path = '' set jit = off as $$
    select a.number, gbe.target(a.category), c.night_ms, c.night_lost_ms, c.clock_ms, c.clock_lost_ms,
           coalesce((select gbe_store.share(sum(d.service_ms), sum(d.monitored_ms)) from gbe_store.day d
                     where d.aton_id = a.id and d.date between today - 14 and today - 1), c.night_ms / c.clock_ms)
    from gbe.today() as today, gbe_store.aton_now a,
         gbe_store.clocks_between(a.id, (today + 1 - interval '3 years')::date, today) c
    where a.number = any (numbers) and a.category is not null and c.clock_ms > 0
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.target_clocks');
