-- How each aid stands now. This is the one definition of the present state.
--
-- Trouble comes from the episodes that last, as alarms and broadcasts do, and from open faults that the ledger has yet
-- to see. It stands until it is put right. Good news lasts only while its report is fresh and something is listening.

create or replace view gbe.aton_status as
with faults as (
    select f.aton_id, array_agg(distinct f.kind) as kinds, array_agg(m.name) as functions
    from gbe_store.fault f left join gbe_store.monitored_function m on f.kind = any (m.fault_kinds)
    where f.ended is null and not f.withdrawn group by f.aton_id
), troubles as (
    select e.aton_id, array_agg(e.kind) as kinds, array_agg(m.name) as functions, bool_or(m.place > 3) as of_equipment
    from gbe_store.episode e
    left join gbe_store.monitored_function m on m.alarm_kind = e.kind and e.kind <> 'reported_fault'
    where e.ended is null group by e.aton_id
), cut_off as (
    select unnest(aton_ids) as aton_id, coalesce(last_began, began) as since from gbe_store.alarm
    where aton_id is null and ended is null and kind in ('link_down', 'mass_silence')
), aged as (
    select a.*, s.last_contact, s.last_report, s.latitude as fix_latitude, s.longitude as fix_longitude,
           s.fix_time, s.volts, s.temperature_c, s.heel_deg, s.racon as racon_now, s.light_degraded, s.doubt,
           f.kinds as reported, t.kinds as troubles, t.of_equipment,
           coalesce(s.contact_until > now(), false) as in_contact,
           case when a.light = 'none' or a.ais = 'virtual' then null
                when a.light_season is not null and not gbe_store.in_light_season(a.light_season, (select gbe.today())) then null
                when 'light' = any (f.functions || t.functions) then 'down'
                when s.light = 'down' or s.light_until > now() then coalesce(s.light, 'unknown')
                else 'unknown' end as light_now,
           case when not gbe_store.has_heel_sensor(a.heel_sensor, a.floating, a.serial) then null
                when s.heel_until > now() then coalesce(s.heel, 'unknown')
                else 'unknown' end as heel_now,
           case when not a.floating or a.ais = 'virtual' then null
                when 'location' = any (f.functions || t.functions) then 'out'
                when s.location = 'out' or s.location_until > now() then coalesce(s.location, 'unknown')
                else 'unknown' end as location_now,
           (select o.kind from gbe_store.out_of_service o
            where o.aton_id = a.id and o.began <= now() and coalesce(o.ended > now(), true) limit 1) as absence,
           exists (select from gbe.daemon_runs where running)
               and not coalesce(c.since >= s.last_contact and s.contact_until > now(), false) as is_watched
    from gbe_store.aton_now a
    left join gbe_store.aton_state s on s.aton_id = a.id
    left join faults f on f.aton_id = a.id
    left join troubles t on t.aton_id = a.id
    left join (select aton_id, max(since) as since from cut_off group by aton_id) c on c.aton_id = a.id
    where a.in_being
), judged as (
    select *,
           -- What holds whether or not anything is listening.
           case when absence is not null then absence
                when light_now = 'down' or 'light_down' = any (troubles) then 'light_down'
                when location_now = 'out' or 'off_position' = any (troubles) then 'off_position'
                when reported is not null then 'fault_reported'
                when ais = 'virtual' then null
                when last_contact is null and logged_since is not null then 'no_fault_reported'
                when last_contact is null then 'never_heard' end as on_record,
           case when ais = 'virtual' then 'virtual'
                when not in_contact then 'no_communication'
                when heel_now = 'alert' and troubles && '{heel,heel_limit}' then 'heel'
                when 'unknown' in (light_now, location_now) then 'unknown'
                when of_equipment then 'equipment_down'
                when light_degraded and light_now is not null then 'light_degraded'
                -- Heel tilts the beam, so it raises no alarm while no light is owed, and must hide no other trouble.
                when heel_now = 'alert' then 'heel_by_day'
                else 'working' end as as_heard
    from aged
)
select number, name, "group", category,
       coalesce(on_record, case when is_watched then as_heard else 'not_monitored' end) as state,
       case when not is_watched and light_now <> 'down' then 'unknown' else light_now end as light,
       case when not is_watched and heel_now <> 'alert' then 'unknown' else heel_now end as heel,
       case when not is_watched and location_now <> 'out' then 'unknown' else location_now end as location,
       in_contact, last_contact, last_report,
       latitude, longitude, fix_latitude, fix_longitude, fix_time,
       volts::numeric as volts, temperature_c::numeric as temperature_c, heel_deg::numeric as heel_deg, racon_now as racon,
       coalesce(light_degraded and light_now <> 'down', false) as light_degraded, doubt as position_doubt,
       coalesce(reported, '{}') as reported_faults, coalesce(on_record, as_heard) as last_known_state, district, owner
from judged;

call gbe_store.publish('gbe.aton_status', 'Each aid that is not retired, now.', $$
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    category: Its IALA category.
    state: The first that holds of: discontinued, seasonal, light_down, off_position, fault_reported (any other open fault), no_fault_reported (it has only a fault log), never_heard, not_monitored (no daemon runs, or the aid's link is lost), virtual, no_communication, heel, unknown, equipment_down (such as its racon), light_degraded, heel_by_day, working.
    light: lit, off (for the day), down (until it is seen lit) or unknown. While nothing listens to the aid, good news here and in heel and location is unknown. NULL for an aid with no light, or out of its light's season.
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
    last_known_state: The same as state, but for not_monitored it is what the aid's last reports amount to.
    district: The district that looks after it.
    owner: Who owns it.
$$);
