-- Saving the totals of days. They replace what was stored, so a repeat changes nothing.

create or replace function gbe_store.save_days(days gbe_store.day_totals[]) returns void
language plpgsql as $$
begin
    insert into gbe_store.day (
        aton_id, date, light_mode, dark_end, dark_start, light_on, light_off, multiple_cycles, monitored_ms,
        service_ms, heel_service_ms, floating_ms, light_down_ms, light_unknown_ms, heel_alert_ms, heel_unknown_ms,
        off_position_ms, location_unknown_ms, no_contact_ms, seasonal_ms, discontinued_ms, discontinued_service_ms,
        discontinued_floating_ms, sessions_begun, sessions_readable, sessions_no_fix, sessions_off_position,
        missing_flashers, down_off_position_ms, down_location_unknown_ms, unknown_off_position_ms,
        unknown_location_unknown_ms, logged_ms, fixes_outside, fixes_doubted, off_position_service_ms,
        location_unknown_service_ms, daymark_down_ms, daymark_unknown_ms, daymark_only_down_ms, daymark_only_lost_ms)
    select * from unnest(days) order by aton_id, date
    on conflict (aton_id, date) do update set
        light_mode = excluded.light_mode, dark_end = excluded.dark_end, dark_start = excluded.dark_start,
        light_on = excluded.light_on, light_off = excluded.light_off, multiple_cycles = excluded.multiple_cycles,
        monitored_ms = excluded.monitored_ms, service_ms = excluded.service_ms,
        heel_service_ms = excluded.heel_service_ms, floating_ms = excluded.floating_ms,
        light_down_ms = excluded.light_down_ms, light_unknown_ms = excluded.light_unknown_ms,
        heel_alert_ms = excluded.heel_alert_ms, heel_unknown_ms = excluded.heel_unknown_ms,
        off_position_ms = excluded.off_position_ms, location_unknown_ms = excluded.location_unknown_ms,
        no_contact_ms = excluded.no_contact_ms, seasonal_ms = excluded.seasonal_ms,
        discontinued_ms = excluded.discontinued_ms, discontinued_service_ms = excluded.discontinued_service_ms,
        discontinued_floating_ms = excluded.discontinued_floating_ms, sessions_begun = excluded.sessions_begun,
        sessions_readable = excluded.sessions_readable, sessions_no_fix = excluded.sessions_no_fix,
        sessions_off_position = excluded.sessions_off_position, missing_flashers = excluded.missing_flashers,
        down_off_position_ms = excluded.down_off_position_ms,
        down_location_unknown_ms = excluded.down_location_unknown_ms,
        unknown_off_position_ms = excluded.unknown_off_position_ms,
        unknown_location_unknown_ms = excluded.unknown_location_unknown_ms,
        logged_ms = excluded.logged_ms, fixes_outside = excluded.fixes_outside, fixes_doubted = excluded.fixes_doubted,
        off_position_service_ms = excluded.off_position_service_ms,
        location_unknown_service_ms = excluded.location_unknown_service_ms,
        daymark_down_ms = excluded.daymark_down_ms, daymark_unknown_ms = excluded.daymark_unknown_ms,
        daymark_only_down_ms = excluded.daymark_only_down_ms, daymark_only_lost_ms = excluded.daymark_only_lost_ms;
end
$$;

drop function if exists gbe_store.quiet_day;
-- The totals of a logged day on which nothing happened. With a length of 0 it is an empty one.
create or replace function gbe_store.quiet_totals(
    aton_id integer, date date, light_mode text, dark_end timestamptz, dark_start timestamptz, length_ms integer,
    service_ms integer, floating_ms integer
) returns gbe_store.day_totals
language sql immutable as $$
    select (aton_id, date, light_mode, dark_end, dark_start, null, null, false, length_ms, service_ms, 0, floating_ms,
            0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, length_ms, 0, 0, 0, 0, 0, 0, 0, 0)::gbe_store.day_totals
$$;

-- Whether a row holds anything that the ledger cannot work out again: counts of broadcasts, a correction or a mark.
create or replace function gbe_store.holds_more_than_totals(d gbe_store.day) returns boolean
language sql immutable
return d.needs_review
    or greatest(d.ais_sent, d.ais_unsent, d.ais_acked, d.ais_nacked, d.ais_timed_out, d.ais_m12, d.ais_m14, d.ais_heard, d.no_ais_ms) > 0
    or d.light_down_correction_ms | d.light_unknown_correction_ms | d.heel_alert_correction_ms
       | d.heel_unknown_correction_ms | d.off_position_correction_ms | d.location_unknown_correction_ms <> 0;

-- An aid's rows from one day to another. The dates are compared together with the id, because a planner that has no
-- statistics yet, as during a first import, would otherwise search every aid's days by their date.
create or replace function gbe_store.day_rows(aid integer, since date, until date) returns setof gbe_store.day
language sql stable as $$
    select * from gbe_store.day d where d.aton_id = aid and (d.aton_id, d.date) between (aid, since) and (aid, until) offset 0
$$;

-- The days that a rewrite replaces.
create or replace function gbe_store.days_rewritten(w gbe_store.rewrite, zone text) returns daterange
language sql stable
return daterange((w.since at time zone zone)::date, (w.until at time zone zone)::date);

-- Empties the days that a recomputation no longer finds, and deletes those that hold nothing else.
drop function if exists gbe_store.clear_lost_days(gbe_store.rewrite[], gbe_store.day_totals[]);
create or replace function gbe_store.clear_lost_days(
    rewrites gbe_store.rewrite[], kept gbe_store.day_totals[], runs gbe_store.quiet_days[]
) returns void
language plpgsql as $$
declare
    zone constant text := gbe.time_zone();
    lost gbe_store.day_totals[] := array(
        select gbe_store.quiet_totals(l.aton_id, l.date, null, null, null, 0, 0, 0)
        from (select d.aton_id, d.date
              from unnest(rewrites) w,
              unnest(multirange(gbe_store.days_rewritten(w, zone))
                     - coalesce((select range_agg(daterange(first_day, last_day, '[]'))
                                 from unnest(runs) r where r.aton_id = w.aton_id), '{}')) as rest,
              gbe_store.day_rows(w.aton_id, lower(rest), upper(rest) - 1) d
              where w.rebuilt and d.light_mode is not null
              except
              select aton_id, date from unnest(kept)) l);
begin
    if lost <> '{}' then
        perform gbe_store.save_days(lost);
        delete from gbe_store.day d using unnest(lost) l
        where (d.aton_id, d.date) = (l.aton_id, l.date) and not gbe_store.holds_more_than_totals(d);
        perform gbe_store.drop_unused_dates(range_agg(daterange(date, date, '[]'))) from unnest(lost);
    end if;
end
$$;

create or replace function gbe_store.save_figures(
    rewrites gbe_store.rewrite[], days gbe_store.day_totals[], runs gbe_store.quiet_days[], stretches gbe_store.stretch[]
) returns void
language plpgsql as $$
declare
    yesterday date;
begin
    if cardinality(runs) > 0 or exists (select from unnest(rewrites) where rebuilt) then
        yesterday := gbe.today() - 1;
        -- A preview saves too. Both lock the open days before any older one, so that neither holds what the other waits for.
        perform from unnest(rewrites) w, lateral (
            select from gbe_store.day d where (d.aton_id, d.date) between (w.aton_id, yesterday) and (w.aton_id, 'infinity')
              and d.aton_id = w.aton_id for no key update) open_days;
        runs := gbe_store.store_light_years(runs);
        perform gbe_store.save_quiet_days(rewrites, runs);
        perform gbe_store.clear_lost_days(rewrites, days, runs);
    end if;
    perform gbe_store.save_days(days);
    perform gbe_store.save_stretches(rewrites, stretches);
end
$$;
