-- From sums to figures. Every availability that GBE shows comes from here.

create or replace function gbe.target(category integer) returns double precision
language sql immutable parallel safe
return case category when 1 then 0.998::float8 when 2 then 0.99::float8 when 3 then 0.97::float8 end;
comment on function gbe.target is 'The IALA availability target of a category.';

-- The availability of two parts that must both work (section 2.12 of the TeViNSA report). A part without a figure is left out.
create or replace function gbe_store.in_series(a double precision, b double precision) returns double precision
language sql immutable parallel safe
return coalesce(a * b, a, b);

-- The uncertainty of two such parts together.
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

-- The time that an aid or a line owes on each of its two clocks, and how much of it was lost. `counted` is 1 if
-- discontinued time counts as down, and else 0. A line's sums have that setting applied already. An aid that owes
-- no light, position or daymark owes no time. `light_unreported` is for a light that its transponder has never spoken of.
create or replace function gbe_store.clocks(s gbe_store.sums, owes_daymark boolean, light_unreported boolean, counted float8)
returns table (
    night_ms float8, night_lost_ms float8, night_worst_ms float8, clock_ms float8, clock_lost_ms float8, clock_worst_ms float8
)
language sql immutable parallel safe
begin atomic
    select night_ms, s.service_failed_ms + night_out_ms, s.service_failed_or_unknown_ms + night_out_ms,
           case when s.line_ms > 0 then s.line_ms
                when night_ms > 0 or owes_daymark or s.floating_ms + s.failed_or_unknown_ms + out_ms > 0 then aid_ms else 0 end,
           s.failed_ms + out_ms,
           case when s.service_ms + s.discontinued_service_ms = 0 and s.logged_ms < s.monitored_ms and light_unreported then aid_ms
                else s.failed_or_unknown_ms + out_ms end
    from (select s.service_ms + counted * s.discontinued_service_ms, counted * s.discontinued_service_ms,
                 s.monitored_ms + counted * s.discontinued_ms,
                 counted * case when owes_daymark then s.discontinued_ms
                                else greatest(s.discontinued_floating_ms, s.discontinued_service_ms) end)
        as t (night_ms, night_out_ms, aid_ms, out_ms);
end;

-- What an aid or a line is compared with its target on: the lower of its figures on the two clocks.
create or replace function gbe_store.judged(
    night_ms float8, night_lost_ms float8, night_worst_ms float8, clock_ms float8, clock_lost_ms float8, clock_worst_ms float8,
    target float8
) returns table (by_night float8, round_the_clock float8, availability float8, worst_case float8, left_ms float8)
language sql immutable parallel safe
begin atomic
    select f.*, least(f.by_night, f.round_the_clock),
           least(gbe_store.share_left(night_worst_ms, night_ms), gbe_store.share_left(clock_worst_ms, clock_ms)),
           least(night_ms * (f.by_night - target), clock_ms * (f.round_the_clock - target))
    from (select gbe_store.share_left(night_lost_ms, night_ms), gbe_store.share_left(clock_lost_ms, clock_ms))
        as f (by_night, round_the_clock);
end;

-- The margin is far below a millisecond in three years. It only absorbs the rounding of a division.
create or replace function gbe_store.verdict(availability float8, worst_case float8, target float8) returns text
language sql immutable parallel safe
return case when availability < target - 1e-15 then 'missed' when worst_case >= target - 1e-15 then 'met'
            when worst_case < target then 'cannot tell' end;

create or replace function gbe_store.basis(logged_ms float8, monitored_ms float8) returns text
language sql immutable parallel safe
return case when monitored_ms = 0 then null when logged_ms = 0 then 'telemetry'
            when logged_ms < monitored_ms then 'both' else 'fault log' end;

-- The columns of gbe.availability from `days` to `basis`, for an aid, a line or a total that has been judged.
create or replace function gbe_store.ratios(
    s gbe_store.sums, uptime_ms bigint, length_ms bigint, category integer, counted float8,
    judged float8, judged_worst float8, left_ms float8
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
    corrected_days integer, review_days integer,
    failed_ms bigint, failed_or_unknown_ms bigint, discontinued_service_ms bigint, logged_ms bigint, basis text
)
language sql immutable parallel safe
begin atomic
    -- `offset 0` has the ratios worked out once, and not again wherever they are used.
    select s.days::integer, r.light, r.light_uncertainty, r.heel, r.heel_uncertainty,
           r.location, r.location_uncertainty, r.gprs, r.ais, r.gbe, r.light_worst, r.heel_worst, r.location_worst,
           judged, judged_worst, gbe.target(category),
           gbe_store.verdict(judged, judged_worst, gbe.target(category)), round(left_ms)::bigint,
           c.*,
           s.monitored_ms::bigint, t.service_ms::bigint, t.light_down_ms::bigint, s.light_unknown_ms::bigint,
           s.heel_service_ms::bigint, s.heel_alert_ms::bigint, s.heel_unknown_ms::bigint,
           t.floating_ms::bigint, t.off_position_ms::bigint, s.location_unknown_ms::bigint, s.no_contact_ms::bigint,
           s.seasonal_ms::bigint, s.discontinued_ms::bigint, case counted when 1 then 'down' else 'left-out' end,
           s.location_sessions::bigint, s.no_fix_sessions::bigint, uptime_ms, length_ms,
           s.corrected_days::integer, s.review_days::integer,
           s.failed_ms::bigint, s.failed_or_unknown_ms::bigint, s.discontinued_service_ms::bigint,
           s.logged_ms::bigint, gbe_store.basis(s.logged_ms, s.monitored_ms)
    from (
        select s.service_ms + counted * s.discontinued_service_ms as service_ms,
               s.light_down_ms + counted * s.discontinued_service_ms as light_down_ms,
               s.floating_ms + counted * s.discontinued_floating_ms as floating_ms,
               s.off_position_ms + counted * s.discontinued_floating_ms as off_position_ms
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
    'execute on function gbe.target, gbe_store.in_series, gbe_store.either_unknown, gbe_store.combinations',
    'execute on function gbe_store.clocks, gbe_store.judged, gbe_store.verdict, gbe_store.basis, gbe_store.ratios');
