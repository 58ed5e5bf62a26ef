-- An aid's day in the shape of gbe_store.period_sum, so that a period can be put together from stored years,
-- stored months and single days.

-- Late data can leave a correction too large for its day, so each corrected time is held within bounds.
-- Nearly every day has no correction, and is spared the arithmetic.
create or replace function gbe_store.corrected(measured_ms integer, correction_ms integer, whole_ms integer) returns integer
language sql immutable parallel safe
return case correction_ms when 0 then measured_ms else least(greatest(measured_ms - correction_ms, 0), whole_ms) end;

-- Not-known time, which has to fit beside the corrected down time.
create or replace function gbe_store.corrected_beside(
    measured_ms integer, correction_ms integer, whole_ms integer, down_ms integer, down_correction_ms integer
) returns integer
language sql immutable parallel safe
return case correction_ms | down_correction_ms when 0 then measured_ms
       else least(greatest(measured_ms - correction_ms, 0),
                  whole_ms - gbe_store.corrected(down_ms, down_correction_ms, whole_ms)) end;

-- Time in which anything was wrong on a corrected day. Nobody knows which part of a time was corrected, so an
-- overlap shrinks by the larger of its two corrections, and stays within what the corrected times allow.
-- It looks the day up itself, or every day that is read would first be copied for it.
create or replace function gbe_store.corrected_failure(
    aid integer, day date, out failed_ms bigint, out failed_or_unknown_ms bigint
) language plpgsql stable parallel safe security definer set search_path = '' as $$
declare
    d gbe_store.day := (select stored from gbe_store.day stored where (stored.aton_id, stored.date) = (aid, day));
    down integer := gbe_store.corrected(d.light_down_ms, d.light_down_correction_ms, d.service_ms);
    off_position integer := gbe_store.corrected(d.off_position_ms, d.off_position_correction_ms, d.floating_ms);
    -- Each with its not-known time.
    worst_down integer := down + gbe_store.within(d.light_unknown_ms - d.light_unknown_correction_ms, d.service_ms - down);
    worst_off integer := off_position
        + gbe_store.within(d.location_unknown_ms - d.location_unknown_correction_ms, d.floating_ms - off_position);
    overlap bigint := gbe_store.within(
        d.down_off_position_ms - greatest(d.light_down_ms - down, d.off_position_ms - off_position, 0),
        least(down, off_position));
    worst_overlap bigint := gbe_store.within(
        d.down_off_position_ms + d.down_location_unknown_ms + d.unknown_off_position_ms + d.unknown_location_unknown_ms
        - greatest(d.light_down_ms + d.light_unknown_ms - worst_down, d.off_position_ms + d.location_unknown_ms - worst_off, 0),
        least(worst_down, worst_off));
begin
    -- The worst case holds all that failed, and adds no more than the not-known times to it.
    failed_or_unknown_ms := least(worst_down + worst_off - greatest(worst_overlap, overlap), d.monitored_ms);
    failed_ms := least(down + off_position - overlap, failed_or_unknown_ms);
end
$$;

create or replace view gbe_store.aid_day as
select d.aton_id as subject_id, 'day'::text collate "C" as period, d.date as first_day, d.date as last_day,
       1 << date_part('month', d.date)::integer as month_bits,
       1 << date_part('year', d.date)::integer % 3 as year_bits,
       (d.monitored_ms > 0 or c.ais_composed > 0)::integer::float8 as days,
       d.monitored_ms::float8,
       d.service_ms::float8,
       gbe_store.corrected(d.light_down_ms, d.light_down_correction_ms, d.service_ms)::float8 as light_down_ms,
       gbe_store.corrected_beside(d.light_unknown_ms, d.light_unknown_correction_ms, d.service_ms,
                                  d.light_down_ms, d.light_down_correction_ms)::float8 as light_unknown_ms,
       d.heel_service_ms::float8,
       gbe_store.corrected(d.heel_alert_ms, d.heel_alert_correction_ms, d.heel_service_ms)::float8 as heel_alert_ms,
       gbe_store.corrected_beside(d.heel_unknown_ms, d.heel_unknown_correction_ms, d.heel_service_ms,
                                  d.heel_alert_ms, d.heel_alert_correction_ms)::float8 as heel_unknown_ms,
       d.floating_ms::float8,
       gbe_store.corrected(d.off_position_ms, d.off_position_correction_ms, d.floating_ms)::float8 as off_position_ms,
       gbe_store.corrected_beside(d.location_unknown_ms, d.location_unknown_correction_ms, d.floating_ms,
                                  d.off_position_ms, d.off_position_correction_ms)::float8 as location_unknown_ms,
       d.no_contact_ms::float8,
       d.seasonal_ms::float8,
       d.discontinued_ms::float8,
       d.discontinued_service_ms::float8,
       d.discontinued_floating_ms::float8,
       case when d.floating_ms > 0 then d.sessions_readable else 0 end::float8 as location_sessions,
       case when d.floating_ms > 0 then d.sessions_no_fix else 0 end::float8 as no_fix_sessions,
       gbe_store.share_left(d.no_contact_ms, d.monitored_ms - d.logged_ms) as gprs_sum,
       (d.monitored_ms > d.logged_ms)::integer::float8 as gprs_days,
       gbe_store.share(least(d.ais_acked, c.ais_composed), c.ais_composed) as ais_sum,
       (c.ais_composed > 0)::integer::float8 as ais_days,
       c.corrected::integer::float8 as corrected_days,
       d.needs_review::integer::float8 as review_days,
       -- A day without its journal has no overlap stored, and still cannot lose more than itself.
       case when c.corrected then (gbe_store.corrected_failure(d.aton_id, d.date)).failed_ms::float8
            else least(d.light_down_ms + d.off_position_ms - d.down_off_position_ms, d.monitored_ms) end as failed_ms,
       case when c.corrected then (gbe_store.corrected_failure(d.aton_id, d.date)).failed_or_unknown_ms::float8
            else least(d.light_down_ms + d.light_unknown_ms + d.off_position_ms + d.location_unknown_ms
                       - d.down_off_position_ms - d.down_location_unknown_ms - d.unknown_off_position_ms
                       - d.unknown_location_unknown_ms, d.monitored_ms) end as failed_or_unknown_ms,
       d.logged_ms::float8
from gbe_store.day d
cross join lateral (
    -- A reported fault may be broadcast, but an aid without telemetry has no AIS figure.
    select case when d.logged_ms > 0 and d.logged_ms = d.monitored_ms then 0 else d.ais_sent + d.ais_unsent end as ais_composed,
           d.light_down_correction_ms | d.light_unknown_correction_ms | d.heel_alert_correction_ms
           | d.heel_unknown_correction_ms | d.off_position_correction_ms | d.location_unknown_correction_ms <> 0 as corrected
) c
where d.monitored_ms > 0 or greatest(d.seasonal_ms, d.discontinued_ms, c.ais_composed) > 0;

create or replace function gbe_store.discontinued_is_down() returns boolean
language plpgsql stable parallel safe security definer set search_path = '' as $$
begin
    return (select discontinued_time = 'down' from gbe_store.figure_rule);
end
$$;

-- The same as a factor for discontinued time, which a query that joins it reads only once.
create or replace view gbe_store.rule as
select (select gbe_store.discontinued_is_down()::integer::float8) as counted offset 0;

call gbe_store.allow('gbe_reader',
    'select on gbe_store.aid_day, gbe_store.rule',
    'execute on function gbe_store.corrected, gbe_store.corrected_beside, gbe_store.corrected_failure(integer, date)',
    'execute on function gbe_store.discontinued_is_down');
