-- The up/down log of GBE and its links. While GBE is down, so is every link, since none can serve then.

-- Each link's time: up, down by itself, down with GBE, and not known. A link counts from its first event until the
-- first run after its last, so one that has been taken out of the settings stops there.
create or replace view gbe_store.link_time as
with watch as (
    select coalesce(range_agg(tstzrange(began, last_seen)), '{}') as running, min(began) as first_ran,
           -- As for GBE's uptime, a live daemon is measured up to its last heartbeat.
           greatest(max(last_seen),
                    coalesce(max(last_seen) filter (where not stopped and last_seen >= now() - interval '5 s'), now())) as until
    from gbe_store.run
), life as (
    select e.link, tstzrange(least(e.first_at, w.until), least(
               (select min(r.began) from gbe_store.run r where r.began > e.last_at), w.until)) as life
    from (select link, min(at) as first_at, max(at) as last_at from gbe_store.link_event group by link) e, watch w
), period as (
    -- A link's state in one run of the daemon says nothing of the next run.
    select link, up, tstzrange(at, lead(at) over (partition by link order by at, stated)) as span
    from (select link, at, up, true as stated from gbe_store.link_event
          union all
          select l.link, r.began, null, false from life l join gbe_store.run r on r.began <@ l.life or r.began = upper(l.life)) e
), seen as (
    select link, coalesce(range_agg(span) filter (where up), '{}') as up,
           coalesce(range_agg(span) filter (where not up), '{}') as down
    from period group by link
)
select link, s.up * t.watched as up, s.down * t.watched as own_down, multirange(l.life) - w.running as gbe_down,
       t.watched - s.up - s.down as unknown
from life l join seen s using (link), watch w, lateral (select w.running * multirange(l.life)) as t (watched)
union all
select 'GBE', running, multirange(tstzrange(first_ran, until)) - running, '{}', '{}' from watch where first_ran is not null;

-- A failure is a change from up to down, whatever lay unknown between. So a link that was down before GBE
-- stopped, or that takes a moment to connect afterwards, has failed once.
create or replace view gbe.link_log as
with period as (
    select t.link, s.state, lower(span) as began, upper(span) as ended, t.gbe_down * multirange(span) as gbe_down
    from gbe_store.link_time t,
         lateral (values ('up', t.up), ('down', t.own_down + t.gbe_down), ('unknown', t.unknown)) as s (state, spans),
         unnest(s.spans) as span
)
select link, state, began, ended, gbe_store.to_ms(ended) - gbe_store.to_ms(began) as duration_ms,
       case when state <> 'down' then null when link = 'GBE' or began <@ gbe_down then 'GBE' else 'link' end as cause,
       state <> 'unknown' and coalesce(state <> lag(state) over (partition by link, state = 'unknown' order by began), false)
           as is_change
from period;

call gbe_store.publish('gbe.link_log', 'Each unbroken period in which GBE or one of its links was up, down or not known.', $$
    link: GBE, router, feed NAME, or router/NAME for the router's own stations and feeds.
    state: up; down, which includes GBE's own down time; or unknown, as behind a router that is out of reach.
    began: When the period began.
    ended: When it ended or, for the latest, how far it has come.
    duration_ms: Its length.
    cause: What went down first: link or GBE.
    is_change: Whether the last known state was the other one, which makes this a failure or a repair.
$$);

create or replace function gbe_store.length_ms(spans tstzmultirange) returns bigint
language sql stable parallel safe
return (select ms from gbe_store.summed_length(spans));

create or replace function gbe.links_between(first_day date, last_day date, confidence float8 = 0.95)
returns table (
    link text, failures integer, availability float8, worst_case float8, own_availability float8, own_worst_case float8,
    mtbf_h float8, mtbf_low_h float8, mtbf_high_h float8, mttr_h float8,
    up_ms bigint, down_ms bigint, gbe_down_ms bigint, unknown_ms bigint
)
language sql stable security definer set search_path = '' set jit = off as $$
    with asked as materialized (
        select r.*, multirange(tstzrange(r.since, r.until)) as days from gbe_store.day_range(first_day, last_day) r
    ), timed as materialized (
        select t.link, gbe_store.length_ms(t.up * a.days) as up_ms, gbe_store.length_ms(t.own_down * a.days) as own_ms,
               gbe_store.length_ms(t.gbe_down * a.days) as gbe_ms, gbe_store.length_ms(t.unknown * a.days) as unknown_ms
        from gbe_store.link_time t, asked a where t.link <> 'GBE'
        union all
        -- With its corrections, as the availability figures have it.
        select 'GBE', u.uptime_ms, u.length_ms - u.uptime_ms, 0, 0
        from asked a, gbe_store.uptime_between(a.first_day, a.last_day) u
    ), failed as (
        select l.link, count(*) as failures from gbe.link_log l, asked a
        where l.state = 'down' and l.is_change and l.began <@ a.days group by l.link
    )
    select t.link, n.failures::integer,
           gbe_store.share(t.up_ms, t.up_ms + n.down_ms), gbe_store.share(t.up_ms, t.up_ms + n.down_ms + t.unknown_ms),
           gbe_store.share(t.up_ms, t.up_ms + t.own_ms), gbe_store.share(t.up_ms, t.up_ms + t.own_ms + t.unknown_ms),
           gbe_store.share(n.up_h, n.failures), n.up_h / i.high, gbe_store.share(n.up_h, i.low),
           gbe_store.share(gbe_store.hours(n.down_ms), n.failures), t.up_ms, n.down_ms, t.gbe_ms, t.unknown_ms
    from timed t left join failed f using (link),
         lateral (select coalesce(f.failures, 0), t.own_ms + t.gbe_ms, gbe_store.hours(t.up_ms)) as n (failures, down_ms, up_h),
         gbe.count_interval(n.failures, confidence) i
    where t.up_ms + n.down_ms + t.unknown_ms > 0
    order by t.link <> 'GBE', t.link
$$;
comment on function gbe.links_between is
    'GBE and each link over a range of days, in calendar time. The own_ figures leave out the time that GBE was down.';

create or replace function gbe.link_split_between(first_day date, last_day date, links text[] = null)
returns table (all_up float8, some_up float8, none_up float8, not_known float8, total_ms bigint)
language sql stable security definer set search_path = '' set jit = off as $$
    with some_link as (
        select range_agg(t.up * a.days) as up, range_agg((t.own_down + t.gbe_down) * a.days) as down,
               range_agg(t.unknown * a.days) as unknown
        from gbe_store.link_time t, gbe_store.day_range(first_day, last_day) r,
             lateral (select multirange(tstzrange(r.since, r.until))) as a (days)
        where coalesce(t.link = any(links), t.link <> 'GBE')
    )
    select gbe_store.share(gbe_store.length_ms(up - down - unknown), total_ms),
           gbe_store.share(gbe_store.length_ms(up * down), total_ms),
           gbe_store.share(gbe_store.length_ms(down - up - unknown), total_ms),
           gbe_store.share(gbe_store.length_ms(unknown - up * down), total_ms), total_ms
    from some_link, gbe_store.length_ms(up + down + unknown) as total_ms
$$;
comment on function gbe.link_split_between is
    'The shares of time with all, some and none of these links up, and in which an unknown link leaves that open.';

call gbe_store.allow('gbe_reader', 'execute on function gbe.links_between, gbe.link_split_between');
