-- A leading line's days, in the shape of gbe_store.period_sum.

-- NULLs are passed over, and nothing but NULLs gives NULL.
create or replace aggregate gbe_store.product(double precision) (
    sfunc = float8mul, stype = double precision, combinefunc = float8mul, parallel = safe
);

-- The length of some spans together. It returns a table, so that it is planned as part of the query that asks.
create or replace function gbe_store.summed_length(spans tstzmultirange) returns table (ms bigint)
language sql stable parallel safe
begin atomic
    select coalesce(sum(gbe_store.to_ms(upper(span)) - gbe_store.to_ms(lower(span))), 0)::bigint from unnest(spans) span;
end;

-- An aid's stored stretches of one function, cut to a span. They never overlap, so of those that began before
-- the span only the last can reach into it.
create or replace function gbe_store.stretches_within(aid integer, of_function text, since timestamptz, until timestamptz)
returns setof gbe_store.stretch
language sql stable parallel safe
begin atomic
    select greatest(s.began, since), least(s.ended, until), s.aton_id, s.fault_id, s.function, s.state, s.cause
    from gbe_store.stretch s
    where (s.aton_id, s.function) = (aid, of_function) and s.began < until and s.ended > since
      and s.began >= coalesce((select max(e.began) from gbe_store.stretch e
                               where (e.aton_id, e.function) = (aid, of_function) and e.began <= since), since);
end;

-- The share of a day in which any member of a line was in one of some states, given the time that each owed and lost.
-- That is the sum of their lost shares, less what their stretches have in common. A shared moment counts for the member
-- that owes the least. A correction does not say which hours it means, so what is shared shrinks by the largest of them.
create or replace function gbe_store.share_lost_by_any(
    zone text, day date, members integer[], owed_ms float8[], lost_ms float8[], functions text[], states text[]
) returns float8
language plpgsql stable parallel safe set plan_cache_mode = force_generic_plan as $$
declare
    since constant timestamptz := gbe_store.day_start_in(zone, day);
    until constant timestamptz := gbe_store.day_start_in(zone, day + 1);
begin
    return (
        select sum((m.lost - greatest(least(shared.ms - greatest(m.corrected_away, 0), m.lost), 0)) / m.owed)
        from (
            select m.owed, m.lost, max(stored.ms - m.lost) over () as corrected_away,
                   s.spans * range_agg(s.spans) over (order by m.owed, m.id rows between unbounded preceding and 1 preceding)
                       as with_earlier_members
            from unnest(members, owed_ms, lost_ms) as m (id, owed, lost),
                 lateral (select coalesce(range_agg(tstzrange(s.began, s.ended)), '{}')
                          from unnest(functions) f, gbe_store.stretches_within(m.id, f, since, until) s
                          where s.state = any (states)) as s (spans),
                 gbe_store.summed_length(s.spans) stored
            where m.lost > 0
        ) m, gbe_store.summed_length(m.with_earlier_members) shared);
end
$$;

-- One light says nothing of the line, so a day needs all of its members, and the light figure needs all of their
-- lights. That figure is their product (sections 2.10 and 3.5 of the TeViNSA report), while the failed times count
-- each moment once. Discontinued time that counts as down goes into both.
call gbe_store.define_over_sums($define$
create or replace function gbe_store.line_days(line_id integer, members integer[], since date, until date)
returns setof gbe_store.period_sum
language plpgsql stable parallel safe rows 10 security definer set search_path = ''
set plan_cache_mode = force_generic_plan set jit = off as $$
declare
    counted constant integer := (select (discontinued_time = 'down')::integer from gbe_store.figure_rule);
    zone constant text := (select gbe_store.unambiguous_zone(time_zone) from gbe_store.setting);
    down_states constant text[] := case counted when 1 then '{down,discontinued}' else '{down}' end;
    worst_states constant text[] := down_states || '{unknown}';
    all_functions constant text[] := '{light,location,daymark}';
    nothing constant float8 := 0;
    -- Only on these days can one member's lost time overlap another's, so only there are stretches read.
    shared_days constant datemultirange := (
        with troubled as (
            select member, range_agg(daterange((s.began at time zone zone)::date, (s.ended at time zone zone)::date, '[]')) as days
            from unnest(members) member, unnest(all_functions) f,
                 gbe_store.stretches_within(member, f, gbe_store.day_start_in(zone, since), gbe_store.day_start_in(zone, until + 1)) s
            where s.state <> 'working' group by member)
        select coalesce(range_agg(a.days * b.days), '{}') from troubled a join troubled b on a.member < b.member);
begin
    return query
    select line_id, 'day'::text, l.date, l.date, l.month_bits, l.year_bits, l.days, l.monitored_ms,
           l.service_ms, round(l.service_ms * (1 - coalesce(l.light, 1))),
           round(l.service_ms * (1 - coalesce(l.certainty, 1))),
           nothing, nothing, nothing, nothing, nothing, nothing,
           round((l.monitored_ms - l.logged_ms) * (1 - coalesce(l.gprs, 1))), l.seasonal_ms, l.discontinued_ms,
           nothing, nothing, nothing, nothing,
           l.gprs, (l.gprs is not null)::integer::float8, l.ais, (l.ais is not null)::integer::float8,
           l.corrected_days, l.review_days,
           round(t.line_ms * least(l.clock_lost, 1)), round(t.line_ms * least(greatest(l.clock_worst, l.clock_lost), 1)),
           l.logged_ms,
           round(l.service_ms * least(l.night_lost, 1)), round(l.service_ms * least(greatest(l.night_worst, l.night_lost), 1)),
           t.line_ms
    from (
        select m.first_day as date, max(m.month_bits) as month_bits, max(m.year_bits) as year_bits,
               min(m.days) as days,
               case when min(m.monitored_ms) > 0 then max(m.monitored_ms) else 0 end as monitored_ms,
               case when min(m.monitored_ms) > 0
                    then round(max(m.monitored_ms) * (sum(m.logged_ms) / sum(m.monitored_ms))) else 0 end as logged_ms,
               case when bool_and(c.night_ms > 0 or m.monitored_ms > 0 and exists (
                        select from gbe_store.every_day d
                        where (d.aton_id, d.date, d.light_mode) = (a.id, m.first_day, 'none') offset 0))
                    then max(c.night_ms) else 0 end as service_ms,
               max(c.clock_ms) as clock_ms, min(c.clock_ms) > 0 as all_have_a_figure,
               gbe_store.product(gbe_store.share_left(n.dark_ms, c.night_ms)) as light,
               gbe_store.product(gbe_store.share_left(m.light_unknown_ms, c.night_ms)) as certainty,
               coalesce(case when shared_days @> m.first_day then gbe_store.share_lost_by_any(zone, m.first_day, array_agg(a.id),
                                 array_agg(c.night_ms), array_agg(n.dark_ms), '{light}', down_states)
                             else sum(gbe_store.share(n.dark_ms, c.night_ms)) end, 0) as night_lost,
               coalesce(case when shared_days @> m.first_day then gbe_store.share_lost_by_any(zone, m.first_day, array_agg(a.id),
                                 array_agg(c.night_ms), array_agg(n.dark_ms + m.light_unknown_ms), '{light}', worst_states)
                             else sum(gbe_store.share(n.dark_ms + m.light_unknown_ms, c.night_ms)) end, 0) as night_worst,
               coalesce(case when shared_days @> m.first_day then gbe_store.share_lost_by_any(zone, m.first_day, array_agg(a.id),
                                 array_agg(c.clock_ms), array_agg(c.clock_lost_ms), all_functions, down_states)
                             else sum(gbe_store.share(c.clock_lost_ms, c.clock_ms)) end, 0) as clock_lost,
               coalesce(case when shared_days @> m.first_day then gbe_store.share_lost_by_any(zone, m.first_day, array_agg(a.id),
                                 array_agg(c.clock_ms), array_agg(c.clock_worst_ms), all_functions, worst_states)
                             else sum(gbe_store.share(c.clock_worst_ms, c.clock_ms)) end, 0) as clock_worst,
               case when min(m.gprs_days) > 0 then gbe_store.product(m.gprs_sum) end as gprs,
               gbe_store.product(m.ais_sum) as ais,
               max(m.seasonal_ms) as seasonal_ms, max(m.discontinued_ms) as discontinued_ms,
               max(m.corrected_days) as corrected_days, max(m.review_days) as review_days
        from gbe_store.aton a
        cross join lateral (
            select * from gbe_store.every_aid_day d where d.subject_id = a.id and d.first_day between since and until offset 0
        ) m
        cross join lateral (select m.light_down_ms + counted * m.discontinued_service_ms) as n (dark_ms)
        cross join gbe_store.clocks(row({fields})::gbe_store.sums,
                                    coalesce(a.logged_since <= m.first_day and a.ais is distinct from 'virtual', false), false, counted) c
        where a.id = any (members)
        group by m.first_day
        having count(*) = cardinality(members)
        offset 0
    ) l, lateral (select case when l.service_ms > 0 or l.all_have_a_figure then l.clock_ms else 0 end) as t (line_ms);
end
$$
$define$);
