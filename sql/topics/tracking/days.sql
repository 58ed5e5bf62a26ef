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

-- A logged day on which nothing happened. With a length of 0 it is an empty one.
create or replace function gbe_store.quiet_day(
    aton_id integer, date date, light_mode text, dark_end timestamptz, dark_start timestamptz, length_ms integer,
    service_ms integer, floating_ms integer
) returns gbe_store.day_totals
language sql immutable as $$
    select (aton_id, date, light_mode, dark_end, dark_start, null, null, false, length_ms, service_ms, 0, floating_ms,
            0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, length_ms, 0, 0, 0, 0, 0, 0, 0, 0)::gbe_store.day_totals
$$;

create or replace function gbe_store.days_in(run gbe_store.quiet_days)
returns table (date date, length_ms integer, service_ms integer, floating_ms integer, dark_end timestamptz,
               dark_start timestamptz)
language sql immutable
begin atomic
    select run.first_day + n - 1, length_ms, service_ms, length_ms * run.floating::integer,
           gbe_store.from_ms(nullif(dark_end_ms, 0)), gbe_store.from_ms(nullif(dark_start_ms, 0))
    from (select generate_series(1, cardinality(run.length_ms)), unnest(run.length_ms), unnest(run.service_ms),
                 unnest(run.dark_end_ms), unnest(run.dark_start_ms))
        as d (n, length_ms, service_ms, dark_end_ms, dark_start_ms);
end;

-- Writes only the days that differ: a new fault has its aid's years recomputed, and nearly all come out as they were.
create or replace function gbe_store.save_quiet_days(runs gbe_store.quiet_days[]) returns void
language plpgsql set plan_cache_mode = force_generic_plan set enable_nestloop = off set enable_seqscan = off as $$
declare
    run gbe_store.quiet_days;
    last_day date;
    new_runs gbe_store.quiet_days[];
    changed gbe_store.day_totals[];
begin
    foreach run in array runs loop
        last_day := run.first_day + cardinality(run.length_ms) - 1;
        -- As rows, or a planner with no statistics yet would search every aid's days by their date.
        if not exists (select from gbe_store.day d where d.aton_id = run.aton_id
                       and (d.aton_id, d.date) between (run.aton_id, run.first_day) and (run.aton_id, last_day)) then
            new_runs := new_runs || run;
            continue;
        end if;
        changed := changed || array(
            select gbe_store.quiet_day(run.aton_id, q.date, run.light_mode, q.dark_end, q.dark_start, q.length_ms,
                                       q.service_ms, q.floating_ms)
            from gbe_store.days_in(run) q
            left join gbe_store.day d
                on d.aton_id = run.aton_id and d.date = q.date
               and (d.aton_id, d.date) between (run.aton_id, run.first_day) and (run.aton_id, last_day)
            where (d.light_mode, d.dark_end, d.dark_start, d.logged_ms, d.service_ms, d.floating_ms,
                   d.light_down_ms | d.light_unknown_ms | d.off_position_ms | d.location_unknown_ms | d.sessions_begun
                   | d.daymark_down_ms | d.daymark_unknown_ms)
                is distinct from (run.light_mode, q.dark_end, q.dark_start, q.length_ms, q.service_ms, q.floating_ms, 0));
    end loop;
    perform gbe_store.add_quiet_days(new_runs);
    if changed <> '{}' then
        perform gbe_store.save_days(changed);
    end if;
end
$$;

create or replace function gbe_store.add_quiet_days(runs gbe_store.quiet_days[]) returns void
language sql strict set enable_nestloop = on as $$
    insert into gbe_store.day (aton_id, date, light_mode, dark_end, dark_start, monitored_ms, logged_ms, service_ms, floating_ms)
    select r.aton_id, q.date, r.light_mode, q.dark_end, q.dark_start, q.length_ms, q.length_ms, q.service_ms, q.floating_ms
    from unnest(runs) r, gbe_store.days_in(r) q
$$;

-- Empties the days that a recomputation no longer finds, and deletes those that hold nothing else.
drop function if exists gbe_store.clear_lost_days(gbe_store.rewrite[], gbe_store.day_totals[]);
create or replace function gbe_store.clear_lost_days(
    rewrites gbe_store.rewrite[], kept gbe_store.day_totals[], runs gbe_store.quiet_days[]
) returns void
language plpgsql as $$
declare
    lost gbe_store.day_totals[] := array(
        select gbe_store.quiet_day(l.aton_id, l.date, null, null, null, 0, 0, 0)
        from (select d.aton_id, d.date
              from unnest(rewrites) w,
              unnest(multirange(daterange((w.since at time zone gbe.time_zone())::date,
                                          (w.until at time zone gbe.time_zone())::date, '[)'))
                     - coalesce((select range_agg(daterange(first_day, first_day + cardinality(length_ms)))
                                 from unnest(runs) r where r.aton_id = w.aton_id), '{}')) as rest,
              lateral (select * from gbe_store.day d
                       where d.aton_id = w.aton_id and d.date >= lower(rest) and d.date < upper(rest) offset 0) d
              where w.rebuilt and d.light_mode is not null
              except
              select aton_id, date from unnest(kept)) l);
begin
    if lost <> '{}' then
        perform gbe_store.save_days(lost);
        delete from gbe_store.day d using unnest(lost) l
        where (d.aton_id, d.date) = (l.aton_id, l.date) and not d.needs_review
          and (d.ais_sent, d.ais_unsent, d.ais_heard, d.no_ais_ms) = (0, 0, 0, 0)
          and (d.light_down_correction_ms, d.light_unknown_correction_ms, d.heel_alert_correction_ms,
               d.heel_unknown_correction_ms, d.off_position_correction_ms, d.location_unknown_correction_ms)
              = (0, 0, 0, 0, 0, 0);
    end if;
end
$$;

create or replace function gbe_store.save_figures(
    rewrites gbe_store.rewrite[], days gbe_store.day_totals[], runs gbe_store.quiet_days[], stretches gbe_store.stretch[]
) returns void
language plpgsql as $$
begin
    if exists (select from unnest(rewrites) where rebuilt) then
        perform gbe_store.clear_lost_days(rewrites, days, runs);
    end if;
    if runs <> '{}' then
        perform gbe_store.save_quiet_days(runs);
    end if;
    perform gbe_store.save_days(days);
    perform gbe_store.save_stretches(rewrites, stretches);
end
$$;
