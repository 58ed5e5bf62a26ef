-- A leading line's days, in the shape of gbe_store.period_sum.

-- NULLs are passed over, and nothing but NULLs gives NULL.
create or replace aggregate gbe_store.product(double precision) (
    sfunc = float8mul, stype = double precision, combinefunc = float8mul, parallel = safe
);

-- As a table, so that it is planned as part of the query that asks.
create or replace function gbe_store.summed_length(spans tstzmultirange) returns table (ms bigint)
language sql stable parallel safe
begin atomic
    select coalesce(sum(gbe_store.to_ms(upper(span)) - gbe_store.to_ms(lower(span))), 0)::bigint from unnest(spans) span;
end;

-- When a light was down, or else not known to work, near these days in any zone. Its days say how much of that counts.
create or replace function gbe_store.light_troubles(aid integer, since date, until date)
returns table (down boolean, began timestamptz, ended timestamptz)
language sql stable parallel safe
begin atomic
    select * from (
        -- Episodes of one kind follow each other, so only the last of the earlier ones can still be under way.
        select k.kind = 'light_down', e.began, e.ended
        from (values ('light_down'), ('no_communication'), ('no_report')) as k (kind), lateral (
            select began, ended from gbe_store.episode
            where aton_id = aid and kind = k.kind and began < until + 3 and began >= coalesce(
                (select max(began) from gbe_store.episode where aton_id = aid and kind = k.kind and began <= since - 2),
                '-infinity')
            offset 0) e
        union all
        select false, last_seen_working, began from gbe_store.fault
        where aton_id = aid and kind in ('unlit', 'light-unreliable', 'missing') and last_seen_working is not null
          and not withdrawn
        union all
        select true, began, ended from gbe_store.out_of_service
        where aton_id = aid and kind = 'discontinued' and (select gbe_store.discontinued_is_down())
    ) as t (down, began, ended)
    where began < until + 3 and coalesce(ended > since - 2, true);
end;

-- An outage lasts through time that nobody counted: after the last flush, and around the recordings that were
-- replayed from before GBE first ran, unless they are less than an hour apart.
create or replace function gbe_store.uncounted_time(logged boolean) returns tstzmultirange
language sql stable parallel safe
return multirange(tstzrange((select coalesce(flushed_at, now()) from gbe_store.lease), null)) + (
    select coalesce(range_agg(gap), '{}')
    from unnest(multirange(tstzrange(null, (select min(began) from gbe_store.run)))
                - (select coalesce(range_agg(tstzrange(began, ended)), '{}') from gbe_store.recording)) gap
    where not logged and coalesce(upper(gap) - lower(gap) >= interval '1 hour', true));

-- The time of a day in which the aid's light was owed, or would have been but for time out of service.
create or replace function gbe_store.service_hours(d gbe_store.day, whole tstzmultirange) returns tstzmultirange
language plpgsql stable parallel safe as $$
declare
    hours tstzmultirange := case
        when d.dark_end is null and d.dark_start is null then whole
        when d.dark_start < d.dark_end then multirange(tstzrange(d.dark_start, d.dark_end))
        else whole - multirange(tstzrange(d.dark_end, d.dark_start)) end;
begin
    if d.monitored_ms + d.seasonal_ms + d.discontinued_ms < gbe_store.to_ms(upper(whole)) - gbe_store.to_ms(lower(whole)) then
        return hours - gbe_store.uncounted_time(d.logged_ms > 0);
    end if;
    return hours;
end
$$;

-- What adding up the members' lost shares of a day counts more than once. A moment counts for the member with
-- the shortest service time that lost it. Trouble can outlast the time that it cost, as after a correction or
-- a backlog. Nobody knows which part of it was spared, so the overlap shrinks by the most that any was spared.
drop function if exists gbe_store.counted_again(integer[], float8[], float8[], date, boolean);
create or replace function gbe_store.counted_again(
    members integer[], days date[], down_ms float8[], worst_ms float8[], owed_ms float8[]
) returns table (day date, failed float8, failed_or_unknown float8)
language sql stable strict parallel safe rows 1000 as $$
    with troubled as materialized (
        select m.*, (d).light_unknown_ms > (d).light_unknown_correction_ms as has_unknown, t.*,
               gbe_store.service_hours(d, multirange(tstzrange(gbe_store.day_start_in(zone, m.date),
                                                               gbe_store.day_start_in(zone, m.date + 1)))) as hours
        from gbe.time_zone() as zone,
             unnest(members, days, down_ms, worst_ms, owed_ms) as m (id, date, down, worst, owed),
             lateral (select from_day from gbe_store.day from_day where (aton_id, date) = (m.id, m.date) offset 0) as x (d),
             lateral (select coalesce(range_agg(tstzrange(began, ended)) filter (where down), '{}'),
                             coalesce(range_agg(tstzrange(began, ended)), '{}')
                      from gbe_store.light_troubles(m.id, m.date, m.date)) as t (while_down, while_troubled)
    ), in_turn as (
        select date, with_unknown, lost, owed,
               during * range_agg(during) over (turns rows between unbounded preceding and 1 preceding) as shared,
               max(l.ms - lost) over turns as spared
        from troubled,
             lateral (values (false, down, hours * while_down),
                             (true, worst, hours * case when has_unknown then while_troubled else while_down end))
                 as k (with_unknown, lost, during),
             gbe_store.summed_length(during) l
        where lost > 0
        window turns as (partition by date, with_unknown order by owed, id)
    )
    select date, sum(share) filter (where not with_unknown), sum(share) filter (where with_unknown)
    from in_turn, gbe_store.summed_length(shared) l,
         lateral (select greatest(least(l.ms - greatest(spared, 0), lost), 0) / owed) as s (share)
    group by date
$$;

-- One light says nothing of the line, so a day needs all of its members, and the light figure needs all of their
-- lights. That figure is their product (2.10, 3.5), while failed_ms counts each moment once. Discontinued time
-- that counts as down goes into both.
create or replace function gbe_store.line_days(line_id integer, members integer[], since date, until date)
returns setof gbe_store.period_sum
language plpgsql stable parallel safe rows 10 security definer set search_path = ''
set plan_cache_mode = force_generic_plan set jit = off as $$
declare
    counted integer := gbe_store.discontinued_is_down()::integer;
    nothing constant float8 := 0;
    may_overlap boolean := (select count(*) > 1 from unnest(members) member
                            where exists (select from gbe_store.light_troubles(member, since, until)));
begin
    return query
    with member_day as materialized (
        select member, m.*, t.*
        from unnest(members) as member
        cross join lateral (
            select * from gbe_store.aid_day a
            where a.subject_id = member and a.first_day between since and until offset 0
        ) m
        cross join lateral (
            select m.service_ms + out_ms, m.light_down_ms + out_ms, m.light_down_ms + m.light_unknown_ms + out_ms
            from (select counted * m.discontinued_service_ms) as o (out_ms)
        ) as t (owed, down, worst)
    ), again as (
        select c.*
        from (select array_agg(member), array_agg(first_day), array_agg(down), array_agg(worst), array_agg(owed)
              from (select member, first_day, down, worst, owed, count(*) over (partition by first_day) as troubled
                    from member_day where may_overlap and worst > 0) m
              where troubled > 1) as m (ids, dates, down, worst, owed),
             gbe_store.counted_again(m.ids, m.dates, m.down, m.worst, m.owed) c
    )
    select line_id, 'day'::text, l.date, l.date, l.month_bits, l.year_bits, l.days, l.monitored_ms,
           l.service_ms, round(l.service_ms * (1 - coalesce(l.light, 1))),
           round(l.service_ms * (1 - coalesce(l.certainty, 1))),
           nothing, nothing, nothing, nothing, nothing, nothing,
           round((l.monitored_ms - l.logged_ms) * (1 - coalesce(l.gprs, 1))), l.seasonal_ms, l.discontinued_ms,
           nothing, nothing, nothing, nothing,
           l.gprs, (l.gprs is not null)::integer::float8, l.ais, (l.ais is not null)::integer::float8,
           l.corrected_days, l.review_days,
           round(l.service_ms * least(l.failed, 1)),
           round(l.service_ms * least(greatest(l.failed_or_unknown, l.failed), l.failed + l.unknown, 1)), l.logged_ms
    from (
        select m.first_day as date, max(m.month_bits) as month_bits, max(m.year_bits) as year_bits,
               min(m.days) as days,
               case when min(m.monitored_ms) > 0 then max(m.monitored_ms) else 0 end as monitored_ms,
               case when min(m.monitored_ms) > 0
                    then round(max(m.monitored_ms) * (sum(m.logged_ms) / sum(m.monitored_ms))) else 0 end as logged_ms,
               case when bool_and(m.owed > 0 or m.monitored_ms > 0 and exists (
                        select from gbe_store.day d
                        where (d.aton_id, d.date, d.light_mode) = (member, m.first_day, 'none') offset 0))
                    then max(m.owed) else 0 end as service_ms,
               gbe_store.product(gbe_store.share_left(m.down, m.owed)) as light,
               gbe_store.product(gbe_store.share_left(m.light_unknown_ms, m.owed)) as certainty,
               coalesce(sum(gbe_store.share(m.light_unknown_ms, m.owed)), 0) as unknown,
               greatest(0, max(gbe_store.share(m.down, m.owed)),
                        sum(gbe_store.share(m.down, m.owed)) - coalesce(max(a.failed), 0)) as failed,
               greatest(0, max(gbe_store.share(m.worst, m.owed)),
                        sum(gbe_store.share(m.worst, m.owed)) - coalesce(max(a.failed_or_unknown), 0)) as failed_or_unknown,
               case when min(m.gprs_days) > 0 then gbe_store.product(m.gprs_sum) end as gprs,
               gbe_store.product(m.ais_sum) as ais,
               max(m.seasonal_ms) as seasonal_ms, max(m.discontinued_ms) as discontinued_ms,
               max(m.corrected_days) as corrected_days, max(m.review_days) as review_days
        from member_day m left join again a on a.day = m.first_day
        group by m.first_day
        having count(*) = cardinality(members)
    ) l;
end
$$;
