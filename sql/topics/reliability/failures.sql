-- What counts as one failure. The rules follow the availability figures: whatever takes an outage's down
-- time out of them takes the failure out too, and whatever adds down time of its own adds a failure.

create or replace view gbe_store.corrected_day as
select d.aton_id, d.date, f.kind, f.measured_ms, gbe_store.within(f.measured_ms - f.correction_ms, f.owed_ms) as down_ms
from (select distinct aton_id, date from gbe_store.correction) c
join gbe_store.day d using (aton_id, date),
lateral (values ('light_down', d.light_down_ms, d.light_down_correction_ms, d.service_ms),
                ('off_position', d.off_position_ms, d.off_position_correction_ms, d.floating_ms))
    as f (kind, measured_ms, correction_ms, owed_ms)
where f.correction_ms <> 0;

-- Outages that cost service time, less those whose every day has been corrected to no down time.
create or replace view gbe_store.standing_outage as
with struck as materialized (
    select distinct e.aton_id, e.kind, e.began
    from gbe_store.corrected_day c
    cross join lateral (
        select * from gbe_store.episode e
        -- Those near the day, in any zone. gbe.day_start would take ten times as long.
        where (e.aton_id, e.kind) = (c.aton_id, c.kind) and e.began < c.date + 3
          and coalesce(e.ended > c.date - 2, true) offset 0
    ) e
    where c.down_ms = 0 and not exists (
        select from gbe_store.aid_day a
        where a.subject_id = e.aton_id
          and a.first_day between (e.began at time zone (select gbe.time_zone()))::date
              and coalesce(((e.ended - interval '1 ms') at time zone (select gbe.time_zone()))::date, 'infinity')
          and case e.kind when 'light_down' then a.light_down_ms else a.off_position_ms end > 0
        offset 0)
)
select e.* from gbe_store.episode e
where e.kind in ('light_down', 'off_position') and e.counted_ms > 0
  and not exists (select from struck s where (s.aton_id, s.kind, s.began) = (e.aton_id, e.kind, e.began));

-- `repaired` is NULL while it lasts, and if the aid was lifted or retired before it was seen to work again.
-- A `resumed` row is the rest of a failure that time out of service interrupted.
create or replace view gbe_store.failure as
with down_while_absent as (
    select * from gbe_store.out_of_service where kind = 'discontinued' and (select gbe_store.discontinued_is_down())
), interrupted as materialized (
    select e.aton_id, e.kind, e.began, o.id as absence_id, o.ended as back_at
    from gbe_store.out_of_service o
    join gbe_store.episode e on (e.aton_id, e.ended) = (o.aton_id, o.began)
    where e.kind in ('light_down', 'off_position') and e.counted_ms > 0
), resumption as (
    select aton_id, kind, back_at from interrupted
    union
    select aton_id, unnest(array['light_down', 'off_position']), ended from down_while_absent
), mended_while_absent as (
    select o.id as absence_id, k.kind, o.ended
    from down_while_absent o, unnest(array['light_down', 'off_position']) as k (kind)
    where not exists (select from gbe_store.episode e
                      where (e.aton_id, e.kind, e.began) = (o.aton_id, k.kind, o.ended) and e.counted_ms > 0)
), added as (
    select aton_id, kind, min(date) as first_day, max(date) as last_day, sum(down_ms)::bigint as down_ms
    from (select *, date - row_number() over (partition by aton_id, kind order by date)::integer as run
          from gbe_store.corrected_day where measured_ms = 0 and down_ms > 0) c
    group by aton_id, kind, run
)
select e.aton_id, e.kind, 'reported' as source, e.began, e.ended,
       case when i.absence_id is not null then m.ended when h.aton_id is null then e.ended end as repaired,
       r.aton_id is not null as resumed, e.counted_ms, e.alarm_id
from gbe_store.standing_outage e
left join interrupted i on (i.aton_id, i.kind, i.began) = (e.aton_id, e.kind, e.began)
left join mended_while_absent m on (m.absence_id, m.kind) = (i.absence_id, i.kind)
left join resumption r on (r.aton_id, r.kind, r.back_at) = (e.aton_id, e.kind, e.began)
left join gbe_store.aton_history h on (h.aton_id, h.valid_from) = (e.aton_id, e.ended) and h.retired
union all
select o.aton_id, k.kind, 'discontinued', o.began, o.ended, m.ended, false, null, null
from down_while_absent o
cross join (values ('light_down', 'light'), ('off_position', 'location')) as k (kind, function)
left join mended_while_absent m on (m.absence_id, m.kind) = (o.id, k.kind)
where not exists (select from interrupted i where (i.absence_id, i.kind) = (o.id, k.kind))
  and exists (
      select from gbe_store.stretch s
      where (s.aton_id, s.function, s.state) = (o.aton_id, k.function, 'discontinued')
        and s.ended > o.began and s.began < coalesce(o.ended, 'infinity')
      union all
      -- A day whose journal was gone before stretches were stored has only its totals.
      select from gbe_store.day d
      where d.aton_id = o.aton_id and d.off_position_service_ms is null
        and d.date between (o.began at time zone (select gbe.time_zone()))::date
                       and (coalesce(o.ended, now()) at time zone (select gbe.time_zone()))::date
        and case k.function when 'light' then d.discontinued_service_ms else d.discontinued_floating_ms end > 0)
union all
-- Down time added next to an outage's days only lengthens that outage.
select a.aton_id, a.kind, 'correction', t.began, t.ended, t.ended, false, a.down_ms, null
from added a, lateral (select gbe.day_start(a.first_day), gbe.day_start(a.last_day + 1)) as t (began, ended)
where not exists (
    select from gbe_store.day d
    where d.aton_id = a.aton_id and d.date in (a.first_day - 1, a.last_day + 1)
      and case a.kind when 'light_down' then d.light_down_ms > greatest(d.light_down_correction_ms, 0)
                      else d.off_position_ms > greatest(d.off_position_correction_ms, 0) end);

-- Outages that began with a reported fault. `reported` is when the authority heard of it, if the log says.
create or replace view gbe_store.outage_of_fault as
select aton_id, m.alarm_kind as kind, began, min(reported) as reported
from gbe_store.fault f join gbe_store.monitored_function m on f.kind = any (m.fault_kinds)
where not withdrawn
group by aton_id, m.alarm_kind, began;

create or replace view gbe.failures as
select a.number, a.name, a."group", a.category, f.kind,
       case when f.source = 'reported' and p.aton_id is not null then 'fault log' else f.source end as source,
       f.began, f.ended, f.counted_ms, f.alarm_id
from gbe_store.failure f join gbe_store.aton a on a.id = f.aton_id
left join gbe_store.outage_of_fault p on (p.aton_id, p.kind, p.began) = (f.aton_id, f.kind, f.began)
where not f.resumed;

call gbe_store.publish('gbe.failures', 'The failures that gbe.reliability counts.', $$
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    category: Its IALA category.
    kind: light_down or off_position.
    source: reported, by the aid; fault log, by a person; correction, for down time added where none was measured; or discontinued, if that counts as down.
    began: When it began. For a correction, the start of its first day.
    ended: When it ended, or the aid was taken out of service. NULL while it lasts.
    counted_ms: The service time or, off position, the calendar time that it cost, as measured or added. NULL for a discontinuation.
    alarm_id: Its alarm, which takes the milestones of its repair.
$$);

create or replace view gbe.integrity as
select a.number, a.name, a."group", a.category, e.kind, e.alarm_id, e.began,
       -- A weather message (8) says nothing of the aid.
       -- Searching the last day first spares most outages a search through every month of the journal.
       gbe_store.to_ms(e.began) - gbe_store.to_ms(coalesce(
           (select max(r.time) from gbe_store.report r
            where r.aton_id = e.aton_id and r.source <> 8 and r.time < e.began and r.time > e.began - interval '1 day'),
           (select max(r.time) from gbe_store.report r where r.aton_id = e.aton_id and r.source <> 8 and r.time < e.began))) as unseen_ms,
       gbe_store.to_ms(e.known_at) - gbe_store.to_ms(e.began) as to_know_ms,
       (select h.ais is not distinct from 'synthetic' from gbe_store.aton_history h
        where h.aton_id = e.aton_id and h.valid_from <= e.began order by h.valid_from desc limit 1) as synthetic,
       -- The router's answer may come a little after the end, but one after the next outage began is that one's.
       (select gbe_store.to_ms(min(b.acked_at)) - gbe_store.to_ms(e.began) from gbe_store.safety_broadcast b
        where (b.aton_id, b.kind) = (e.aton_id, e.kind) and b.acked_at >= e.began
          and b.acked_at < coalesce(e.ended + interval '1 minute', 'infinity')
          and not exists (select from gbe_store.episode n
                          where (n.aton_id, n.kind) = (e.aton_id, e.kind) and n.began > e.began and n.began <= b.acked_at)
       ) as to_broadcast_ms
from gbe_store.standing_outage e join gbe_store.aton a on a.id = e.aton_id
where not exists (select from gbe_store.outage_of_fault p where (p.aton_id, p.kind, p.began) = (e.aton_id, e.kind, e.began));

call gbe_store.publish('gbe.integrity', 'For each outage that the aid itself reported, how soon GBE knew and ships were told. In calendar time.', $$
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    category: Its IALA category.
    kind: light_down or off_position.
    alarm_id: Its alarm.
    began: When the outage began, by the aid's reports.
    unseen_ms: Since the report before. The fault itself can be this much older. NULL once the journal is gone.
    to_know_ms: From began until the report reached GBE.
    synthetic: Whether GBE was broadcasting the aid, so that a warning was owed.
    to_broadcast_ms: From began until the router first confirmed a broadcast with the warning. NULL if it never did.
$$);

create or replace function gbe.integrity_between(first_day date, last_day date, numbers text[] = null)
returns table (stage text, outages integer, mean_s float8, median_s float8, p95_s float8, longest_s float8, missing integer)
language sql stable security definer set search_path = '' set jit = off as $$
    with outage as materialized (
        select i.unseen_ms, i.to_know_ms, i.to_broadcast_ms, i.synthetic
        from gbe_store.day_range(first_day, last_day) r, gbe.integrity i
        where i.began >= r.since and i.began < r.until and (numbers is null or i.number in (select unnest(numbers)))
    )
    select s.stage, count(s.seconds)::integer, avg(s.seconds), percentile_cont(0.5) within group (order by s.seconds),
           percentile_cont(0.95) within group (order by s.seconds), max(s.seconds), (count(*) - count(s.seconds))::integer
    from outage o,
    lateral (values (1, 'since the report before', o.unseen_ms / 1000::float8, true),
                    (2, 'until GBE knew', o.to_know_ms / 1000::float8, true),
                    (3, 'until the first safety broadcast', o.to_broadcast_ms / 1000::float8, o.synthetic))
        as s (place, stage, seconds, applies)
    where s.applies
    group by s.place, s.stage order by s.place
$$;
comment on function gbe.integrity_between is
    'Sums up gbe.integrity for the outages that began on these days. missing counts those without that time.';

call gbe_store.allow('gbe_reader', 'execute on function gbe.integrity_between');
