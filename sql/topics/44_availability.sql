-- The figures of aids, lines, groups, categories and the fleet, by period or over any range of days.
-- Each row is worked out for its own subject and period, so a filter on either leaves out the work too.

-- The first day of every day, month or year that has data.
create or replace function gbe_store.starts_with_data(unit text) returns setof date
language plpgsql stable parallel safe rows 10 security definer set search_path = '' as $$
declare
    step interval := '1 ' || unit;
begin
    return query
    with recursive starts (start) as (
        select date_trunc(unit, min(d.date)::timestamp) from gbe_store.day d
        union all
        select (select date_trunc(unit, min(d.date)::timestamp) from gbe_store.day d where d.date >= (s.start + step)::date)
        from starts s where s.start is not null
    )
    select s.start::date from starts s where s.start is not null;
end
$$;

create or replace view gbe.periods as
select k.period, period_start, (period_start + k.length)::date - 1 as period_end
from (values ('day', 'day', interval '1 day'), ('month', 'month', '1 month'), ('3-month', 'month', '3 months'),
             ('year', 'year', '1 year'), ('3-year', 'year', '3 years')) as k (period, unit, length),
     gbe_store.starts_with_data(k.unit) as period_start;

call gbe_store.publish('gbe.periods', 'The periods whose first day, month or year has data for some aid.', $$
    period: day, month, 3-month, year or 3-year.
    period_start: Its first day.
    period_end: Its last day.
$$);

create or replace function gbe_store.has_every_part(period text, month_bits integer, year_bits integer) returns boolean
language sql immutable parallel safe
return case period when '3-month' then bit_count(month_bits::bit(13)) = 3 when '3-year' then year_bits = 7 else true end;

create or replace view gbe_store.subject as
select a.id, 'aid' as kind, a.number, a.name, a.category, a."group", array[a.id] as members,
       a.light <> 'none' and a.ais is not distinct from 'real' as light_unreported
from gbe_store.aton a
union all
select l.id, 'leading line', l.number, l.name, l.category, l."group", l.members, false
from gbe_store.leading_line l;

-- Lines are in no total, because their members are.
create or replace view gbe_store.total as
select t.kind, t.name, t.category, t."group", array_agg(a.id order by a.id) as members,
       array_agg(a.light_unreported order by a.id) as lights_unreported
from gbe_store.subject a,
lateral (values ('fleet', 'fleet', null::smallint, null),
                ('category', 'category ' || a.category, a.category, null),
                ('group', a."group", null, a."group")) as t (kind, name, category, "group")
where a.kind = 'aid' and t.name is not null
group by t.kind, t.name, t.category, t."group";

-- Each `offset 0` keeps a step whole, which makes the query quicker both to plan and to run.
create or replace view gbe.availability as
select a.number, p.period, p.period_start, p.period_end, a.name, a.kind, a.category, a."group",
       cardinality(a.members) as aids, f.*
from gbe.periods p
cross join gbe_store.uptime_between(p.period_start, p.period_end) u
cross join gbe_store.subject a
cross join lateral (
    select f.*
    from (select row(s.*)::gbe_store.sums as sums
          from gbe_store.sum_between(a.id, a.members, p.period_start, p.period_end) s
          where gbe_store.has_every_part(p.period, s.month_bits, s.year_bits) offset 0) s
    cross join gbe_store.judged(s.sums, a.light_unreported) j
    cross join gbe_store.ratios(s.sums, u.uptime_ms, u.length_ms, a.category, j.owed_ms, j.availability, j.worst_case) f
    offset 0
) f;

create or replace view gbe.total_availability as
select null::text as number, p.period, p.period_start, p.period_end, t.name, t.kind, t.category, t."group", s.aids, f.*
from gbe.periods p
cross join gbe_store.uptime_between(p.period_start, p.period_end) u
cross join gbe_store.total t
cross join gbe_store.pool(t.members, t.lights_unreported, p.period_start, p.period_end) s
cross join gbe_store.ratios(s.sums, u.uptime_ms, u.length_ms, t.category, s.owed_ms, s.availability, s.worst_case) f
where gbe_store.has_every_part(p.period, (s.sums).month_bits, (s.sums).year_bits);

create or replace function gbe.availability_between(first_day date, last_day date) returns setof gbe.availability
language sql stable parallel safe as $$
    select a.number, 'range', first_day, last_day, a.name, a.kind, a.category, a."group", cardinality(a.members), f.*
    from gbe_store.uptime_between(first_day, last_day) u
    cross join gbe_store.subject a
    cross join lateral (
        select f.*
        from (select row(s.*)::gbe_store.sums as sums
              from gbe_store.sum_between(a.id, a.members, first_day, last_day) s offset 0) s
        cross join gbe_store.judged(s.sums, a.light_unreported) j
        cross join gbe_store.ratios(s.sums, u.uptime_ms, u.length_ms, a.category, j.owed_ms, j.availability, j.worst_case) f
        offset 0
    ) f
    where first_day <= last_day
$$;
comment on function gbe.availability_between is 'Each aid and leading line over a range of days, both ends included.';

create or replace function gbe.total_availability_between(first_day date, last_day date) returns setof gbe.availability
language sql stable parallel safe as $$
    select null::text, 'range', first_day, last_day, t.name, t.kind, t.category, t."group", s.aids, f.*
    from gbe_store.uptime_between(first_day, last_day) u
    cross join gbe_store.total t
    cross join gbe_store.pool(t.members, t.lights_unreported, first_day, last_day) s
    cross join gbe_store.ratios(s.sums, u.uptime_ms, u.length_ms, t.category, s.owed_ms, s.availability, s.worst_case) f
    where first_day <= last_day
$$;
comment on function gbe.total_availability_between is
    'The fleet, each category and each group over a range of days, both ends included.';

-- It takes rows of either view, or of either function.
create or replace function gbe.means(shown anyarray) returns table (
    records integer, light float8, light_uncertainty float8, light_worst float8,
    heel float8, heel_uncertainty float8, heel_worst float8,
    location float8, location_uncertainty float8, location_worst float8, gprs float8, ais float8, gbe float8,
    availability float8, worst_case float8,
    light_heel float8, light_heel_uncertainty float8, light_heel_worst float8,
    light_heel_location float8, light_heel_location_uncertainty float8, light_heel_location_worst float8,
    light_location float8, light_location_uncertainty float8, light_location_worst float8,
    heel_location float8, heel_location_uncertainty float8, heel_location_worst float8,
    ais_gbe float8, ais_gbe_gprs float8, discontinued_time text
)
language sql stable parallel safe as $$
    select m.*, c.*, case when gbe_store.discontinued_is_down() then 'down' else 'left-out' end
    from (
        select count(*)::integer, avg(r.light), avg(r.light_uncertainty), avg(r.light_worst),
               avg(r.heel), avg(r.heel_uncertainty), avg(r.heel_worst),
               avg(r.location), avg(r.location_uncertainty), avg(r.location_worst),
               avg(r.gprs), avg(r.ais), avg(r.gbe), avg(r.availability), avg(r.worst_case)
        from unnest(shown) r
    ) as m (records, light, light_u, light_w, heel, heel_u, heel_w, location, location_u, location_w, gprs, ais, gbe),
    gbe_store.combinations(m.light, m.light_u, m.light_w, m.heel, m.heel_u, m.heel_w,
                           m.location, m.location_u, m.location_w, m.gprs, m.ais, m.gbe) c
$$;
comment on function gbe.means is
    'The plain means of some rows, and their combinations: gbe.means(array(select a from gbe.availability a where ...)).';

do $publish$
declare
    columns constant text := $$
    number: The number of the aid or leading line. NULL for a total.
    period: day, month, 3-month, year or 3-year; or range, from the _between functions.
    period_start: The period's first day.
    period_end: The period's last day, which may lie ahead.
    name: The name of the aid, line or total.
    kind: aid or leading line; for a total, fleet, category or group.
    category: The IALA category, as the register has it now.
    group: The group, as the register has it now.
    aids: How many aids stand behind the row.
    days: Days on which it was monitored or broadcast. A total adds up its aids' days.
    light: 1 - light_down_ms / service_ms.
    light_uncertainty: light_unknown_ms / service_ms.
    heel: 1 - heel_alert_ms / heel_service_ms.
    heel_uncertainty: heel_unknown_ms / heel_service_ms.
    location: 1 - off_position_ms / floating_ms.
    location_uncertainty: no_fix_sessions / location_sessions.
    gprs: The share of a day with contact; the mean of the days that have one.
    ais: The share of a day's synthetic AIS messages that were acknowledged; the mean of the days that have one.
    gbe: gbe_uptime_ms / gbe_length_ms.
    light_worst: Light availability if all not-known time was down.
    heel_worst: Heel availability if all not-known time was under alert.
    location_worst: Location availability if all not-known time was off position.
    availability: What is compared with the target: light times location, or the one that applies. A total weighs its aids' by time owed.
    worst_case: The same, if all not-known time was down.
    target: The IALA target of the category.
    verdict: met, missed, or cannot tell where not-known time decides it. NULL without a target or a figure.
    down_time_left_ms: Further down time that the target allows in the service time so far. Negative once missed.
    light_heel: Light times heel. In each combination, a part without a figure is left out.
    light_heel_uncertainty: 1 - the product of their certainties.
    light_heel_worst: The product of their worst cases.
    light_heel_location: Light times heel times location.
    light_heel_location_uncertainty: 1 - the product of their certainties.
    light_heel_location_worst: The product of their worst cases.
    light_location: Light times location.
    light_location_uncertainty: 1 - the product of their certainties.
    light_location_worst: The product of their worst cases.
    heel_location: Heel times location.
    heel_location_uncertainty: 1 - the product of their certainties.
    heel_location_worst: The product of their worst cases.
    ais_gbe: ais times gbe.
    ais_gbe_gprs: ais times gbe times gprs.
    monitored_ms: Monitored time.
    service_ms: Time in which the light was owed, with discontinued time if that counts as down.
    light_down_ms: Corrected time with the light down, with discontinued time if that counts as down.
    light_unknown_ms: Corrected service time in which the light's state was not known.
    heel_service_ms: Service time with a heel sensor.
    heel_alert_ms: Corrected service time under a heel alert.
    heel_unknown_ms: Corrected service time in which the heel was not known.
    floating_ms: Monitored time as a floating aid, with discontinued time if that counts as down.
    off_position_ms: Corrected time off position, with discontinued time if that counts as down.
    location_unknown_ms: Corrected time in which the location was not known.
    no_contact_ms: Monitored time without contact.
    seasonal_ms: Time lifted for the season, which never counts.
    discontinued_ms: Time temporarily discontinued.
    discontinued_time: How these figures treat discontinued time: left-out or down.
    location_sessions: Readable sessions of floating aids.
    no_fix_sessions: Those of them without a fix.
    gbe_uptime_ms: GBE's corrected uptime in the period.
    gbe_length_ms: The period's length, so far and since GBE first ran.
    corrected_days: Days that carry a correction.
    review_days: Corrected days that late data has changed since.
    $$;
begin
    call gbe_store.publish('gbe.availability',
        'The figures of each aid and leading line, by period. Ratios run from 0 to 1.', columns);
    call gbe_store.publish('gbe.total_availability',
        'The figures of the fleet, each category and each group, from the summed durations of their aids.', columns);
end
$publish$;

call gbe_store.allow('gbe_reader',
    'select on gbe_store.subject, gbe_store.total',
    'execute on function gbe_store.starts_with_data, gbe_store.has_every_part',
    'execute on function gbe.availability_between, gbe.total_availability_between, gbe.means');
