-- Failures, MTBF and MTTR. The times are the very sums that availability is worked out from, and both means
-- divide by one count, so MTBF / (MTBF + MTTR) is the light or the location figure of the same days.

-- When each aid ran which firmware. A day's totals cannot be divided, so a change counts from the nearest midnight.
-- The first version known stands for the whole of the day on which it was learnt.
create or replace view gbe_store.firmware_span as
with change as (
    select aton_id, firmware, case when is_first then date::timestamp at time zone zone else since end as since,
           case when is_first then date else ((since + interval '12 hours') at time zone zone)::date end as first_day
    from (select h.*, zone, (h.since at time zone zone)::date as date,
                 row_number() over (partition by h.aton_id order by h.since) = 1 as is_first
          from gbe_store.firmware_history h, gbe.time_zone() as zone) h
    union all
    select id, 'not known', '-infinity', '-infinity' from gbe_store.aton
)
select aton_id, firmware, since, lead(since, 1, 'infinity') over later as until,
       first_day, lead(first_day, 1, 'infinity') over later - 1 as last_day
from change
window later as (partition by aton_id order by since);

create or replace function gbe.reliability_between(
    first_day date, last_day date, kinds text[] = '{aid}', confidence float8 = 0.95, numbers text[] = null
) returns table (
    kind text, number text, name text, category smallint, "group" text, aids integer, figure text, clock text,
    failures integer, repairs integer,
    mtbf_h float8, mtbf_low_h float8, mtbf_high_h float8, mttr_h float8, mttr_low_h float8, mttr_high_h float8,
    availability float8, worst_case float8, up_ms bigint, down_ms bigint, unknown_ms bigint, calendar_ms bigint,
    discontinued_time text
)
language plpgsql stable security definer set search_path = '' set jit = off set work_mem = '64MB'
set plan_cache_mode = force_custom_plan as $$
#variable_conflict use_column
declare
    asked record := gbe_store.day_range(first_day, last_day);
    counted integer := gbe_store.discontinued_is_down()::integer;
begin
    if not coalesce(kinds <@ '{aid,group,category,fleet,firmware}', false) then
        raise exception 'kinds must be among aid, group, category, fleet and firmware, not %', kinds;
    end if;
    perform gbe.count_interval(0, confidence);
    return query
    with span as materialized (
        select s.*
        from (
            select id, null, asked.first_day, asked.last_day, asked.since, asked.until from gbe_store.aton
            where not kinds <@ '{firmware}'
            union all
            select f.aton_id, f.firmware, greatest(f.first_day, asked.first_day), least(f.last_day, asked.last_day),
                   greatest(f.since, asked.since), least(f.until, asked.until)
            from gbe_store.firmware_span f
            where 'firmware' = any(kinds)
        ) as s (aton_id, firmware, first_day, last_day, since, until)
        where numbers is null or s.aton_id in (select a.id from gbe_store.aton a join unnest(numbers) n on n = a.number)
    ), alike as materialized (
        -- A roll-out gives many aids the same range of days, so each range is worked out once.
        select gbe_store.cover_of(first_day, last_day) as cover, array_agg(aton_id) as ids, array_agg(firmware) as versions
        from span where first_day <= last_day group by first_day, last_day
    ), summed as (
        select p.firmware, p.subject_id, s.*
        from alike, unnest(ids, versions) as p (subject_id, firmware),
             gbe_store.sums_of_one(cover, p.subject_id, array[p.subject_id]) s
    ), piece as (
        select s.subject_id as aton_id, s.firmware, f.*, s.monitored_ms + counted * s.discontinued_ms as calendar_ms,
               0 as failures, 0 as repairs
        from summed s,
        lateral (values (true, s.service_ms - s.light_down_ms,
                         s.light_down_ms + counted * s.discontinued_service_ms, s.light_unknown_ms),
                        (false, s.floating_ms - s.off_position_ms,
                         s.off_position_ms + counted * s.discontinued_floating_ms, s.location_unknown_ms))
            as f (of_light, up_ms, down_ms, unknown_ms)
        union all
        select p.aton_id, p.firmware, f.kind = 'light_down', 0, 0, 0, 0,
               count(*) filter (where not f.resumed and f.began >= p.since and f.began < p.until),
               count(*) filter (where f.repaired > p.since and f.repaired <= p.until)
        from span p join gbe_store.failure f using (aton_id)
        group by p.aton_id, p.firmware, f.kind
    ), of_aid as (
        select aton_id, firmware, of_light, sum(up_ms) as up_ms, sum(down_ms) as down_ms, sum(unknown_ms) as unknown_ms,
               sum(calendar_ms) as calendar_ms, sum(failures)::integer as failures, sum(repairs)::integer as repairs
        from piece group by aton_id, firmware, of_light
        having sum(up_ms + down_ms) > 0 or sum(failures) > 0
    ), pooled as materialized (
        select t.kind, t.number, t.name, t.category, t."group", p.of_light, count(*)::integer as aids,
               sum(p.up_ms) as up_ms, sum(p.down_ms) as down_ms, sum(p.unknown_ms) as unknown_ms,
               sum(p.calendar_ms) as calendar_ms, sum(p.failures)::integer as failures, sum(p.repairs)::integer as repairs
        from of_aid p join gbe_store.aton a on a.id = p.aton_id,
        lateral (values ('aid', a.number, a.name, a.category, a."group"), ('group', null, a."group", null, a."group"),
                        ('category', null, 'category ' || a.category, a.category, null),
                        ('fleet', null, 'fleet', null, null), ('firmware', null, p.firmware, null, null))
            as t (kind, number, name, category, "group")
        where t.kind = any(kinds) and t.name is not null and (t.kind = 'firmware') = (p.firmware is not null)
        group by t.kind, t.number, t.name, t.category, t."group", p.of_light
    ), expected as materialized (
        select c.events, i.low, i.high
        from (select failures from pooled union select repairs from pooled) as c (events),
             gbe.count_interval(c.events, confidence) i
    )
    select p.kind, p.number, p.name, p.category, p."group", p.aids,
           case when p.of_light then 'light' else 'location' end,
           case when p.of_light then 'service' else 'calendar' end, p.failures, p.repairs,
           -- Availability takes not-known time as working. The lower bound gives no such credit.
           gbe_store.share(t.up_h, p.failures), (t.up_h - gbe_store.hours(p.unknown_ms)) / f.high,
           gbe_store.share(t.up_h, f.low),
           -- Where outages cross the range's ends the two counts differ, and each bound takes the cautious one.
           gbe_store.share(t.down_h, p.failures), nullif(t.down_h, 0) / greatest(f.high, r.high),
           gbe_store.share(t.down_h, least(f.low, r.low)),
           gbe_store.share_left(p.down_ms, p.up_ms + p.down_ms),
           gbe_store.share_left(p.down_ms + p.unknown_ms, p.up_ms + p.down_ms),
           p.up_ms::bigint, p.down_ms::bigint, p.unknown_ms::bigint, p.calendar_ms::bigint,
           case counted when 1 then 'down' else 'left-out' end
    from pooled p
    join expected f on f.events = p.failures
    join expected r on r.events = p.repairs,
    -- A firmware that ran for less than a day can have failures and no time.
    lateral (select case when p.up_ms + p.down_ms > 0 then gbe_store.hours(p.up_ms) end,
                    case when p.up_ms + p.down_ms > 0 then gbe_store.hours(p.down_ms) end) as t (up_h, down_h);
end
$$;
comment on function gbe.reliability_between is
    'The rows of gbe.reliability of these kinds, over a range of days. A NULL day leaves that end open, and numbers narrows the aids.';

create or replace view gbe.reliability as
select * from gbe.reliability_between(null, null, '{aid,group,category,fleet,firmware}');

call gbe_store.publish('gbe.reliability', 'Failures, MTBF and MTTR over all the days there are, with 95% intervals.', $$
    kind: aid, group, category, fleet or firmware.
    number: The aid's number. NULL for the other kinds.
    name: The name of the aid, group, category or firmware version.
    category: The IALA category, as the register has it now.
    group: The group, as the register has it now.
    aids: How many aids stand behind the row.
    figure: light or location: what fails, and the column of gbe.availability that the row agrees with.
    clock: What the hours are hours of: service time for a light, monitored calendar time for a location.
    failures: Failures that began in the range. They are listed in gbe.failures.
    repairs: Failures that were seen to end in the range.
    mtbf_h: up_ms / failures, in hours. NULL without a failure.
    mtbf_low_h: The lower end of its interval, with no credit for not-known time. It exists without a failure too.
    mtbf_high_h: The upper end. NULL without a failure.
    mttr_h: down_ms / failures, in hours. NULL without a failure.
    mttr_low_h: The lower end of its interval. NULL without down time.
    mttr_high_h: The upper end. NULL without both a failure and a repair.
    availability: up_ms / (up_ms + down_ms), which is MTBF / (MTBF + MTTR).
    worst_case: The same, if all not-known time was down.
    up_ms: Time owed and not down, not-known time included.
    down_ms: Corrected down time, with discontinued time if that counts as down.
    unknown_ms: Corrected not-known time.
    calendar_ms: The monitored calendar time in which those lie.
    discontinued_time: How these figures treat discontinued time: left-out or down.
$$);

call gbe_store.allow('gbe_reader', 'execute on function gbe.reliability_between');
