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
        select date_trunc(unit, least((select min(date) from gbe_store.day), (select min(date) from gbe_store.quiet_date))::timestamp)
        union all
        select date_trunc(unit, least((select min(date) from gbe_store.day where date >= (s.start + step)::date),
                                      (select min(date) from gbe_store.quiet_date where date >= (s.start + step)::date))::timestamp)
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

-- Whether a 3-month or 3-year period has data in each of its three parts. Any other period passes.
create or replace function gbe_store.has_every_part(period text, month_bits integer, year_bits integer) returns boolean
language sql immutable parallel safe
return case period when '3-month' then bit_count(month_bits::bit(13)) = 3 when '3-year' then year_bits = 7 else true end;

-- Every aid and leading line, as it is now. A line has the district and the owner that all its members share.
create or replace view gbe_store.subject as
select a.id, 'aid' as kind, a.number, a.name, a.category, a."group", array[a.id] as members,
       a.light <> 'none' and a.ais is not distinct from 'real' as light_unreported, a.district, a.owner
from gbe_store.aton a
union all
select l.id, 'leading line', l.number, l.name, l.category, l."group", l.members, false, m.district, m.owner
from gbe_store.leading_line l,
lateral (select case when count(district) = count(*) and min(district) = max(district) then min(district) end,
                case when count(owner) = count(*) and min(owner) = max(owner) then min(owner) end
         from gbe_store.aton where id = any (l.members)) as m (district, owner);

-- What the figures need of each entry of an aid's history. Readers may not read the table itself.
create or replace view gbe_store.dated_entry as
select h.aton_id as id, h.valid_from, a.number, a.name, h.category, h."group", h.light, h.floating, h.racon,
       h.sound_signal, h.ais, (h.valid_from at time zone (select gbe.time_zone()))::date as first_day,
       case when h.retired then 'infinity' else coalesce(a.established, '-infinity') end as in_use_from,
       case when h.ais = 'virtual' then 'infinity' else coalesce(a.logged_since, 'infinity') end as daymark_from,
       h.light <> 'none' and h.ais is not distinct from 'real' and h.serial is null as light_unreported, h.district, h.owner
from gbe_store.aton_history h left join gbe_store.aton a on a.id = h.aton_id;

-- Every aid as the register has it at the end of a day. A first entry holds from -infinity.
create or replace function gbe_store.aids_on(day date) returns table (
    id integer, number text, name text, category smallint, "group" text, in_use boolean,
    owes_daymark boolean, light_unreported boolean, entry gbe_store.dated_entry, district text, owner text
)
language sql stable parallel safe
begin atomic
    select e.id, e.number, e.name, e.category, e."group", e.in_use_from <= day, e.daymark_from <= day, e.light_unreported, e,
           e.district, e.owner
    from gbe_store.dated_entry e
    where e.first_day <= day and not exists (
        select from gbe_store.dated_entry later
        where later.id = e.id and later.valid_from > e.valid_from and later.valid_from > '-infinity' and later.first_day <= day);
end;

-- Whether a day on which twilight neither begins nor ends is light throughout, not dark. Polar night falls only
-- between 9 October and 5 March in the north, and between 5 April and 7 September in the south.
create or replace function gbe_store.is_polar_summer(latitude float8, day date) returns boolean
language sql immutable parallel safe
return case when latitude > 60 then date_part('doy', day) between 65 and 281
            when latitude < -60 then date_part('doy', day) not between 95 and 250 else false end;

-- Why a lit aid that only its transponder speaks for has no service time in a range of days. It is taken never to have
-- reported its light, unless it was out of season or in polar day throughout, or had service time in the week before.
create or replace function gbe_store.never_reported_light(aid integer, since date, until date) returns boolean
language plpgsql stable parallel safe security definer set search_path = '' as $$
begin
    return exists (select from gbe_store.every_day d
                   where d.aton_id = aid and d.date between since and until and d.light_mode is distinct from 'none'
                     and (d.light_mode is distinct from 'night' or num_nonnulls(d.dark_end, d.dark_start) > 0
                          or not gbe_store.is_polar_summer((select latitude from gbe_store.aton where id = aid), d.date)))
       and not exists (select from gbe_store.every_day d where d.aton_id = aid and d.date between since - 7 and since - 1
                                                     and d.service_ms + d.discontinued_service_ms > 0);
end
$$;

-- The aids of gbe_store.aids_on with the leading lines, which have no history.
create or replace function gbe_store.subjects_on(day date) returns table (
    id integer, kind text, number text, name text, category smallint, "group" text, members integer[],
    owes_daymark boolean, light_unreported boolean, district text, owner text
)
language sql stable parallel safe
begin atomic
    select id, 'aid', number, name, category, "group", array[id], owes_daymark, light_unreported, district, owner
    from gbe_store.aids_on(day)
    union all
    select id, kind, number, name, category, "group", members, false, false, district, owner from gbe_store.subject where kind <> 'aid';
end;

-- The totals that an aid with these values is a part of.
create or replace function gbe_store.totals_of(its_category smallint, its_group text, its_district text, its_owner text)
returns table (kind text, name text, category smallint, "group" text, district text, owner text)
language sql stable parallel safe
begin atomic
    select * from (values ('fleet', 'fleet', null::smallint, null, null, null),
                          ('category', 'category ' || its_category, its_category, null, null, null),
                          ('group', its_group, null, its_group, null, null),
                          ('district', its_district, null, null, its_district, null),
                          ('owner', its_owner, null, null, null, its_owner)) as k (kind, name)
    where name is not null;
end;

-- The fleet, each category, group, district and owner over a range of days, in one pass. An authority may have thousands
-- of owners, so a caller that needs only some kinds of total names them in `kinds`.
--
-- Each aid is judged alone and weighs as much
-- as its monitored time. Lines are in no total, because their members are. `owed_ms` adds up each aid's shorter clock,
-- on which an hour of down time costs most. Sorting would copy each aid's wide row, so it is switched off.
call gbe_store.define_over_sums($define$
create or replace function gbe_store.totals(
    period text, since date, until date, only_group text = null, only_category integer = null,
    only_district text = null, only_owner text = null, kinds text[] = null
) returns table (
    kind text, name text, category smallint, "group" text, aids integer, sums gbe_store.sums,
    owed_ms float8, availability float8, worst_case float8,
    aids_on_telemetry integer, aids_on_fault_log integer, aids_on_both integer, aids_without_figure integer,
    district text, owner text
)
language plpgsql stable parallel safe rows 10 security definer set search_path = ''
set plan_cache_mode = force_generic_plan set work_mem = '64MB' set enable_sort = off set jit = off as $$
#variable_conflict use_column
declare
    cover gbe_store.cover := gbe_store.cover_of(since, until);
    counted float8 := gbe_store.discontinued_is_down()::integer;
    chosen int4multirange;
    by_category constant boolean := coalesce('category' = any (kinds), true);
    by_group constant boolean := coalesce('group' = any (kinds), true);
    by_district constant boolean := coalesce('district' = any (kinds), true);
    by_owner constant boolean := coalesce('owner' = any (kinds), true);
begin
    if num_nonnulls(only_group, only_category, only_district, only_owner) > 0 then
        select coalesce(range_agg(int4range(a.id, a.id, '[]')), '{}') into chosen from gbe_store.aids_on(until) a
        where (only_group is null or a."group" = only_group) and (only_category is null or a.category = only_category)
          and (only_district is null or a.district = only_district) and (only_owner is null or a.owner = only_owner);
    end if;
    return query
    with aid as (
        select a.in_use, s.subject_id, {fields}, k.*, gbe_store.basis(s.logged_ms, s.monitored_ms) as basis,
               case when by_category then a.category end as category,
               case when by_group then a."group" end as "group",
               case when by_district then a.district end as district,
               case when by_owner then a.owner end as owner
        from gbe_store.aids_on(until) a
        left join gbe_store.sums_of_aids(cover, chosen) s on s.subject_id = a.id
        cross join gbe_store.clocks(row({fields})::gbe_store.sums, a.owes_daymark,
                                    a.light_unreported and gbe_store.never_reported_light(a.id, since, until), counted) k
        where coalesce(chosen @> a.id, true) and (s.subject_id is not null or a.in_use)
        offset 0
    ), cell as (
        select category, "group", district, owner, {added}, count(subject_id) as aids, sum(clock_ms) as weight_ms,
               sum(coalesce(nullif(night_ms, 0), clock_ms)) as owed_ms,
               sum(round(clock_ms * (1 - availability))) as lost_ms, sum(round(clock_ms * (1 - worst_case))) as worst_lost_ms,
               count(*) filter (where clock_ms > 0 and basis = 'telemetry') as on_telemetry,
               count(*) filter (where clock_ms > 0 and basis = 'fault log') as on_fault_log,
               count(*) filter (where clock_ms > 0 and basis = 'both') as on_both,
               count(*) filter (where in_use) as in_use,
               count(*) filter (where in_use and clock_ms > 0) as in_use_with_figure
        from aid, gbe_store.judged(night_ms, night_lost_ms, night_worst_ms, clock_ms, clock_lost_ms, clock_worst_ms, null)
        group by category, "group", district, owner
    ), total as (
        select k.*, sum(aids)::integer as aids, {added}, sum(owed_ms) as owed_ms,
               gbe_store.share_left(sum(lost_ms), sum(weight_ms)) as availability,
               gbe_store.share_left(sum(worst_lost_ms), sum(weight_ms)) as worst_case,
               sum(on_telemetry)::integer as on_telemetry, sum(on_fault_log)::integer as on_fault_log,
               sum(on_both)::integer as on_both, sum(in_use)::integer as in_use,
               (sum(in_use) - sum(in_use_with_figure))::integer as without_figure,
               sum(aids) > 0 and gbe_store.has_every_part(totals.period, bit_or(month_bits), bit_or(year_bits)) as has_data
        from cell c,
        gbe_store.totals_of(c.category, c."group", c.district, c.owner) k
        group by k.kind, k.name, k.category, k."group", k.district, k.owner
    )
    select kind, name, category, "group", aids, row({fields})::gbe_store.sums, owed_ms, availability, worst_case,
           on_telemetry, on_fault_log, on_both, without_figure, district, owner
    from total where has_data
    union all
    -- Where the period exists at all, a total that leaves out every aid says so.
    select kind, name, category, "group", 0, row({zeros})::gbe_store.sums, null, null, null, 0, 0, 0, in_use, district, owner
    from total
    where not has_data and in_use > 0
      and (period not like '3-%'
           or 3 = (select count(*) from gbe_store.starts_with_data(substr(period, 3)) s where s between since and until));
end
$$
$define$);

-- Each `offset 0` stops the planner from merging a step into the next, which would work its values out again at each use.
create or replace view gbe.availability as
select a.number, p.period, p.period_start, p.period_end, a.name, a.kind, a.category, a."group",
       cardinality(a.members) as aids, f.*, a.district, a.owner
from gbe.periods p
cross join gbe_store.uptime_between(p.period_start, p.period_end) u
cross join lateral (select gbe_store.cover_of(p.period_start, p.period_end) offset 0) as c (cover)
cross join gbe_store.rule r
cross join gbe_store.subjects_on(p.period_end) a
cross join lateral (
    select f.*, null::integer as aids_on_telemetry, null::integer as aids_on_fault_log,
           null::integer as aids_on_both, null::integer as aids_without_figure, j.by_night, j.round_the_clock,
           (s.sums).service_failed_ms::bigint, (s.sums).service_failed_or_unknown_ms::bigint
    from (select row(s.*)::gbe_store.sums as sums from gbe_store.sums_of_one(c.cover, a.id, a.members) s
          where gbe_store.has_every_part(p.period, s.month_bits, s.year_bits) offset 0) s
    cross join lateral (
        select j.* from (select * from gbe_store.clocks(s.sums, a.owes_daymark,
            a.light_unreported and gbe_store.never_reported_light(a.id, p.period_start, p.period_end), r.counted) offset 0) k,
            gbe_store.judged(night_ms, night_lost_ms, night_worst_ms, clock_ms, clock_lost_ms, clock_worst_ms, gbe.target(a.category)) j
        offset 0) j
    cross join gbe_store.ratios(s.sums, u.uptime_ms, u.length_ms, a.category, r.counted, j.availability, j.worst_case, j.left_ms) f
    offset 0
) f;

create or replace function gbe.availability_between(first_day date, last_day date) returns setof gbe.availability
language sql stable parallel safe as $$
    select a.number, 'range', first_day, last_day, a.name, a.kind, a.category, a."group", cardinality(a.members), f.*,
           a.district, a.owner
    from gbe_store.uptime_between(first_day, last_day) u
    cross join (select gbe_store.cover_of(first_day, last_day) offset 0) as c (cover)
    cross join gbe_store.rule r
    cross join gbe_store.subjects_on(last_day) a
    cross join lateral (
        select f.*, null::integer, null::integer, null::integer, null::integer, j.by_night, j.round_the_clock,
               (s.sums).service_failed_ms::bigint, (s.sums).service_failed_or_unknown_ms::bigint
        from (select row(s.*)::gbe_store.sums as sums from gbe_store.sums_of_one(c.cover, a.id, a.members) s offset 0) s
        cross join lateral (
            select j.* from (select * from gbe_store.clocks(s.sums, a.owes_daymark,
                a.light_unreported and gbe_store.never_reported_light(a.id, first_day, last_day), r.counted) offset 0) k,
                gbe_store.judged(night_ms, night_lost_ms, night_worst_ms, clock_ms, clock_lost_ms, clock_worst_ms, gbe.target(a.category)) j
            offset 0) j
        cross join gbe_store.ratios(s.sums, u.uptime_ms, u.length_ms, a.category, r.counted, j.availability, j.worst_case, j.left_ms) f
        offset 0
    ) f
    where first_day <= last_day
$$;
comment on function gbe.availability_between is 'Each aid and leading line over a range of days, both ends included.';

drop function if exists gbe_store.total_rows(text, date, date, text, integer);
create or replace function gbe_store.total_rows(
    period text, since date, until date, only_group text, only_category integer,
    only_district text = null, only_owner text = null, kinds text[] = null
) returns setof gbe.availability
language sql stable parallel safe as $$
    select null::text, period, since, until, t.name, t.kind, t.category, t."group", t.aids, f.*,
           t.aids_on_telemetry, t.aids_on_fault_log, t.aids_on_both, t.aids_without_figure, null::float8, null::float8,
           (t.sums).service_failed_ms::bigint, (t.sums).service_failed_or_unknown_ms::bigint, t.district, t.owner
    from gbe_store.uptime_between(since, until) u
    cross join gbe_store.rule r
    cross join gbe_store.totals(period, since, until, only_group, only_category, only_district, only_owner, kinds) t
    cross join gbe_store.ratios(t.sums, u.uptime_ms, u.length_ms, t.category, r.counted, t.availability, t.worst_case,
                                t.owed_ms * (t.availability - gbe.target(t.category))) f
    where since <= until
$$;

-- It repeats total_rows, so that a filter on the period is applied before any total is worked out.
create or replace view gbe.total_availability as
select null::text as number, p.period, p.period_start, p.period_end, t.name, t.kind, t.category, t."group", t.aids, f.*,
       t.aids_on_telemetry, t.aids_on_fault_log, t.aids_on_both, t.aids_without_figure,
       null::float8 as by_night, null::float8 as round_the_clock,
       (t.sums).service_failed_ms::bigint, (t.sums).service_failed_or_unknown_ms::bigint, t.district, t.owner
from gbe.periods p
cross join gbe_store.uptime_between(p.period_start, p.period_end) u
cross join gbe_store.rule r
cross join gbe_store.totals(p.period, p.period_start, p.period_end) t
cross join gbe_store.ratios(t.sums, u.uptime_ms, u.length_ms, t.category, r.counted, t.availability, t.worst_case,
                            t.owed_ms * (t.availability - gbe.target(t.category))) f;

create or replace function gbe.total_availability_between(first_day date, last_day date) returns setof gbe.availability
language sql stable parallel safe as $$
    select * from gbe_store.total_rows('range', first_day, last_day, null, null)
$$;
comment on function gbe.total_availability_between is
    'The fleet, each category, group, district and owner over a range of days, both ends included.';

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
    kind: aid or leading line; for a total, fleet, category, group, district or owner.
    category: The IALA category, as the register has it at the period's end.
    group: The group, as the register has it at the period's end.
    aids: How many aids have data in the row.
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
    availability: What is compared with the target: the lower of by_night and round_the_clock. A total is the mean of its aids', weighted by monitored time.
    worst_case: The same, if all not-known time was down.
    target: The IALA target of the category.
    verdict: met, missed, or cannot tell where not-known time decides it. NULL without a target or a figure.
    down_time_left_ms: Further down time that the target allows so far, on the clock that allows less. Negative once missed.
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
    review_days: Corrected days that late data has changed since, and days on which a reported fault could not be counted.
    failed_ms: Corrected monitored time in which the light, the position or the daymark was wrong; for a line, that of any member.
    failed_or_unknown_ms: The same, if all not-known time was down.
    discontinued_service_ms: Discontinued time in which the light would have been owed. 0 for a line.
    logged_ms: The part of monitored_ms that rests on the fault log alone.
    basis: What monitored_ms rests on: telemetry, fault log or both. NULL if there is none.
    aids_on_telemetry: In a total, the aids whose availability rests on telemetry. NULL for an aid or a line.
    aids_on_fault_log: The same for the fault log.
    aids_on_both: The same for both.
    aids_without_figure: In a total, the aids in use at the period's end that its availability leaves out, since they have none.
    by_night: The share of service time in which the light was not down and the aid not off position. NULL for a total.
    round_the_clock: The share of monitored time in which light, position and daymark were all in order. NULL for a total.
    service_failed_ms: Corrected service time with the light down, off position, or both.
    service_failed_or_unknown_ms: The same, if all not-known time was down.
    district: The district, as the register has it at the period's end. A leading line has the one that its members share.
    owner: The owner, likewise.
    $$;
begin
    call gbe_store.publish('gbe.availability',
        'The figures of each aid and leading line, by period. Ratios run from 0 to 1.', columns);
    call gbe_store.publish('gbe.total_availability',
        'The figures of the fleet, each category, group, district and owner, from the summed durations of their aids.', columns);
end
$publish$;

call gbe_store.allow('gbe_reader',
    'select on gbe_store.subject, gbe_store.dated_entry',
    'execute on function gbe_store.aids_on, gbe_store.subjects_on, gbe_store.never_reported_light, gbe_store.totals_of',
    'execute on function gbe_store.starts_with_data, gbe_store.has_every_part, gbe_store.totals, gbe_store.total_rows',
    'execute on function gbe.availability_between, gbe.total_availability_between, gbe.means');
