-- An aid's day in the shape of gbe_store.period_sum, so that a period can be put together from stored years,
-- stored months and single days.

-- Runs a definition in which {fields} stands for the fields of gbe_store.sums, {added} for their aggregates under
-- the same names, and {zeros} for a 0 for each.
create or replace procedure gbe_store.define_over_sums(definition text)
language plpgsql as $$
declare
    fields text := (select string_agg(attname, ', ' order by attnum) from pg_attribute
                    where attrelid = 'gbe_store.sums'::regclass);
    added text := regexp_replace(regexp_replace(fields, '\w+', 'sum(\&) as \&', 'g'), 'sum(?=\(\w+_bits)', 'bit_or', 'g');
begin
    execute replace(replace(replace(definition, '{fields}', fields), '{added}', added),
                    '{zeros}', regexp_replace(fields, '\w+', '0', 'g'));
end
$$;

-- A time less its correction. It is kept between 0 and the whole, because late data can leave a correction too large.
create or replace function gbe_store.corrected(measured_ms integer, correction_ms integer, whole_ms integer) returns integer
language sql immutable parallel safe
return case correction_ms when 0 then measured_ms else least(greatest(measured_ms - correction_ms, 0), whole_ms) end;

-- The same for not-known time, whose limit is what the corrected down time leaves of the whole.
create or replace function gbe_store.corrected_beside(
    measured_ms integer, correction_ms integer, whole_ms integer, down_ms integer, down_correction_ms integer
) returns integer
language sql immutable parallel safe
return case correction_ms | down_correction_ms when 0 then measured_ms
       else least(greatest(measured_ms - correction_ms, 0),
                  whole_ms - gbe_store.corrected(down_ms, down_correction_ms, whole_ms)) end;

-- The part of a day's time off position, or of its time with the location not known, that lies in service time.
-- Where that was not stored, the time is spread evenly over the day, but is at least its known overlap with the light.
create or replace function gbe_store.in_service_time(
    stored_ms integer, whole_ms integer, overlap_ms integer, service_ms integer, monitored_ms integer
) returns integer
language sql immutable parallel safe
return coalesce(stored_ms, greatest(gbe_store.share(whole_ms::float8 * service_ms, monitored_ms)::integer, overlap_ms));

-- The same after a correction, which does not say what hours it means. So the time that it takes off is spread
-- evenly over the measured time, and the time that it adds is spread evenly over the rest of the day.
create or replace function gbe_store.corrected_in_service_time(
    d gbe_store.day, measured_in_service_ms integer, measured_ms integer, corrected_ms integer
) returns integer
language sql immutable parallel safe
return case when corrected_ms = measured_ms then measured_in_service_ms
            when corrected_ms < measured_ms then measured_in_service_ms::float8 * corrected_ms / measured_ms
            else measured_in_service_ms + (d.service_ms - measured_in_service_ms)::float8
                                          * (corrected_ms - measured_ms) / (d.monitored_ms - measured_ms) end;

-- The time in which the light, the position or both were wrong, from the corrected time of each. Their measured overlap
-- shrinks by the larger of the two corrections, since nobody knows which part of a time was corrected.
create or replace function gbe_store.either_wrong(
    light_ms integer, measured_light_ms integer, position_ms integer, measured_position_ms integer, overlap_ms integer
) returns integer
language sql immutable parallel safe
return light_ms + position_ms - gbe_store.within(
    overlap_ms - greatest(measured_light_ms - light_ms, measured_position_ms - position_ms, 0), least(light_ms, position_ms));

-- The time that a corrected day lost, on each clock. It looks the day up itself, because passing the row would
-- copy every day that is read, corrected or not.
create or replace function gbe_store.corrected_losses(
    aid integer, day date, out failed_ms float8, out failed_or_unknown_ms float8,
    out service_failed_ms float8, out service_failed_or_unknown_ms float8
) language plpgsql stable parallel safe security definer set search_path = '' as $$
declare
    d gbe_store.day := (select stored from gbe_store.day stored where (stored.aton_id, stored.date) = (aid, day));
    down integer := gbe_store.corrected(d.light_down_ms, d.light_down_correction_ms, d.service_ms);
    unknown integer := gbe_store.within(d.light_unknown_ms - d.light_unknown_correction_ms, d.service_ms - down);
    adrift integer := gbe_store.corrected(d.off_position_ms, d.off_position_correction_ms, d.floating_ms);
    unplaced integer := gbe_store.within(d.location_unknown_ms - d.location_unknown_correction_ms, d.floating_ms - adrift);
    measured_night_adrift integer := gbe_store.in_service_time(
        d.off_position_service_ms, d.off_position_ms, d.down_off_position_ms + d.unknown_off_position_ms,
        d.service_ms, d.monitored_ms);
    measured_night_unplaced integer := gbe_store.in_service_time(
        d.location_unknown_service_ms, d.location_unknown_ms, d.down_location_unknown_ms + d.unknown_location_unknown_ms,
        d.service_ms, d.monitored_ms);
    night_adrift integer := gbe_store.corrected_in_service_time(d, measured_night_adrift, d.off_position_ms, adrift);
    night_unplaced integer := gbe_store.corrected_in_service_time(d, measured_night_unplaced, d.location_unknown_ms, unplaced);
    all_overlaps integer := d.down_off_position_ms + d.down_location_unknown_ms + d.unknown_off_position_ms
                            + d.unknown_location_unknown_ms;
    failed integer := gbe_store.either_wrong(down, d.light_down_ms, adrift, d.off_position_ms, d.down_off_position_ms);
    night_failed integer := gbe_store.either_wrong(down, d.light_down_ms, night_adrift, measured_night_adrift,
                                                   d.down_off_position_ms);
    worst integer := gbe_store.either_wrong(down + unknown, d.light_down_ms + d.light_unknown_ms, adrift + unplaced,
                                            d.off_position_ms + d.location_unknown_ms, all_overlaps);
    night_worst integer := gbe_store.either_wrong(down + unknown, d.light_down_ms + d.light_unknown_ms,
                                                  night_adrift + night_unplaced,
                                                  measured_night_adrift + measured_night_unplaced, all_overlaps);
begin
    -- A worst case adds no more than the not-known times to what failed.
    worst := least(worst, failed + unknown + unplaced);
    service_failed_or_unknown_ms := least(night_worst, night_failed + unknown + night_unplaced, d.service_ms);
    service_failed_ms := least(night_failed, service_failed_or_unknown_ms);
    -- No correction of the light or the position mends the daymark.
    failed_or_unknown_ms := least(greatest(worst + d.daymark_only_lost_ms, d.daymark_down_ms + d.daymark_unknown_ms), d.monitored_ms);
    failed_ms := least(greatest(failed + d.daymark_only_down_ms, d.daymark_down_ms), failed_or_unknown_ms);
end
$$;

-- The days that have a row. gbe_store.every_aid_day adds the quiet ones.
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
       -- A day from before overlaps were stored has none, and still cannot lose more than itself.
       case when c.corrected then (gbe_store.corrected_losses(d.aton_id, d.date)).failed_ms
            else least(c.dark_only_ms + d.off_position_ms + d.daymark_only_down_ms, d.monitored_ms) end as failed_ms,
       case when c.corrected then (gbe_store.corrected_losses(d.aton_id, d.date)).failed_or_unknown_ms
            else least(c.light_only_ms + d.off_position_ms + d.location_unknown_ms + d.daymark_only_lost_ms, d.monitored_ms)
       end as failed_or_unknown_ms,
       d.logged_ms::float8,
       case when c.corrected then (gbe_store.corrected_losses(d.aton_id, d.date)).service_failed_ms
            else least(c.dark_only_ms + c.night_adrift_ms, d.service_ms) end as service_failed_ms,
       case when c.corrected then (gbe_store.corrected_losses(d.aton_id, d.date)).service_failed_or_unknown_ms
            else least(c.light_only_ms + c.night_adrift_ms + c.night_unplaced_ms, d.service_ms)
       end as service_failed_or_unknown_ms,
       0::float8 as line_ms
from gbe_store.day d
cross join lateral (
    -- A reported fault may be broadcast, but an aid without telemetry has no AIS figure.
    select case when d.logged_ms > 0 and d.logged_ms = d.monitored_ms then 0 else d.ais_sent + d.ais_unsent end as ais_composed,
           d.light_down_correction_ms | d.light_unknown_correction_ms | d.heel_alert_correction_ms
           | d.heel_unknown_correction_ms | d.off_position_correction_ms | d.location_unknown_correction_ms <> 0 as corrected,
           -- Dark but not off position; and dark or not known, but known to be on position.
           d.light_down_ms - d.down_off_position_ms as dark_only_ms,
           d.light_down_ms + d.light_unknown_ms - d.down_off_position_ms - d.down_location_unknown_ms
           - d.unknown_off_position_ms - d.unknown_location_unknown_ms as light_only_ms,
           gbe_store.in_service_time(d.off_position_service_ms, d.off_position_ms,
               d.down_off_position_ms + d.unknown_off_position_ms, d.service_ms, d.monitored_ms) as night_adrift_ms,
           gbe_store.in_service_time(d.location_unknown_service_ms, d.location_unknown_ms,
               d.down_location_unknown_ms + d.unknown_location_unknown_ms, d.service_ms, d.monitored_ms) as night_unplaced_ms
) c
where d.monitored_ms > 0 or greatest(d.seasonal_ms, d.discontinued_ms, c.ais_composed) > 0;

drop function if exists gbe_store.corrected_failure;

-- The sums of some quiet days within one year. They lose no time and have no telemetry.
do $define$
begin
    execute format($$
        create or replace function gbe_store.quiet_sums(
            year integer, month_bits integer, days float8, length_ms float8, service_ms float8, floating_ms float8
        ) returns setof gbe_store.sums
        language sql immutable parallel safe
        begin atomic
            select %s;
        end$$, (
        select string_agg(case
            when attname in ('month_bits', 'days', 'service_ms', 'floating_ms') then attname::text
            when attname = 'year_bits' then '1 << year % 3'
            when attname in ('monitored_ms', 'logged_ms') then 'length_ms'
            when attname in ('gprs_sum', 'ais_sum') then 'null::float8'
            else '0::float8' end, ', ' order by attnum)
        from pg_attribute where attrelid = 'gbe_store.sums'::regclass));
end
$define$;

create or replace view gbe_store.every_aid_day as
select * from gbe_store.aid_day
union all
select q.aton_id, 'day', q.date, q.date, s.*
from gbe_store.quiet_day q, gbe_store.quiet_sums(date_part('year', q.date)::integer, 1 << date_part('month', q.date)::integer,
                                                 1, q.length_ms, q.service_ms, q.floating_ms) s;

-- The sums of each aid's quiet days within a range, in a piece for each whole quiet year and each run of the others.
-- No stored sum of an aid holds these.
create or replace function gbe_store.quiet_pieces(wanted daterange) returns setof gbe_store.period_sum
language sql stable parallel safe
begin atomic
    select y.aton_id, 'range', null::date, null::date, s.*
    from gbe_store.quiet_year y, lateral (
        select y.month_bits, y.day_count, y.length_ms, y.service_ms where wanted @> y.days
        union all
        select * from gbe_store.quiet_runs(y.light_year, y.days * multirange(wanted)) where not wanted @> y.days) t,
        gbe_store.quiet_sums(y.year, t.month_bits, t.day_count, t.length_ms, t.service_ms, t.length_ms * y.floating::integer) s
    where wanted is not null and y.days && wanted;
end;

create or replace function gbe_store.discontinued_is_down() returns boolean
language plpgsql stable parallel safe security definer set search_path = '' as $$
begin
    return (select discontinued_time = 'down' from gbe_store.figure_rule);
end
$$;

-- That setting as a factor, 1 or 0, for discontinued time. A query that joins this view reads it only once.
create or replace view gbe_store.rule as
select (select gbe_store.discontinued_is_down()::integer::float8) as counted offset 0;

call gbe_store.allow('gbe_reader',
    'select on gbe_store.aid_day, gbe_store.every_aid_day, gbe_store.rule',
    'execute on function gbe_store.quiet_sums, gbe_store.quiet_pieces',
    'execute on function gbe_store.corrected, gbe_store.corrected_beside, gbe_store.corrected_losses',
    'execute on function gbe_store.in_service_time, gbe_store.discontinued_is_down');
