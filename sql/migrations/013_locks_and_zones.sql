-- Locks that no reader can take, and mending what SQL stored while it took EET, CET, MET and WET for fixed offsets.

create table gbe_store.write_gate (
    table_name text primary key
);

drop function if exists gbe_store.day_writers_lock;

do $$
declare
    -- The colon makes PostgreSQL look for a zone, and not for an abbreviation.
    zone text := (select ':' || time_zone from gbe_store.setting where time_zone in ('EET', 'CET', 'MET', 'WET'));
begin
    if zone is null then
        return;
    end if;

    -- In summer, each day's uptime was counted from one o'clock.
    update gbe_store.uptime_day set uptime_ms = 0;
    insert into gbe_store.uptime_day (date, uptime_ms)
    select day::date, sum(round(date_part('epoch', upper(part) - lower(part)) * 1000))
    from unnest((select range_agg(tstzrange(began, last_seen)) from gbe_store.run)) as running,
         generate_series(date_trunc('day', lower(running) at time zone zone), upper(running) at time zone zone,
                         interval '1 day') as day,
         lateral (select running * tstzrange(day at time zone zone, (day + interval '1 day') at time zone zone))
             as p (part)
    where not isempty(part)
    group by day
    on conflict (date) do update set uptime_ms = excluded.uptime_ms;

    -- The floor lay at one o'clock too. The next midnight is the first from which the journal is whole.
    update gbe_store.setting
    set journal_floor = (date_trunc('day', journal_floor at time zone zone) + interval '1 day') at time zone zone
    where (journal_floor at time zone zone)::time <> '00:00';

    -- Working a summer's day out again emptied the day before it. The journal brings those back.
    insert into gbe_store.pending_change (aton_id, since, replayed)
    select o.aton_id, min(closed.date::timestamp at time zone zone), true
    from gbe_store.opening o, gbe_store.setting s, lateral (select (o.midnight at time zone zone)::date - 1) as closed (date)
    where closed.date::timestamp at time zone zone >= coalesce(s.journal_floor, '-infinity')
      and not exists (select from gbe_store.day d
                      where (d.aton_id, d.date) = (o.aton_id, closed.date) and d.light_mode is not null)
    group by o.aton_id;
end
$$;
