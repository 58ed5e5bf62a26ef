-- How each aid stands now.

-- Good news lasts only until its report goes stale, also when no daemon is running to say so.
create or replace view gbe.aton_status as
with aged as (
    select a.*, s.last_contact, s.last_report, s.latitude as fix_latitude, s.longitude as fix_longitude,
           s.fix_time, s.volts, s.temperature_c, s.heel_deg, s.racon as racon_now, s.light_degraded, s.doubt, f.kinds as reported,
           coalesce(s.contact_until > now(), false) as in_contact,
           case when a.light = 'none' or a.ais = 'virtual' then null
                when f.kinds && '{unlit,light-unreliable,missing}' then 'down'
                when s.light = 'down' or s.light_until > now() then coalesce(s.light, 'unknown')
                else 'unknown' end as light_now,
           case when not gbe_store.has_heel_sensor(a.heel_sensor, a.floating, a.serial) then null
                when s.heel_until > now() then coalesce(s.heel, 'unknown')
                else 'unknown' end as heel_now,
           case when not a.floating or a.ais = 'virtual' then null
                when f.kinds && '{off-station,missing}' then 'out'
                when s.location = 'out' or s.location_until > now() then coalesce(s.location, 'unknown')
                else 'unknown' end as location_now,
           (select o.kind from gbe_store.out_of_service o
            where o.aton_id = a.id and o.began <= now() and coalesce(o.ended > now(), true) limit 1) as absence
    from gbe_store.aton a left join gbe_store.aton_state s on s.aton_id = a.id
    left join (select aton_id, array_agg(distinct kind) as kinds from gbe_store.fault
               where ended is null and not withdrawn group by aton_id) f on f.aton_id = a.id
    where not a.retired
)
select number, name, "group", category,
       case when absence is not null then absence
            when light_now = 'down' then 'light_down'
            when location_now = 'out' then 'off_position'
            when reported is not null then 'fault_reported'
            when ais = 'virtual' then 'virtual'
            when last_contact is null and logged_since is not null then 'no_fault_reported'
            when last_contact is null then 'never_heard'
            when not in_contact then 'no_communication'
            when heel_now = 'alert' then 'heel'
            when 'unknown' in (light_now, location_now) then 'unknown'
            when light_degraded and light_now is not null then 'light_degraded'
            else 'working' end as state,
       light_now as light, heel_now as heel, location_now as location, in_contact, last_contact, last_report,
       latitude, longitude, fix_latitude, fix_longitude, fix_time,
       volts::numeric as volts, temperature_c::numeric as temperature_c, heel_deg::numeric as heel_deg, racon_now as racon,
       coalesce(light_degraded and light_now <> 'down', false) as light_degraded, doubt as position_doubt,
       coalesce(reported, '{}') as reported_faults
from aged;

call gbe_store.publish('gbe.aton_status', 'Each aid that is not retired, now.', $$
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    category: Its IALA category.
    state: The first that holds of: discontinued, seasonal, light_down, off_position, fault_reported (one that does not count), virtual, no_fault_reported (it has only a fault log), never_heard, no_communication, heel, unknown, light_degraded, working.
    light: lit, off (for the day), down or unknown. NULL for an aid with no light.
    heel: upright, alert or unknown. NULL without a heel sensor.
    location: in, out (of its guard ring) or unknown. NULL for a fixed aid.
    in_contact: Whether its last completed session is within its timeout.
    last_contact: When that session arrived.
    last_report: The time of its newest report.
    latitude: Assigned position, in degrees north.
    longitude: Assigned position, in degrees east.
    fix_latitude: Its last believed fix, in degrees north.
    fix_longitude: Its last believed fix, in degrees east.
    fix_time: When that fix was taken.
    volts: The last supply voltage it gave.
    temperature_c: The last temperature it gave, in degrees Celsius.
    heel_deg: The heel angle in its newest report.
    racon: The last racon state it gave: unmonitored, working or error.
    light_degraded: Whether a flasher had failed, was missing or warned when its light last showed.
    position_doubt: Why its newest fix is doubted. NULL if it is not.
    reported_faults: The kinds of its open faults in the fault log.
$$);
