-- The rows of gbe.availability and gbe.total_availability for thousands of aids, fast enough for a page.
-- Those views put each aid's sums together on its own. These functions take all aids in one pass, for days
-- and for whole months and years, and use the same ratios.
-- tests/console/test_figures_at_once.py holds the two ways equal.

-- What a range is a whole number of: year or month; or day, if it is one day; or else NULL.
create or replace function gbe_store.unit_of(since date, until date) returns text
language sql immutable parallel safe
return case when since = until then 'day'
            when date_part('doy', since) = 1 and date_part('doy', until + 1) = 1 then 'year'
            when date_part('day', since) = 1 and date_part('day', until + 1) = 1 then 'month' end;

-- NULL stands for all aids, which spares the planner a list of thousands.
create or replace function gbe_store.aids_in(only_group text, only_category integer) returns integer[]
language sql stable parallel safe
return case when num_nonnulls(only_group, only_category) > 0
            then array(select id from gbe_store.subject
                       where kind = 'aid' and (only_group is null or "group" = only_group)
                         and (only_category is null or category = only_category) order by id) end;

do $make$
declare
    -- The fields of gbe_store.sums: as they are, and added up.
    fields constant text := '
        month_bits, year_bits, days, monitored_ms, service_ms, light_down_ms, light_unknown_ms, heel_service_ms,
        heel_alert_ms, heel_unknown_ms, floating_ms, off_position_ms, location_unknown_ms, no_contact_ms,
        seasonal_ms, discontinued_ms, discontinued_service_ms, discontinued_floating_ms, location_sessions,
        no_fix_sessions, gprs_sum, gprs_days, ais_sum, ais_days, corrected_days, review_days';
    added constant text := regexp_replace(regexp_replace(fields, '\w+', 'sum(\&)', 'g'), 'sum(?=\(\w+_bits)', 'bit_or', 'g');
begin
    -- A row for each aid and each day, month or year in which it has data. The range is whole units, and
    -- last_day is left NULL. Call it with variables, so that the planner can drop the branches that do not apply.
    execute format($function$
        create or replace function gbe_store.unit_sums(
            unit text, aids integer[], stale integer[], horizon date, since date, until date
        ) returns setof gbe_store.period_sum
        language sql stable parallel safe as $$
            (select subject_id, unit collate "C", first_day, null::date, %1$s from gbe_store.aid_day
             where unit = 'day' and first_day between since and until and (aids is null or subject_id = any (aids))
             offset 0)
            union all
            select subject_id, unit, first_day, null, %1$s from gbe_store.period_sum
            where unit <> 'day' and period = unit and first_day between since and until
              and first_day < date_trunc(unit, horizon::timestamp)::date
              and subject_id > 0 and (aids is null or subject_id = any (aids)) and subject_id <> all (stale)
            union all
            select subject_id, unit, date_trunc(unit, first_day::timestamp)::date, null, %2$s
            from (
                select * from gbe_store.period_sum
                where period = unit and first_day = date_trunc(unit, horizon::timestamp)::date
                union all
                select * from gbe_store.aid_day where first_day >= horizon
            ) still_open
            where unit <> 'day' and until >= horizon and first_day between since and until
              and subject_id > 0 and (aids is null or subject_id = any (aids)) and subject_id <> all (stale)
            group by 1, 3
            union all
            select aid, unit, start::date, null, s.*
            from (select min(first_day), max(first_day) from gbe_store.aid_day) as known (earliest, latest),
                 generate_series(date_trunc(unit, greatest(since, earliest)::timestamp), least(until, latest)::timestamp,
                                 ('1 ' || unit)::interval) as start,
                 unnest(stale) as aid,
                 gbe_store.sum_between(aid, array[aid], start::date, (start + ('1 ' || unit)::interval)::date - 1) s
            where unit <> 'day' and cardinality(stale) > 0
        $$
    $function$, fields, added);

    -- The sums of the aids that have data in a range.
    execute format($function$
        create or replace function gbe_store.sums_at_once(aids integer[], since date, until date)
        returns table (aton_id integer, sums gbe_store.sums)
        language plpgsql stable parallel safe security definer set search_path = ''
        set plan_cache_mode = force_custom_plan set work_mem = '64MB' as $$
        declare
            unit text := gbe_store.unit_of(since, until);
            stale integer[] := gbe_store.stale_aids(aids, since, until);
            horizon date := (select s.horizon from gbe_store.summing s);
        begin
            if unit is null then
                return query
                select aid, row(s.*)::gbe_store.sums
                from unnest(coalesce(aids, array(select id from gbe_store.subject where kind = 'aid'))) as aid,
                     gbe_store.sum_between(aid, array[aid], since, until) s;
            else
                return query
                select subject_id, row(%1$s)::gbe_store.sums
                from gbe_store.unit_sums(unit, aids, stale, horizon, since, until) group by subject_id;
            end if;
        end
        $$
    $function$, added);

    -- As gbe.total_availability_between, for some kinds of total, and with one pass over the aids for them all.
    -- With the label day, month or year there is a row for each such period that touches the range.
    execute format($function$
        create or replace function gbe_store.totals_at_once(
            since date, until date, kinds text[], only_group text = null, only_category integer = null, label text = 'range'
        ) returns setof gbe.availability
        language plpgsql stable parallel safe security definer set search_path = ''
        set plan_cache_mode = force_custom_plan set work_mem = '64MB' as $$
        declare
            unit text := case when label in ('day', 'month', 'year') then label end;
            step interval := '1 ' || unit;
            earliest date := coalesce(date_trunc(unit, since::timestamp), since);
            latest date := coalesce((date_trunc(unit, until::timestamp) + step)::date - 1, until);
            chosen integer[] := gbe_store.aids_in(only_group, only_category);
            stale integer[] := case when unit is not null then gbe_store.stale_aids(chosen, earliest, latest) end;
            horizon date := (select s.horizon from gbe_store.summing s);
            counted float8 := gbe_store.discontinued_is_down()::integer;
            unreported integer[] := array(select s.id from gbe_store.subject s where s.light_unreported);
        begin
            return query
            with piece as (
                select subject_id, first_day, %1$s
                from gbe_store.unit_sums(unit, chosen, stale, horizon, earliest, latest) where unit is not null
                union all
                select s.aton_id, since, (s.sums).* from gbe_store.sums_at_once(chosen, since, until) s where unit is null
            ), cell (first_day, category, "group", aids, owed_ms, lost_ms, worst_lost_ms, %1$s) as (
                select p.first_day, case when 'category' = any (kinds) then a.category end,
                       case when 'group' = any (kinds) then a."group" end, count(*), sum(j.owed_ms),
                       sum(round(j.owed_ms * (1 - j.availability))), sum(round(j.owed_ms * (1 - j.worst_case))), %2$s
                from piece p
                -- A left join, which the planner leaves out if only the fleet is asked for.
                left join gbe_store.aton a on a.id = p.subject_id
                cross join gbe_store.judged_by_rule(row(%1$s)::gbe_store.sums, p.subject_id = any (unreported), counted) j
                group by 1, 2, 3
            ), total as (
                select c.first_day, coalesce((c.first_day + step)::date - 1, until) as last_day, k.*,
                       sum(c.aids)::integer as aids, row(%2$s)::gbe_store.sums as sums, sum(c.owed_ms) as owed_ms,
                       gbe_store.share_left(sum(c.lost_ms), sum(c.owed_ms)) as availability,
                       gbe_store.share_left(sum(c.worst_lost_ms), sum(c.owed_ms)) as worst_case
                from cell c
                cross join lateral (
                    values ('fleet', 'fleet', null::smallint, null),
                           ('category', 'category ' || c.category, c.category, null),
                           ('group', c."group", null, c."group")
                ) as k (kind, name, category, "group")
                where k.kind = any (kinds) and k.name is not null
                group by c.first_day, k.kind, k.name, k.category, k."group"
            )
            select null::text, label, t.first_day, t.last_day, t.name, t.kind, t.category, t."group", t.aids, f.*
            from total t
            cross join gbe_store.uptime_between(t.first_day, t.last_day) u
            cross join gbe_store.ratios(t.sums, u.uptime_ms, u.length_ms, t.category, t.owed_ms, t.availability, t.worst_case) f
            where gbe_store.has_every_part(label, (t.sums).month_bits, (t.sums).year_bits);
        end
        $$
    $function$, fields, added);
end
$make$;

-- As gbe.availability_between, for all aids and leading lines or for those of a group or a category.
create or replace function gbe_store.aids_at_once(since date, until date, only_group text = null, only_category integer = null)
returns setof gbe.availability
language sql stable parallel safe as $$
    select a.number, 'range', since, until, a.name, a.kind, a.category, a."group", 1, f.*
    from (select * from gbe_store.uptime_between(since, until) offset 0) u
    cross join gbe_store.sums_at_once(gbe_store.aids_in(only_group, only_category), since, until) s
    join gbe_store.subject a on a.id = s.aton_id
    cross join gbe_store.judged(s.sums, a.light_unreported) j
    cross join gbe_store.ratios(s.sums, u.uptime_ms, u.length_ms, a.category, j.owed_ms, j.availability, j.worst_case) f
    union all
    select * from gbe.availability_between(since, until) l
    where l.kind = 'leading line' and (only_group is null or l."group" = only_group)
      and (only_category is null or l.category = only_category)
$$;

call gbe_store.allow('gbe_reader',
    'execute on function gbe_store.aids_in, gbe_store.sums_at_once, gbe_store.totals_at_once, gbe_store.aids_at_once');
