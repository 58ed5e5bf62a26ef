-- gbe.light_switching, summed up for every light in one pass over its days.

-- Nearly every switching lies within twelve hours of its own day's twilight. Only the rest need the view.
create or replace function gbe_store.switching_of_lights(since date, until date) returns table (
    number text, name text, "group" text, category smallint, interval_s integer, days integer, days_repeated integer,
    on_late_s float8, off_late_s float8, dark_s float8, wasted_s float8
)
language sql stable parallel safe security definer set search_path = '' set work_mem = '64MB' set jit = off as $$
    select a.number, a.name, a."group", a.category, h.interval_s, l.days, l.days_repeated, l.on_late_s, l.off_late_s,
           -- A switching is reported up to an interval after it happened, so only lateness beyond that is certain.
           -- A lamp that fails reads as switched off until dawn, but it has been dark no longer than it has been down.
           least(greatest(l.on_late_s - h.interval_s, 0) + greatest(-l.off_late_s, 0), nullif(l.longest_down_s, 0)),
           greatest(-l.on_late_s, 0) + greatest(l.off_late_s - h.interval_s, 0)
    from (
        select d.aton_id, count(*)::integer as days, (count(*) filter (where d.multiple_cycles))::integer as days_repeated,
               max(greatest(d.light_down_ms / 1000::float8, failed.for_s)) as longest_down_s,
               percentile_cont(0.5) within group (order by case when abs(t.on_s) <= 43200 then t.on_s when d.light_on is not null then (
                   select s.on_late_s from gbe.light_switching s join gbe_store.aton o using (number)
                   where (o.id, s.date) = (d.aton_id, d.date)) end) as on_late_s,
               percentile_cont(0.5) within group (order by case when failed.for_s > 0 and t.off_s > 0 then -failed.for_s
                                                                when abs(t.off_s) <= 43200 then t.off_s when d.light_off is not null then (
                   select s.off_late_s from gbe.light_switching s join gbe_store.aton o using (number)
                   where (o.id, s.date) = (d.aton_id, d.date)) end) as off_late_s
        from gbe_store.day d,
             lateral (select date_part('epoch', d.light_on - d.dark_start), date_part('epoch', d.light_off - d.dark_end))
                 as t (on_s, off_s),
             -- Tonight it went out, this morning or this evening, and has not come back.
             lateral (select case when d.date = (select gbe.today()) and coalesce(d.light_on < d.light_off, true)
                                       and (d.dark_end > now() or d.light_off > d.dark_start and d.dark_start > d.dark_end)
                                  then date_part('epoch', now() - d.light_off) end) as failed (for_s)
        where d.date between since and until and d.light_mode = 'night' and (d.light_on is not null or d.light_off is not null)
        group by d.aton_id
    ) l
    join gbe_store.aton a on a.id = l.aton_id
    -- The longest that it had in those days.
    join (select aton_id, max(interval_s) as interval_s
          from (select aton_id, interval_s, valid_from,
                       lead(valid_from, 1, 'infinity') over (partition by aton_id order by valid_from) as valid_until
                from gbe_store.aton_history) h
          where valid_from < (select gbe.day_start(until + 1)) and valid_until > (select gbe.day_start(since))
          group by aton_id) h on h.aton_id = a.id
    where not a.retired
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.switching_of_lights');
