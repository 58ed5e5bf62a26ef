-- What lies behind a poor figure: the TeViNSA report's figures 7 to 9, and its ten AIS counters.

-- Vincenty's inverse method on WGS 84. It settles everywhere but within a degree of the antipode,
-- where the distance is still right to half a per cent.
create or replace function gbe_store.geodesic(
    from_latitude float8, from_longitude float8, to_latitude float8, to_longitude float8,
    out distance_m float8, out bearing_deg float8
) language plpgsql immutable strict parallel safe as $$
declare
    flattening constant float8 := 1 / 298.257223563::float8;
    polar_radius_m constant float8 := 6378137 * (1 - flattening);
    reduced_from constant float8 := atan2((1 - flattening) * sind(from_latitude), cosd(from_latitude));
    reduced_to constant float8 := atan2((1 - flattening) * sind(to_latitude), cosd(to_latitude));
    sines constant float8 := sin(reduced_from) * sin(reduced_to);
    cosines constant float8 := cos(reduced_from) * cos(reduced_to);
    longitude_gap constant float8 := radians(to_longitude - from_longitude);
    lambda float8 := longitude_gap;
    previous float8;
    east float8;
    north float8;
    arc float8;
    sin_azimuth float8;
    cos2_azimuth float8;
    cos_mid float8;
    c float8;
    u2 float8;
    b float8;
begin
    for step in 1..50 loop
        east := cos(reduced_to) * sin(lambda);
        north := cos(reduced_from) * sin(reduced_to) - sin(reduced_from) * cos(reduced_to) * cos(lambda);
        arc := atan2(sqrt(east ^ 2 + north ^ 2), sines + cosines * cos(lambda));
        if arc < 1e-13 then
            distance_m := 0;
            return;
        end if;
        sin_azimuth := cosines * sin(lambda) / sin(arc);
        cos2_azimuth := 1 - sin_azimuth ^ 2;
        cos_mid := case when cos2_azimuth > 1e-15 then cos(arc) - 2 * sines / cos2_azimuth else 0 end;
        c := flattening / 16 * cos2_azimuth * (4 + flattening * (4 - 3 * cos2_azimuth));
        previous := lambda;
        lambda := longitude_gap + (1 - c) * flattening * sin_azimuth
                  * (arc + c * sin(arc) * (cos_mid + c * cos(arc) * (2 * cos_mid ^ 2 - 1)));
        exit when abs(lambda - previous) < 1e-14;
    end loop;
    u2 := cos2_azimuth * (1 / (1 - flattening) ^ 2 - 1);
    b := u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2)));
    distance_m := polar_radius_m * (1 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2))))
        * (arc - b * sin(arc) * (cos_mid + b / 4 * (cos(arc) * (2 * cos_mid ^ 2 - 1)
                                 - b / 6 * cos_mid * (4 * sin(arc) ^ 2 - 3) * (4 * cos_mid ^ 2 - 3))));
    bearing_deg := atan2d(east, north) + 360;
    bearing_deg := bearing_deg - 360 * floor(bearing_deg / 360);
end
$$;

create or replace view gbe.position_offsets as
select a.number, a.name, a."group", s.fix_time, g.distance_m, a.guard_radius_m, g.bearing_deg,
       g.distance_m * cosd(coalesce(g.bearing_deg, 0)) as north_m,
       g.distance_m * sind(coalesce(g.bearing_deg, 0)) as east_m,
       s.latitude, s.longitude, a.latitude as assigned_latitude, a.longitude as assigned_longitude, a.floating
from gbe_store.aton a
join gbe_store.aton_state s on s.aton_id = a.id
cross join gbe_store.geodesic(a.latitude, a.longitude, s.latitude, s.longitude) g
where s.latitude is not null and not a.retired;

call gbe_store.publish('gbe.position_offsets', 'How far each aid''s last fix lies from its assigned position.', $$
    number: The aid's number.
    name: Its name.
    group: Its region or fairway.
    fix_time: When the fix was taken. It may be old.
    distance_m: Metres from the assigned position, on WGS 84.
    guard_radius_m: The radius of the guard ring.
    bearing_deg: True bearing from the assigned position. NULL at no distance.
    north_m: The northward part of the distance.
    east_m: The eastward part of the distance.
    latitude: The fix's latitude.
    longitude: The fix's longitude.
    assigned_latitude: The assigned latitude.
    assigned_longitude: The assigned longitude.
    floating: Whether it is a floating aid.
$$);

create or replace view gbe.fix_history as
select d.number, d.date, d.floating_ms,
       c.off_position_ms::bigint, gbe_store.share(c.off_position_ms, d.floating_ms) as off_position_share,
       c.location_unknown_ms::bigint, gbe_store.share(c.location_unknown_ms, d.floating_ms) as location_unknown_share,
       d.sessions_readable as measurements,
       d.sessions_off_position as off_position_measurements,
       gbe_store.share(d.sessions_off_position, d.sessions_readable) as off_position_measurement_share,
       d.sessions_no_fix as no_fix_measurements,
       gbe_store.share(d.sessions_no_fix, d.sessions_readable) as no_fix_measurement_share,
       d.fixes_outside, d.fixes_doubted
from gbe_store.every_day d, lateral (
    select gbe_store.corrected(d.off_position_ms, d.off_position_correction_ms, d.floating_ms),
           gbe_store.corrected_beside(d.location_unknown_ms, d.location_unknown_correction_ms, d.floating_ms,
                                      d.off_position_ms, d.off_position_correction_ms)
) as c (off_position_ms, location_unknown_ms)
where d.floating_ms > 0;

call gbe_store.publish('gbe.fix_history', 'Each floating aid''s position measurements, by day.', $$
    number: The aid's number.
    date: The day.
    floating_ms: Monitored time as a floating aid.
    off_position_ms: Corrected time off position.
    off_position_share: Its share of floating_ms.
    location_unknown_ms: Corrected time in which the location was not known.
    location_unknown_share: Its share of floating_ms.
    measurements: Readable sessions.
    off_position_measurements: Those that said off position.
    off_position_measurement_share: Their share of the measurements.
    no_fix_measurements: Those without a fix.
    no_fix_measurement_share: Their share of the measurements.
    fixes_outside: Single believed fixes outside the guard ring, whether or not the aid was off position.
    fixes_doubted: Fixes that were doubted.
$$);

create or replace function gbe_store.deviation(count integer, sum float8, square_sum float8) returns float8
language sql immutable parallel safe
return sqrt(greatest(square_sum - count * gbe_store.share(sum, count) ^ 2, 0) / nullif(count, 0));

-- The reporting interval at the end of a day.
create or replace function gbe_store.interval_on(aid integer, day date) returns integer
language sql stable parallel safe
return (select h.interval_s from gbe_store.aton_history h
        where h.aton_id = aid and h.valid_from < gbe.day_start(day + 1) order by h.valid_from desc limit 1);

create or replace view gbe.communication_history as
select d.number, d.date, d.sessions_begun as sessions, h.interval_s,
       gbe_store.share(d.sessions_begun, (d.monitored_ms - d.logged_ms) / (h.interval_s * 1000::float8)) as session_rate,
       d.no_contact_ms, c.gprs_sum as gprs, c.ais_sum as ais,
       m.mean_ms as ais_delay_mean_ms, v.deviation_ms as ais_delay_deviation_ms,
       -- 99.8% of a normal distribution lies below this many standard deviations.
       m.mean_ms + 2.878 * v.deviation_ms as ais_delay_99_8_ms,
       d.ais_delays_too_big, gbe_store.share(d.ais_delays_too_big, d.ais_delays) as ais_delay_too_big_share
from gbe_store.every_day d
left join gbe_store.aid_day c on (c.subject_id, c.first_day) = (d.aton_id, d.date)
cross join lateral (select gbe_store.share(d.ais_delay_sum_ms, d.ais_delays)) as m (mean_ms)
cross join lateral (select gbe_store.deviation(d.ais_delays, d.ais_delay_sum_ms, d.ais_delay_square_sum_ms2)) as v (deviation_ms)
cross join lateral (select gbe_store.interval_on(d.aton_id, d.date)) as h (interval_s)
where c.subject_id is not null or d.monitored_ms > 0;

call gbe_store.publish('gbe.communication_history', 'Each aid''s sessions and AIS delays, by day.', $$
    number: The aid's number.
    date: The day.
    sessions: Sessions begun.
    interval_s: The reporting interval at the end of that day.
    session_rate: Sessions / those that the interval calls for. Extra sessions take it above 1.
    no_contact_ms: Monitored time without contact.
    gprs: The day's GPRS availability.
    ais: The day's AIS availability.
    ais_delay_mean_ms: The mean delay from fix to acknowledgement.
    ais_delay_deviation_ms: Its standard deviation.
    ais_delay_99_8_ms: The delay that 99.8% would stay under, if delays were normally distributed.
    ais_delays_too_big: Delays of over 59.5 s.
    ais_delay_too_big_share: Their share of all delays.
$$);

-- The first leg comes from the journal, so that aids which GBE does not broadcast have it too.
create or replace view gbe.delay_history as
select a.number, d.date, g.fixes as gprs_delays, g.mean_ms as gprs_delay_mean_ms, g.deviation_ms as gprs_delay_deviation_ms,
       g.median_ms as gprs_delay_median_ms, g.longest_ms as gprs_delay_longest_ms, g.too_big as gprs_delays_too_big,
       d.ais_leg_delays, gbe_store.share(d.ais_leg_sum_ms, d.ais_leg_delays) as ais_leg_mean_ms,
       gbe_store.deviation(d.ais_leg_delays, d.ais_leg_sum_ms, d.ais_leg_square_sum_ms2) as ais_leg_deviation_ms
from gbe_store.day d
join gbe_store.aton a on a.id = d.aton_id
cross join lateral (
    select count(*)::integer, avg(ms), stddev_pop(ms), percentile_cont(0.5) within group (order by ms), max(ms),
           (count(*) filter (where ms > 59500))::integer
    from (
        -- Each session's newest fix, the first time that it came. A backlog's older fixes were never to be broadcast.
        select greatest(gbe_store.to_ms(min(arrived)) - gbe_store.to_ms(fix_time), 0)::float8
        from (select r.arrived, max(r.fix_time) as fix_time from gbe.reports r
              where r.number = a.number and r.source not like 'ais%' and r.latitude is not null and r.fix_time is not null
                and r.time >= gbe.day_start(d.date) and r.time < gbe.day_start(d.date + 1)
              group by r.arrived) newest
        group by fix_time
    ) as delay (ms)
) as g (fixes, mean_ms, deviation_ms, median_ms, longest_ms, too_big)
where g.fixes > 0 or d.ais_leg_delays > 0;

call gbe_store.publish('gbe.delay_history', 'The two legs of a fix''s way to the ships, for each aid and day.', $$
    number: The aid's number.
    date: The day.
    gprs_delays: Fixes whose delay until they reached GBE is known. 0 once the journal is gone.
    gprs_delay_mean_ms: The mean delay from fix to arrival.
    gprs_delay_deviation_ms: Its standard deviation.
    gprs_delay_median_ms: Its median.
    gprs_delay_longest_ms: The longest.
    gprs_delays_too_big: Fixes that were over 59.5 s old when they arrived.
    ais_leg_delays: Fixes whose first broadcast was acknowledged.
    ais_leg_mean_ms: The mean delay from arrival to that acknowledgement.
    ais_leg_deviation_ms: Its standard deviation.
$$);

create or replace view gbe.ais_chain as
select a.number, d.date, d.ais_sent + d.ais_unsent as composed, d.ais_sent as sent, d.ais_acked as acked,
       d.ais_nacked as nacked, d.ais_delays_too_big as delays_too_big, d.ais_delay_sum_ms as delay_sum_ms,
       d.ais_delay_square_sum_ms2 as delay_square_sum_ms2, d.ais_with_safety_text as with_safety_text,
       d.ais_m12 as m12, d.ais_m14 as m14,
       d.ais_timed_out as timed_out, d.ais_delays as delays, d.ais_heard as heard, d.no_ais_ms
from gbe_store.day d
join gbe_store.aton a on a.id = d.aton_id
where greatest(d.ais_sent, d.ais_unsent, d.ais_m12, d.ais_m14, d.ais_heard, d.no_ais_ms) > 0;

call gbe_store.publish('gbe.ais_chain', 'How far each aid''s synthetic AIS messages got, by day.', $$
    number: The aid's number.
    date: The day on which they were composed.
    composed: Messages composed.
    sent: Those written to the router.
    acked: Those that it acknowledged.
    nacked: Those that it refused.
    delays_too_big: Delays from fix to acknowledgement of over 59.5 s.
    delay_sum_ms: The sum of all delays.
    delay_square_sum_ms2: The sum of their squares.
    with_safety_text: Messages composed with a safety text.
    m12: Addressed safety messages that the shore network sent.
    m14: Broadcast safety messages that the shore network sent.
    timed_out: Messages that the router did not answer in time.
    delays: How many delays were measured.
    heard: Broadcasts that a receiver heard on the air.
    no_ais_ms: Time from a message's failure to the next acknowledgement.
$$);

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.geodesic, gbe_store.deviation, gbe_store.interval_on');
