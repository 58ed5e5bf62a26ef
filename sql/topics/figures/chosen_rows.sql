-- The rows of gbe.availability and gbe.total_availability, chosen as the console's pages ask for them.

drop function if exists gbe_store.totals_at_once(date, date, text[], text, integer, text),
    gbe_store.totals_by_period(date, date, text[], text, integer, text);

-- Some kinds of total, of all aids or of those that the only_ arguments choose. With the label day, month or year there
-- is a row for each such period that touches the range.
create or replace function gbe_store.totals_at_once(
    since date, until date, kinds text[], only_group text = null, only_category integer = null, label text = 'range',
    only_district text = null, only_owner text = null
) returns setof gbe.availability
language sql stable parallel safe as $$
    select t.*
    from (select period_start, period_end from gbe.periods
          where label in ('day', 'month', 'year') and period = label and period_end >= since and period_start <= until
          union all
          select since, until where label not in ('day', 'month', 'year')) p,
         gbe_store.total_rows(label, p.period_start, p.period_end, only_group, only_category, only_district, only_owner, kinds) t
    where t.kind = any (kinds)
$$;

-- Some kinds of total for each period of any one kind that touches the range.
create or replace function gbe_store.totals_by_period(
    since date, until date, kinds text[], only_group text, only_category integer, label text,
    only_district text = null, only_owner text = null
) returns setof gbe.availability
language sql stable parallel safe as $$
    select t.* from gbe.periods p,
         gbe_store.total_rows(label, p.period_start, p.period_end, only_group, only_category, only_district, only_owner, kinds) t
    where p.period = label and p.period_end >= since and p.period_start <= until and t.kind = any (kinds)
$$;

-- The fleet's total for each day of a range, as totals_by_period gives it. Days are not summed in advance, so a month of
-- a large fleet is many rows. They are read here in one pass, which PostgreSQL can share among its processes.
call gbe_store.define_over_sums($define$
create or replace function gbe_store.daily_fleet_totals(since date, until date) returns setof gbe.availability
language plpgsql stable security definer set search_path = '' set work_mem = '64MB' set jit = off
set plan_cache_mode = force_custom_plan as $$
declare
    counted constant float8 := gbe_store.discontinued_is_down()::integer;
    zone constant text := gbe.time_zone();
begin
    return query
    with entry as not materialized (
        select e.id, e.in_use_from, e.daymark_from, e.light_unreported, (e.valid_from at time zone zone)::date as holds_from,
               coalesce((min(later.valid_from) at time zone zone)::date, 'infinity') as replaced_on
        from gbe_store.dated_entry e left join gbe_store.aton_history later on later.aton_id = e.id and later.valid_from > e.valid_from
        group by e.id, e.valid_from, e.in_use_from, e.daymark_from, e.light_unreported
    ), aid as (
        select s.*, k.*, e.in_use_from <= s.first_day as in_use
        from gbe_store.every_aid_day s
        join entry e on e.id = s.subject_id and s.first_day >= e.holds_from and s.first_day < e.replaced_on
        cross join gbe_store.clocks(row({fields})::gbe_store.sums, e.daymark_from <= s.first_day,
            e.light_unreported and gbe_store.never_reported_light(e.id, s.first_day, s.first_day), counted) k
        where s.first_day between since and until
        offset 0
    ), total as (
        select first_day as day, {added}, count(*)::integer as aids, sum(coalesce(nullif(night_ms, 0), clock_ms)) as owed_ms,
               gbe_store.share_left(sum(round(clock_ms * (1 - j.availability))), sum(clock_ms)) as availability,
               gbe_store.share_left(sum(round(clock_ms * (1 - j.worst_case))), sum(clock_ms)) as worst_case,
               count(*) filter (where b.basis = 'telemetry')::integer as on_telemetry,
               count(*) filter (where b.basis = 'fault log')::integer as on_fault_log,
               count(*) filter (where b.basis = 'both')::integer as on_both,
               count(*) filter (where in_use and clock_ms > 0) as in_use_with_figure
        from aid, gbe_store.judged(night_ms, night_lost_ms, night_worst_ms, clock_ms, clock_lost_ms, clock_worst_ms, null) j,
             lateral (select case when clock_ms > 0 then gbe_store.basis(logged_ms, monitored_ms) end) as b (basis)
        group by first_day
    ), in_use as materialized (
        select greatest(holds_from, in_use_from) as first_day, replaced_on, count(*) as aids from entry group by 1, 2
    )
    select null::text, 'day', t.day, t.day, 'fleet', 'fleet', null::smallint, null::text, t.aids, f.*,
           t.on_telemetry, t.on_fault_log, t.on_both,
           (select coalesce(sum(aids), 0) - t.in_use_with_figure from in_use where first_day <= t.day and t.day < replaced_on)::integer,
           null::float8, null::float8, t.service_failed_ms::bigint, t.service_failed_or_unknown_ms::bigint,
           null::text, null::text
    from (select *, row({fields})::gbe_store.sums as sums from total) t, gbe_store.uptime_between(t.day, t.day) u,
         gbe_store.ratios(t.sums, u.uptime_ms, u.length_ms, null, counted, t.availability, t.worst_case, null) f;
end
$$
$define$);

-- Each aid and line over a range of days, or those in a group or a category.
create or replace function gbe_store.aids_at_once(since date, until date, only_group text = null, only_category integer = null)
returns setof gbe.availability
language sql stable parallel safe as $$
    select * from gbe.availability_between(since, until) a
    where (only_group is null or a."group" = only_group) and (only_category is null or a.category = only_category)
$$;

call gbe_store.allow('gbe_reader',
    'execute on function gbe_store.totals_at_once, gbe_store.totals_by_period, gbe_store.aids_at_once',
    'execute on function gbe_store.daily_fleet_totals');
