-- From sums to figures. Every availability that GBE shows comes from here.

create or replace function gbe.target(category integer) returns double precision
language sql immutable parallel safe
return case category when 1 then 0.998::float8 when 2 then 0.99::float8 when 3 then 0.97::float8 end;
comment on function gbe.target is 'The IALA availability target of a category.';

-- Parts in series (2.12). A part without a figure is left out.
create or replace function gbe_store.in_series(a double precision, b double precision) returns double precision
language sql immutable parallel safe
return coalesce(a * b, a, b);

create or replace function gbe_store.either_unknown(a double precision, b double precision) returns double precision
language sql immutable parallel safe
return coalesce(1 - (1 - a) * (1 - b), a, b);

create or replace function gbe_store.combinations(
    light float8, light_uncertainty float8, light_worst float8,
    heel float8, heel_uncertainty float8, heel_worst float8,
    location float8, location_uncertainty float8, location_worst float8,
    gprs float8, ais float8, gbe float8
) returns table (
    light_heel float8, light_heel_uncertainty float8, light_heel_worst float8,
    light_heel_location float8, light_heel_location_uncertainty float8, light_heel_location_worst float8,
    light_location float8, light_location_uncertainty float8, light_location_worst float8,
    heel_location float8, heel_location_uncertainty float8, heel_location_worst float8,
    ais_gbe float8, ais_gbe_gprs float8
)
language sql immutable parallel safe
begin atomic
    select gbe_store.in_series(light, heel),
           gbe_store.either_unknown(light_uncertainty, heel_uncertainty),
           gbe_store.in_series(light_worst, heel_worst),
           gbe_store.in_series(gbe_store.in_series(light, heel), location),
           gbe_store.either_unknown(gbe_store.either_unknown(light_uncertainty, heel_uncertainty), location_uncertainty),
           gbe_store.in_series(gbe_store.in_series(light_worst, heel_worst), location_worst),
           gbe_store.in_series(light, location),
           gbe_store.either_unknown(light_uncertainty, location_uncertainty),
           gbe_store.in_series(light_worst, location_worst),
           gbe_store.in_series(heel, location),
           gbe_store.either_unknown(heel_uncertainty, location_uncertainty),
           gbe_store.in_series(heel_worst, location_worst),
           ais * gbe,
           ais * gbe * gprs;
end;

-- What one aid or line is compared with its target on, and the time over which it is owed. Discontinued time
-- that counts as down goes into one factor only. `light_unreported` is for a light that its transponder may
-- never speak of, and which then has no service time. `counted` is 1 if discontinued time counts as down.
create or replace function gbe_store.judged_by_rule(s gbe_store.sums, light_unreported boolean, counted float8)
returns table (owed_ms float8, availability float8, worst_case float8)
language sql immutable parallel safe
begin atomic
    select t.owed_ms,
           gbe_store.share_left(t.down_ms, t.owed_ms)
               * case when t.lit then coalesce(gbe_store.share_left(s.off_position_ms, s.floating_ms), 1) else 1 end,
           gbe_store.share_left(t.down_ms + t.unknown_ms, t.owed_ms)
               * case when t.lit
                      then coalesce(gbe_store.share_left(s.off_position_ms + s.location_unknown_ms, s.floating_ms), 1)
                      when light_unreported then 0 else 1 end
    from (
        select lit,
               case when lit then s.service_ms else s.floating_ms end + out_ms as owed_ms,
               case when lit then s.light_down_ms else s.off_position_ms end + out_ms as down_ms,
               case when lit then s.light_unknown_ms else s.location_unknown_ms end as unknown_ms
        from (select s.service_ms + counted * s.discontinued_service_ms > 0) as l (lit),
        lateral (select counted * case when lit then s.discontinued_service_ms else s.discontinued_floating_ms end)
            as o (out_ms)
    ) t;
end;

create or replace function gbe_store.judged(s gbe_store.sums, light_unreported boolean)
returns table (owed_ms float8, availability float8, worst_case float8)
language sql stable parallel safe
begin atomic
    select j.*
    from (select (select gbe_store.discontinued_is_down()::integer::float8) offset 0) as rule (counted),
         gbe_store.judged_by_rule(s, light_unreported, counted) j
    offset 0;
end;

-- Several aids together. Each is judged alone and weighs as much as the time it owes, so that one buoy's
-- location does not stand for a whole category of lighthouses.
create or replace function gbe_store.pool(members integer[], lights_unreported boolean[], since date, until date)
returns table (aids integer, sums gbe_store.sums, owed_ms float8, availability float8, worst_case float8)
language sql stable parallel safe
begin atomic
    select count(*)::integer,
           row(bit_or(month_bits), bit_or(year_bits), sum(days), sum(monitored_ms),
               sum(service_ms), sum(light_down_ms), sum(light_unknown_ms),
               sum(heel_service_ms), sum(heel_alert_ms), sum(heel_unknown_ms),
               sum(floating_ms), sum(off_position_ms), sum(location_unknown_ms), sum(no_contact_ms),
               sum(seasonal_ms), sum(discontinued_ms), sum(discontinued_service_ms), sum(discontinued_floating_ms),
               sum(location_sessions), sum(no_fix_sessions), sum(gprs_sum), sum(gprs_days), sum(ais_sum),
               sum(ais_days), sum(corrected_days), sum(review_days))::gbe_store.sums,
           sum(j.owed_ms),
           gbe_store.share_left(sum(round(j.owed_ms * (1 - j.availability))), sum(j.owed_ms)),
           gbe_store.share_left(sum(round(j.owed_ms * (1 - j.worst_case))), sum(j.owed_ms))
    from unnest(members, lights_unreported) as m (id, light_unreported),
    lateral (
        select s.*, row(s.*)::gbe_store.sums as sums from gbe_store.sum_between(m.id, array[m.id], since, until) s offset 0
    ) s,
    gbe_store.judged(s.sums, m.light_unreported) j
    having count(*) > 0;
end;

create or replace function gbe_store.ratios(
    s gbe_store.sums, uptime_ms bigint, length_ms bigint, category integer,
    owed_ms float8, judged float8, judged_worst float8
) returns table (
    days integer, light float8, light_uncertainty float8, heel float8, heel_uncertainty float8,
    location float8, location_uncertainty float8, gprs float8, ais float8, gbe float8,
    light_worst float8, heel_worst float8, location_worst float8,
    availability float8, worst_case float8, target float8, verdict text, down_time_left_ms bigint,
    light_heel float8, light_heel_uncertainty float8, light_heel_worst float8,
    light_heel_location float8, light_heel_location_uncertainty float8, light_heel_location_worst float8,
    light_location float8, light_location_uncertainty float8, light_location_worst float8,
    heel_location float8, heel_location_uncertainty float8, heel_location_worst float8,
    ais_gbe float8, ais_gbe_gprs float8,
    monitored_ms bigint, service_ms bigint, light_down_ms bigint, light_unknown_ms bigint,
    heel_service_ms bigint, heel_alert_ms bigint, heel_unknown_ms bigint,
    floating_ms bigint, off_position_ms bigint, location_unknown_ms bigint, no_contact_ms bigint,
    seasonal_ms bigint, discontinued_ms bigint, discontinued_time text,
    location_sessions bigint, no_fix_sessions bigint, gbe_uptime_ms bigint, gbe_length_ms bigint,
    corrected_days integer, review_days integer
)
language sql stable parallel safe
begin atomic
    -- Each `offset 0` has its layer worked out once, and not again wherever it is used.
    select s.days::integer, r.light, r.light_uncertainty, r.heel, r.heel_uncertainty,
           r.location, r.location_uncertainty, r.gprs, r.ais, r.gbe, r.light_worst, r.heel_worst, r.location_worst,
           judged, judged_worst, gbe.target(category),
           -- The margin is far below a millisecond in three years. It only absorbs a product's rounding.
           case when judged < gbe.target(category) - 1e-15 then 'missed'
                when judged_worst >= gbe.target(category) - 1e-15 then 'met'
                when judged_worst < gbe.target(category) then 'cannot tell' end,
           round(owed_ms * (judged - gbe.target(category)))::bigint,
           c.*,
           s.monitored_ms::bigint, t.service_ms::bigint, t.light_down_ms::bigint, s.light_unknown_ms::bigint,
           s.heel_service_ms::bigint, s.heel_alert_ms::bigint, s.heel_unknown_ms::bigint,
           t.floating_ms::bigint, t.off_position_ms::bigint, s.location_unknown_ms::bigint, s.no_contact_ms::bigint,
           s.seasonal_ms::bigint, s.discontinued_ms::bigint, case t.counted when 1 then 'down' else 'left-out' end,
           s.location_sessions::bigint, s.no_fix_sessions::bigint, uptime_ms, length_ms,
           s.corrected_days::integer, s.review_days::integer
    from (
        select counted,
               s.service_ms + counted * s.discontinued_service_ms as service_ms,
               s.light_down_ms + counted * s.discontinued_service_ms as light_down_ms,
               s.floating_ms + counted * s.discontinued_floating_ms as floating_ms,
               s.off_position_ms + counted * s.discontinued_floating_ms as off_position_ms
        from (select (select gbe_store.discontinued_is_down()::integer) offset 0) as rule (counted)
        offset 0
    ) t,
    lateral (
        select gbe_store.share_left(t.light_down_ms, t.service_ms) as light,
               gbe_store.share(s.light_unknown_ms, t.service_ms) as light_uncertainty,
               gbe_store.share_left(t.light_down_ms + s.light_unknown_ms, t.service_ms) as light_worst,
               gbe_store.share_left(s.heel_alert_ms, s.heel_service_ms) as heel,
               gbe_store.share(s.heel_unknown_ms, s.heel_service_ms) as heel_uncertainty,
               gbe_store.share_left(s.heel_alert_ms + s.heel_unknown_ms, s.heel_service_ms) as heel_worst,
               gbe_store.share_left(t.off_position_ms, t.floating_ms) as location,
               gbe_store.share(s.no_fix_sessions, s.location_sessions) as location_uncertainty,
               gbe_store.share_left(t.off_position_ms + s.location_unknown_ms, t.floating_ms) as location_worst,
               gbe_store.share(s.gprs_sum, s.gprs_days) as gprs,
               gbe_store.share(s.ais_sum, s.ais_days) as ais,
               gbe_store.share(uptime_ms, length_ms) as gbe
        offset 0
    ) r,
    gbe_store.combinations(r.light, r.light_uncertainty, r.light_worst, r.heel, r.heel_uncertainty, r.heel_worst,
                           r.location, r.location_uncertainty, r.location_worst, r.gprs, r.ais, r.gbe) c;
end;

call gbe_store.allow('gbe_reader',
    'execute on function gbe.target, gbe_store.in_series, gbe_store.either_unknown, gbe_store.judged_by_rule',
    'execute on function gbe_store.combinations, gbe_store.judged, gbe_store.pool, gbe_store.ratios');
