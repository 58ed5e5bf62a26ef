-- Adding up days. Each aid's and each line's day has the shape of gbe_store.period_sum, so that a period
-- can be put together from stored years, stored months and single days.

-- Late data can leave a correction too large for its day, so each corrected time is held within bounds.
create or replace view gbe_store.aid_day as
select d.aton_id as subject_id, 'day'::text collate "C" as period, d.date as first_day, d.date as last_day,
       1 << date_part('month', d.date)::integer as month_bits,
       1 << date_part('year', d.date)::integer % 3 as year_bits,
       (d.monitored_ms > 0 or c.ais_composed > 0)::integer::float8 as days,
       d.monitored_ms::float8,
       d.service_ms::float8,
       c.light_down::float8 as light_down_ms,
       gbe_store.within(d.light_unknown_ms - d.light_unknown_correction_ms, d.service_ms - c.light_down)::float8
           as light_unknown_ms,
       d.heel_service_ms::float8,
       c.heel_alert::float8 as heel_alert_ms,
       gbe_store.within(d.heel_unknown_ms - d.heel_unknown_correction_ms, d.heel_service_ms - c.heel_alert)::float8
           as heel_unknown_ms,
       d.floating_ms::float8,
       c.off_position::float8 as off_position_ms,
       gbe_store.within(d.location_unknown_ms - d.location_unknown_correction_ms,
                        d.floating_ms - c.off_position)::float8 as location_unknown_ms,
       d.no_contact_ms::float8,
       d.seasonal_ms::float8,
       d.discontinued_ms::float8,
       d.discontinued_service_ms::float8,
       d.discontinued_floating_ms::float8,
       case when d.floating_ms > 0 then d.sessions_readable else 0 end::float8 as location_sessions,
       case when d.floating_ms > 0 then d.sessions_no_fix else 0 end::float8 as no_fix_sessions,
       gbe_store.share_left(d.no_contact_ms, d.monitored_ms) as gprs_sum,
       (d.monitored_ms > 0)::integer::float8 as gprs_days,
       gbe_store.share(least(d.ais_acked, c.ais_composed), c.ais_composed) as ais_sum,
       (c.ais_composed > 0)::integer::float8 as ais_days,
       (d.light_down_correction_ms | d.light_unknown_correction_ms | d.heel_alert_correction_ms
        | d.heel_unknown_correction_ms | d.off_position_correction_ms | d.location_unknown_correction_ms
        <> 0)::integer::float8 as corrected_days,
       d.needs_review::integer::float8 as review_days
from gbe_store.day d
cross join lateral (
    select gbe_store.within(d.light_down_ms - d.light_down_correction_ms, d.service_ms) as light_down,
           gbe_store.within(d.heel_alert_ms - d.heel_alert_correction_ms, d.heel_service_ms) as heel_alert,
           gbe_store.within(d.off_position_ms - d.off_position_correction_ms, d.floating_ms) as off_position,
           d.ais_sent + d.ais_unsent as ais_composed
) c
where greatest(d.monitored_ms, d.seasonal_ms, d.discontinued_ms, c.ais_composed) > 0;

-- NULLs are passed over, and nothing but NULLs gives NULL.
create or replace aggregate gbe_store.product(double precision) (
    sfunc = float8mul, stype = double precision, combinefunc = float8mul, parallel = safe
);

create or replace function gbe_store.discontinued_is_down() returns boolean
language sql stable parallel safe security definer set search_path = ''
return (select discontinued_time = 'down' from gbe_store.figure_rule);

-- A line's days (2.10, 3.5). One light says nothing of the line, so a day needs all of its members, and
-- the light figure needs all of their lights. Discontinued time that counts as down goes into the product.
create or replace function gbe_store.line_days(line_id integer, members integer[], since date, until date)
returns setof gbe_store.period_sum
language plpgsql stable parallel safe rows 10 security definer set search_path = ''
set plan_cache_mode = force_generic_plan as $$
declare
    counted integer := gbe_store.discontinued_is_down()::integer;
    nothing constant float8 := 0;
begin
    return query
    select line_id, 'day'::text, l.date, l.date, l.month_bits, l.year_bits, l.days, l.monitored_ms,
           l.service_ms, round(l.service_ms * (1 - coalesce(l.light, 1))),
           round(l.service_ms * (1 - coalesce(l.certainty, 1))),
           nothing, nothing, nothing, nothing, nothing, nothing,
           round(l.monitored_ms * (1 - coalesce(l.gprs, 1))), l.seasonal_ms, l.discontinued_ms,
           nothing, nothing, nothing, nothing,
           l.gprs, (l.gprs is not null)::integer::float8, l.ais, (l.ais is not null)::integer::float8,
           l.corrected_days, l.review_days
    from (
        select m.first_day as date, max(m.month_bits) as month_bits, max(m.year_bits) as year_bits,
               min(m.days) as days,
               case when min(m.monitored_ms) > 0 then max(m.monitored_ms) else 0 end as monitored_ms,
               case when bool_and(owed.ms > 0 or m.monitored_ms > 0 and d.light_mode is not distinct from 'none')
                    then max(owed.ms) else 0 end as service_ms,
               gbe_store.product(gbe_store.share_left(m.light_down_ms + counted * m.discontinued_service_ms, owed.ms))
                   as light,
               gbe_store.product(gbe_store.share_left(m.light_unknown_ms, owed.ms)) as certainty,
               case when min(m.gprs_days) > 0 then gbe_store.product(m.gprs_sum) end as gprs,
               gbe_store.product(m.ais_sum) as ais,
               max(m.seasonal_ms) as seasonal_ms, max(m.discontinued_ms) as discontinued_ms,
               max(m.corrected_days) as corrected_days, max(m.review_days) as review_days
        from unnest(members) as member
        cross join lateral (
            select * from gbe_store.aid_day a
            where a.subject_id = member and a.first_day between since and until offset 0
        ) m
        join gbe_store.day d on (d.aton_id, d.date) = (m.subject_id, m.first_day)
        cross join lateral (select m.service_ms + counted * m.discontinued_service_ms) as owed (ms)
        group by m.first_day
        having count(*) = cardinality(members)
    ) l;
end
$$;

-- The parts of a range of days that are not covered. The planner would expect a hundred from a bare unnest.
create or replace function gbe_store.gaps(first_day date, last_day date, covered datemultirange)
returns table (since date, until date)
language plpgsql immutable parallel safe rows 1 as $$
declare
    rest datemultirange := multirange(daterange(first_day, last_day, '[]')) - coalesce(covered, '{}');
    next_covered date;
begin
    while not isempty(rest) loop
        since := lower(rest);
        next_covered := lower(covered * multirange(daterange(since, last_day, '[]')));
        until := coalesce(next_covered - 1, last_day);
        return next;
        exit when next_covered is null;
        rest := rest - multirange(daterange(since, next_covered));
    end loop;
end
$$;

-- The sums of one aid or line over any range of days, or no row if it has no data there. A stored sum is
-- used only if none of its days is marked stale, and whatever stored sums do not cover is read from the
-- days. So the answer is always current, and reading writes nothing.
create or replace function gbe_store.sum_between(subject integer, members integer[], since date, until date)
returns setof gbe_store.sums
language sql stable parallel safe
begin atomic
    with stale as materialized (
        select array(select s.date from gbe_store.stale_day s
                     where s.aton_id = any(members) and s.date between since and until) as dates
    ), years as materialized (
        select p.* from gbe_store.period_sum p
        where p.subject_id = subject and p.period = 'year' and p.first_day between since and until
          and p.last_day <= until
          and not daterange(p.first_day, p.last_day, '[]') @> any((select dates from stale)::date[])
    ), stored as materialized (
        select * from years
        union all
        select m.*
        from gbe_store.gaps(since, until, (select range_agg(daterange(first_day, last_day, '[]')) from years)) gap,
        lateral (
            select p.* from gbe_store.period_sum p
            where p.subject_id = subject and p.period = 'month' and p.first_day between gap.since and gap.until
              and p.last_day <= gap.until
              and not daterange(p.first_day, p.last_day, '[]') @> any((select dates from stale)::date[])
            offset 0
        ) m
    )
    select bit_or(month_bits), bit_or(year_bits), sum(days), sum(monitored_ms),
           sum(service_ms), sum(light_down_ms), sum(light_unknown_ms),
           sum(heel_service_ms), sum(heel_alert_ms), sum(heel_unknown_ms),
           sum(floating_ms), sum(off_position_ms), sum(location_unknown_ms), sum(no_contact_ms),
           sum(seasonal_ms), sum(discontinued_ms), sum(discontinued_service_ms), sum(discontinued_floating_ms),
           sum(location_sessions), sum(no_fix_sessions), sum(gprs_sum), sum(gprs_days), sum(ais_sum), sum(ais_days),
           sum(corrected_days), sum(review_days)
    from (
        select * from stored
        union all
        select d.*
        from gbe_store.gaps(since, until, (select range_agg(daterange(first_day, last_day, '[]')) from stored)) gap,
        lateral (
            select * from gbe_store.aid_day a
            where a.subject_id = subject and a.first_day between gap.since and gap.until
            union all
            select * from gbe_store.line_days(subject, members, gap.since, gap.until) where subject < 0
            offset 0
        ) d
    ) pieces
    having count(*) > 0;
end;

-- PostgreSQL plans these functions as part of the reader's query, and so with the reader's rights.
call gbe_store.allow('gbe_reader',
    'select on gbe_store.aid_day, gbe_store.period_sum, gbe_store.stale_day',
    'execute on function gbe_store.discontinued_is_down, gbe_store.line_days, gbe_store.gaps',
    'execute on function gbe_store.sum_between');
