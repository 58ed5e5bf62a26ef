-- The rows of gbe.availability and gbe.total_availability for thousands of aids, fast enough for a page.
-- Those views put each aid's sums together on its own. These functions have short cuts for a day and for whole
-- months and years, and use the same ratios. tests/console/test_figures_at_once.py holds the two ways equal.

-- What a range is a whole number of: year or month; or day, if it is one day; or else NULL.
create or replace function gbe_store.unit_of(since date, until date) returns text
language sql immutable parallel safe
return case when since = until then 'day'
            when date_part('doy', since) = 1 and date_part('doy', until + 1) = 1 then 'year'
            when date_part('day', since) = 1 and date_part('day', until + 1) = 1 then 'month' end;

create or replace function gbe_store.aids_in(only_group text, only_category integer) returns integer[]
language sql stable parallel safe
return array(select id from gbe_store.subject
             where kind = 'aid' and (only_group is null or "group" = only_group)
               and (only_category is null or category = only_category) order by id);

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
    -- The sums of the aids that have data in a range. A stored sum counts if none of its days is marked stale.
    execute format($function$
        create or replace function gbe_store.sums_at_once(aids integer[], since date, until date)
        returns table (aton_id integer, sums gbe_store.sums)
        language plpgsql stable parallel safe set plan_cache_mode = force_custom_plan as $$
        declare
            unit text := gbe_store.unit_of(since, until);
            step interval := '1 ' || unit;
        begin
            if unit = 'day' then
                return query
                select subject_id, row(%1$s)::gbe_store.sums
                from gbe_store.aid_day where first_day = since and subject_id = any (aids);
            elsif unit is null then
                return query
                select aid, row(s.*)::gbe_store.sums
                from unnest(aids) as aid, gbe_store.sum_between(aid, array[aid], since, until) s;
            else
                return query
                with stored as materialized (
                    select p.*, (p.first_day + step)::date - 1 as unit_end
                    from unnest(aids) as aid, lateral (
                        select * from gbe_store.period_sum p
                        where p.subject_id = aid and p.period = unit and p.first_day between since and until offset 0
                    ) p
                    where not exists (select from gbe_store.stale_day s
                                      where s.aton_id = p.subject_id and s.date between p.first_day and p.last_day)
                ), unstored as materialized (
                    select aid, start::date
                    from (select min(d.first_day), max(d.first_day) from gbe_store.aid_day d) as known (first_day, last_day),
                         generate_series(date_trunc(unit, greatest(since, known.first_day)::timestamp),
                                         least(until, known.last_day), step) as start,
                         unnest(aids) as aid
                    except all
                    select subject_id, first_day from stored
                )
                select subject_id, row(%2$s)::gbe_store.sums
                from (
                    select subject_id, %1$s from stored
                    union all
                    select later.* from stored s, lateral (
                        select subject_id, %1$s from gbe_store.aid_day d
                        where d.subject_id = s.subject_id and d.first_day between s.last_day + 1 and s.unit_end offset 0
                    ) later
                    where s.last_day < s.unit_end
                    union all
                    select aid, s.*
                    from unstored, gbe_store.sum_between(aid, array[aid], start, (start + step)::date - 1) s
                ) pieces
                group by subject_id;
            end if;
        end
        $$
    $function$, fields, added);

    -- As gbe.total_availability_between, for some kinds of total, and with one pass over the aids for them all.
    execute format($function$
        create or replace function gbe_store.totals_at_once(
            since date, until date, kinds text[], only_group text = null, only_category integer = null, label text = 'range'
        ) returns setof gbe.availability
        language sql stable parallel safe as $$
            select null::text, label, since, until, t.name, t.kind, t.category, t."group", t.aids, f.*
            from (
                select k.*, count(*)::integer as aids, row(%1$s)::gbe_store.sums as sums, sum(j.owed_ms) as owed_ms,
                       gbe_store.share_left(sum(round(j.owed_ms * (1 - j.availability))), sum(j.owed_ms)) as availability,
                       gbe_store.share_left(sum(round(j.owed_ms * (1 - j.worst_case))), sum(j.owed_ms)) as worst_case
                from gbe_store.sums_at_once(gbe_store.aids_in(only_group, only_category), since, until) s
                join gbe_store.subject a on a.id = s.aton_id
                cross join lateral (select (s.sums).*) as field
                cross join gbe_store.judged(s.sums, a.light_unreported) j
                cross join lateral (
                    values ('fleet', 'fleet', null::smallint, null),
                           ('category', 'category ' || a.category, a.category, null),
                           ('group', a."group", null, a."group")
                ) as k (kind, name, category, "group")
                where k.kind = any (kinds) and k.name is not null
                group by k.kind, k.name, k.category, k."group"
            ) t
            cross join gbe_store.uptime_between(since, until) u
            cross join gbe_store.ratios(t.sums, u.uptime_ms, u.length_ms, t.category, t.owed_ms, t.availability, t.worst_case) f
            where gbe_store.has_every_part(label, (t.sums).month_bits, (t.sums).year_bits)
        $$
    $function$, added);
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
    'execute on function gbe_store.unit_of, gbe_store.aids_in, gbe_store.sums_at_once',
    'execute on function gbe_store.totals_at_once, gbe_store.aids_at_once');
