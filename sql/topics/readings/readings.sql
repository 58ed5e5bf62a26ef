-- The named numbers in reports, and each day's lowest, highest and mean of them.
-- A day is summed from the journal while that is there, and is stored just before the journal is dropped.

-- Three readings have columns of their own. The detour through numeric keeps 12.6 from becoming 12.600000381.
create or replace view gbe_store.reading as
select r.aton_id, r.time, r.source, n.name, n.value
from gbe_store.report r, lateral (
    select name, value::numeric::double precision
    from (values ('volts', r.volts), ('temperature_c', r.temperature_c), ('heel_deg', r.heel_deg)) own (name, value)
    where value is not null
    union all
    select key, value::double precision from jsonb_each(r.readings) where r.readings is not null
) n (name, value);

create or replace view gbe.readings as
select a.number, r.time as at, r.name, r.value,
       case r.source when 0 then 'controller' when 1 then 'telemetry' else 'ais ' || r.source end as source
from gbe_store.reading r join gbe_store.aton a on a.id = r.aton_id;

call gbe_store.publish('gbe.readings', 'The named numbers that aids have reported, for as long as the journal is kept.', $$
    number: The aid.
    at: When the reading was taken.
    name: What it is, with its unit: volts, temperature_c, heel_deg, or a name that its source gives, such as solar_a.
    value: The number, as it was reported. None is left out for looking false.
    source: controller, telemetry, or ais and the number of the message, as in gbe.reports.
$$);

create or replace function gbe_store.sum_up_readings(aid integer, since timestamptz, until timestamptz, zone text)
returns setof gbe_store.reading_day
language sql stable as $$
    select aid, (time at time zone zone)::date, min(value), max(value), avg(value::numeric)::double precision,
           count(*)::integer, name
    from gbe_store.reading where aton_id = aid and time >= since and time < until
    group by 2, name
$$;

-- Months of the journal are those of UTC, so one may go with half of a day. The fuller account of a day stands.
create or replace function gbe_store.keep_reading_days(until timestamptz) returns void
language sql as $$
    insert into gbe_store.reading_day as kept
    select d.* from gbe.time_zone() as zone, gbe_store.aton a, gbe_store.sum_up_readings(a.id, '-infinity', until, zone) d
    on conflict (aton_id, date, name) do update
        set (lowest, highest, mean, readings) = (excluded.lowest, excluded.highest, excluded.mean, excluded.readings)
        where excluded.readings > kept.readings
$$;

create or replace function gbe_store.reading_days(aid integer, first_day date, last_day date)
returns setof gbe_store.reading_day
language sql stable security definer set search_path = '' set jit = off as $$
    select distinct on (date, name) * from (
        select * from gbe_store.reading_day where aton_id = aid and date between first_day and last_day
        union all
        select * from gbe_store.sum_up_readings(aid, gbe.day_start(first_day), gbe.day_start(last_day + 1), gbe.time_zone())
    ) d
    order by date, name, readings desc
$$;

create or replace view gbe.reading_days as
select a.number, d.date, d.name, d.lowest, d.highest, d.mean, d.readings
from gbe_store.aton a, gbe_store.reading_days(a.id, '-infinity', 'infinity') d;

call gbe_store.publish('gbe.reading_days', 'Each day of each of an aid''s readings. It outlives the journal.', $$
    number: The aid.
    date: The day, in the configured zone.
    name: As in gbe.readings.
    lowest: The day's lowest value.
    highest: Its highest.
    mean: The mean of its readings.
    readings: How many there were.
$$);

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.reading_days');
