-- The days as they are stored, under the names of the TeViNSA report's tables 1 to 3.

create or replace view gbe.day_sum as
select d.number, d.date, d.aton_id,
       d.monitored_ms as daydur, d.service_ms as servicedur, d.light_mode as light_active,
       d.dark_end as darkend, d.dark_start as darkstart,
       d.sessions_readable as stateoknum, d.no_contact_ms as nocomdur,
       d.light_down_ms as lighterrdur, d.light_down_correction_ms as lighterrcorr,
       d.light_unknown_ms as lightnkdur, d.light_unknown_correction_ms as lightnkcrr,
       d.heel_alert_ms as heelerrdur, d.heel_alert_correction_ms as heelerrcorr,
       d.heel_unknown_ms as heelnkdur, d.heel_unknown_correction_ms as heelnkcorr,
       d.off_position_ms as outareadur, d.off_position_correction_ms as outareacorr,
       d.location_unknown_ms as locnkdur, d.location_unknown_correction_ms as locnkcorr,
       d.sessions_no_fix as nolocnum, d.no_ais_ms as noaisdur, d.sessions_begun as totalsess,
       d.light_on as lighton, d.light_off as lightoff, d.multiple_cycles as oomult,
       d.missing_flashers as missingflst,
       d.ais_sent as aisoknum, d.ais_unsent as aiserrnum, d.ais_acked as aisacknum, d.ais_nacked as aisnacknum,
       d.ais_delays_too_big as aisdlytoobig, d.ais_delay_sum_ms as aisdelaysum,
       d.ais_delay_square_sum_ms2 as aisdrmssum, d.ais_with_safety_text as safmessnum,
       d.ais_m12 as aism12num, d.ais_m14 as aism14num,
       d.ais_timed_out as aistimeoutnum, d.ais_delays as aisdelaynum, d.ais_heard as aisheardnum,
       d.sessions_off_position as outareanum, d.heel_service_ms as heelservicedur, d.floating_ms as floatingdur,
       d.seasonal_ms as seasonaldur, d.discontinued_ms as discontinueddur,
       d.discontinued_service_ms as discontinuedservicedur, d.discontinued_floating_ms as discontinuedfloatingdur,
       d.needs_review, d.light_unknown_correction_ms as lightnkcorr,
       d.down_off_position_ms, d.down_location_unknown_ms, d.unknown_off_position_ms, d.unknown_location_unknown_ms,
       d.logged_ms, d.fixes_outside, d.fixes_doubted,
       d.off_position_service_ms, d.location_unknown_service_ms, d.daymark_down_ms, d.daymark_unknown_ms
from gbe_store.every_day d;

call gbe_store.publish('gbe.day_sum', 'What was measured, for each aid and day. Durations are milliseconds, before correction.', $$
    number: The aid's number.
    date: The day, in the configured zone.
    aton_id: The aid's internal id, which never changes.
    daydur: The monitored part of the day, so far.
    servicedur: Monitored time in which the light was owed.
    light_active: When the light is owed: night, always or none.
    darkend: When the morning's service time ended.
    darkstart: When the evening's service time began.
    stateoknum: Sessions completed with a readable status.
    nocomdur: Monitored time without contact.
    lighterrdur: Service time in which the light was down.
    lighterrcorr: Correction, subtracted from lighterrdur.
    lightnkdur: Service time in which the light's state was not known.
    lightnkcrr: Correction, subtracted from lightnkdur.
    heelerrdur: Service time under a heel alert.
    heelerrcorr: Correction, subtracted from heelerrdur.
    heelnkdur: Service time in which the heel was not known.
    heelnkcorr: Correction, subtracted from heelnkdur.
    outareadur: Time off position.
    outareacorr: Correction, subtracted from outareadur.
    locnkdur: Time in which the location was not known.
    locnkcorr: Correction, subtracted from locnkdur.
    nolocnum: Readable sessions whose newest status had no fix.
    noaisdur: Time from the failure of a synthetic AIS message to the next acknowledgement.
    totalsess: Sessions begun.
    lighton: When the light last came on.
    lightoff: When the light first went off.
    oomult: Whether the light went on or off more than once.
    missingflst: Flasher states missing from readable sessions.
    aisoknum: Synthetic AIS messages written to the router.
    aiserrnum: Synthetic AIS messages that could not be written.
    aisacknum: Messages that the router acknowledged.
    aisnacknum: Messages that the router refused.
    aisdlytoobig: Delays from fix to acknowledgement of over 59.5 s.
    aisdelaysum: Sum of the delays from fix to acknowledgement.
    aisdrmssum: Sum of the squares of those delays, in square milliseconds.
    safmessnum: Messages composed with a safety text.
    aism12num: Addressed safety messages (12) that the shore network sent.
    aism14num: Broadcast safety messages (14) that the shore network sent.
    aistimeoutnum: Messages that the router did not answer in time.
    aisdelaynum: How many delays aisdelaysum holds.
    aisheardnum: Broadcasts that a receiver heard on the air.
    outareanum: Readable sessions whose newest status was off position.
    heelservicedur: The part of servicedur in which the aid had a heel sensor.
    floatingdur: The part of daydur in which the aid was a floating one.
    seasonaldur: Time lifted for the season. It is no part of daydur.
    discontinueddur: Time temporarily discontinued. It is no part of daydur.
    discontinuedservicedur: The part of discontinueddur in which the light would have been owed.
    discontinuedfloatingdur: The part of discontinueddur in which the aid was a floating one.
    needs_review: Whether late data has changed the day since it was corrected, or a reported fault could not be counted in it.
    lightnkcorr: The same as lightnkcrr, spelt like the other corrections.
    down_off_position_ms: Time that is in both lighterrdur and outareadur.
    down_location_unknown_ms: Time that is in both lighterrdur and locnkdur.
    unknown_off_position_ms: Time that is in both lightnkdur and outareadur.
    unknown_location_unknown_ms: Time that is in both lightnkdur and locnkdur.
    logged_ms: The part of daydur that rests on the fault log alone.
    fixes_outside: Believed fixes that lay outside the guard ring.
    fixes_doubted: Fixes that were doubted.
    off_position_service_ms: The part of outareadur that lies in service time. NULL where an earlier release did not store it.
    location_unknown_service_ms: The same for locnkdur.
    daymark_down_ms: Time in which the daymark was down.
    daymark_unknown_ms: Time in which the daymark's state was not known.
$$);

-- A part's share of a whole, and the share that is left after a loss. Both are NULL if the whole is 0.
create or replace function gbe_store.share(part double precision, whole double precision) returns double precision
language sql immutable parallel safe
return part / nullif(whole, 0);

create or replace function gbe_store.share_left(lost double precision, whole double precision) returns double precision
language sql immutable parallel safe
return greatest(whole - lost, 0) / nullif(whole, 0);

create or replace function gbe_store.within(value bigint, most bigint) returns bigint
language sql immutable parallel safe
return least(greatest(value, 0), most);

-- GBE's corrected uptime over some days, and their length so far and since it first ran.
create or replace function gbe_store.uptime_between(first_day date, last_day date)
returns table (uptime_ms bigint, length_ms bigint)
language plpgsql stable parallel safe rows 1 cost 2000 security definer set search_path = '' as $$
declare
    first_ran timestamptz;
    measured_until timestamptz;
    zone text := (select gbe_store.unambiguous_zone(time_zone) from gbe_store.setting);
begin
    -- A live daemon's uptime is counted up to its last heartbeat, so the day must be too.
    select min(r.began),
           coalesce(max(r.last_seen) filter (where not r.stopped and r.last_seen >= now() - interval '5 s'), now())
    into first_ran, measured_until
    from gbe_store.run r;
    length_ms := 0;
    if first_ran is not null then
        length_ms := greatest(0,
            gbe_store.to_ms(least(gbe_store.day_start_in(zone, last_day + 1), measured_until))
            - gbe_store.to_ms(least(greatest(gbe_store.day_start_in(zone, first_day), first_ran), measured_until)));
    end if;
    select coalesce(sum(u.uptime_ms - u.uptime_correction_ms), 0) into uptime_ms
    from gbe_store.uptime_day u
    where u.date between first_day and last_day;
    uptime_ms := gbe_store.within(uptime_ms, length_ms);
    return next;
end
$$;

create or replace view gbe.gbe_uptime as
select c.date, coalesce(u.uptime_ms, 0) as passupt, coalesce(u.uptime_correction_ms, 0) as uptcorrect,
       t.length_ms as daydur, gbe_store.share(t.uptime_ms, t.length_ms) as gbe
from (select (min(began) at time zone gbe.time_zone())::date from gbe_store.run) as r (first_day)
cross join generate_series(0, gbe.today() - r.first_day) as n
cross join lateral (select r.first_day + n) as c (date)
cross join gbe_store.uptime_between(c.date, c.date) t
left join gbe_store.uptime_day u on u.date = c.date;

call gbe_store.publish('gbe.gbe_uptime', 'GBE''s own uptime, for every day since it first ran.', $$
    date: The day, in the configured zone.
    passupt: Milliseconds in which a daemon was active.
    uptcorrect: Correction, subtracted from passupt.
    daydur: Milliseconds in the day, so far and since GBE first ran.
    gbe: Corrected uptime / daydur.
$$);

call gbe_store.allow('gbe_reader',
    'execute on function gbe_store.share, gbe_store.share_left, gbe_store.within, gbe_store.uptime_between');
