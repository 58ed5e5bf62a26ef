-- Why a light that works may not be seen: how far its buoy heels, and when it switches.

create or replace function gbe_store.heel_angles(wanted_number text, day date) returns table (degrees float8)
language sql stable parallel safe
begin atomic
    select abs(r.heel_deg)::float8 from gbe.reports r
    where r.number = wanted_number and r.heel_deg is not null
      and r.time >= gbe.day_start(day) and r.time < gbe.day_start(day + 1);
end;

create or replace view gbe.heel_history as
select a.number, d.date, h.*
from gbe_store.day d
join gbe_store.aton a on a.id = d.aton_id
cross join lateral (
    select count(*)::integer as reports, avg(degrees) as mean_deg, stddev_pop(degrees) as deviation_deg,
           percentile_cont(0.5) within group (order by degrees) as median_deg,
           percentile_disc(0.95) within group (order by degrees) as p95_deg, max(degrees) as greatest_deg
    from gbe_store.heel_angles(a.number, d.date)
    having count(*) > 0
) h;

call gbe_store.publish('gbe.heel_history', 'The heel angles that each aid reported, by day, while the journal has them.', $$
    number: The aid's number.
    date: The day.
    reports: Reports with an angle, by day as well as by night.
    mean_deg: Their mean, in degrees from upright.
    deviation_deg: Their standard deviation.
    median_deg: Their median.
    p95_deg: The angle that 95% of them did not exceed.
    greatest_deg: The greatest.
$$);

create or replace view gbe.heel_spread as
select a.number, d.date, h.from_deg, h.from_deg + 5 as below_deg, h.reports
from gbe_store.day d
join gbe_store.aton a on a.id = d.aton_id
cross join lateral (
    select 5 * floor(least(degrees, 180) / 5)::integer as from_deg, count(*)::integer as reports
    from gbe_store.heel_angles(a.number, d.date) group by 1
) h;

call gbe_store.publish('gbe.heel_spread', 'The angles of gbe.heel_history in bands of 5 degrees, which add up over days.', $$
    number: The aid's number.
    date: The day.
    from_deg: The band's least angle.
    below_deg: Where the next band begins.
    reports: Reports with an angle in it.
$$);

-- Far north, a light can switch on the other side of midnight from its twilight.
create or replace view gbe.light_switching as
select a.number, d.date, t.dawn, d.light_off, date_part('epoch', d.light_off - t.dawn) as off_late_s,
       t.dusk, d.light_on, date_part('epoch', d.light_on - t.dusk) as on_late_s,
       d.multiple_cycles as repeated, gbe_store.interval_on(d.aton_id, d.date) as interval_s
from gbe_store.day d
join gbe_store.aton a on a.id = d.aton_id
cross join lateral (
    select coalesce(min(n.dark_end) filter (where (n.dark_end - d.light_off) between '-12 hours' and '12 hours'), d.dark_end),
           coalesce(max(n.dark_start) filter (where (n.dark_start - d.light_on) between '-12 hours' and '12 hours'), d.dark_start)
    from gbe_store.every_day n where n.aton_id = d.aton_id and n.date between d.date - 1 and d.date + 1
) as t (dawn, dusk)
where d.light_on is not null or d.light_off is not null;

call gbe_store.publish('gbe.light_switching', 'When each light went off and on, against twilight, on days on which it did.', $$
    number: The aid's number.
    date: The day.
    dawn: The end of service time nearest to light_off. NULL where there is none, as for a light that is always owed.
    light_off: The day's first report that it had gone off, or failed.
    off_late_s: Seconds from dawn to light_off. Negative means too early, which costs service time.
    dusk: The start of service time nearest to light_on.
    light_on: The day's last report that it had come on.
    on_late_s: Seconds from dusk to light_on. Positive means too late, which costs service time.
    repeated: Whether it went on or off more than once, as with a faulty daylight switch.
    interval_s: The reporting interval. A switching can be this much older than its report.
$$);

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.heel_angles');
