-- Saving what the accounting has worked out. Everything is written as totals, so a repeat changes nothing.

create or replace function gbe_store.save_days(days gbe_store.day_totals[]) returns void
language plpgsql as $$
begin
    insert into gbe_store.day (
        aton_id, date, light_mode, dark_end, dark_start, light_on, light_off, multiple_cycles, monitored_ms,
        service_ms, heel_service_ms, floating_ms, light_down_ms, light_unknown_ms, heel_alert_ms, heel_unknown_ms,
        off_position_ms, location_unknown_ms, no_contact_ms, seasonal_ms, discontinued_ms, discontinued_service_ms,
        discontinued_floating_ms, sessions_begun, sessions_readable, sessions_no_fix, sessions_off_position,
        missing_flashers, down_off_position_ms, down_location_unknown_ms, unknown_off_position_ms,
        unknown_location_unknown_ms, logged_ms, fixes_outside, fixes_doubted)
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
        logged_ms = excluded.logged_ms, fixes_outside = excluded.fixes_outside, fixes_doubted = excluded.fixes_doubted;
end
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

-- A new fault has its aid's years worked out again, and nearly every day comes out as it was.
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
            select (run.aton_id, q.date, run.light_mode, q.dark_end, q.dark_start, null, null, false, q.length_ms,
                    q.service_ms, 0, q.floating_ms, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                    q.length_ms, 0, 0)::gbe_store.day_totals
            from gbe_store.days_in(run) q
            left join gbe_store.day d
                on d.aton_id = run.aton_id and d.date = q.date
               and (d.aton_id, d.date) between (run.aton_id, run.first_day) and (run.aton_id, last_day)
            where (d.light_mode, d.dark_end, d.dark_start, d.logged_ms, d.service_ms, d.floating_ms,
                   d.light_down_ms | d.light_unknown_ms | d.off_position_ms | d.location_unknown_ms | d.sessions_begun)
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

-- Days that re-accounting no longer finds. They are emptied, and go unless they hold something else.
drop function if exists gbe_store.clear_lost_days(gbe_store.rewrite[], gbe_store.day_totals[]);
create or replace function gbe_store.clear_lost_days(
    rewrites gbe_store.rewrite[], kept gbe_store.day_totals[], runs gbe_store.quiet_days[]
) returns void
language plpgsql as $$
declare
    lost gbe_store.day_totals[] := array(
        select (l.aton_id, l.date, null, null, null, null, null, false,
                0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)::gbe_store.day_totals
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

drop function if exists gbe_store.save_accounts(
    bigint, gbe_store.rewrite[], gbe_store.aton_state[], gbe_store.day_totals[], gbe_store.found_episode[], gbe_store.opening[]);
create or replace function gbe_store.save_accounts(
    term bigint, rewrites gbe_store.rewrite[], states gbe_store.aton_state[], days gbe_store.day_totals[],
    episodes gbe_store.found_episode[], openings gbe_store.opening[], runs gbe_store.quiet_days[]
) returns void
language plpgsql security definer set search_path = '' as $$
begin
    perform gbe_store.fence(term);
    if exists (select from unnest(rewrites) where rebuilt) then
        perform gbe_store.clear_lost_days(rewrites, days, runs);
        delete from gbe_store.opening o using unnest(rewrites) w
        where w.rebuilt and o.aton_id = w.aton_id and o.midnight > w.since and w.until = 'infinity';
    end if;
    if runs <> '{}' then
        perform gbe_store.save_quiet_days(runs);
    end if;
    perform gbe_store.save_days(days);
    perform gbe_store.save_episodes(rewrites, episodes);

    insert into gbe_store.opening select * from unnest(openings)
    on conflict (aton_id, midnight) do update set ledger = excluded.ledger;

    insert into gbe_store.aton_state as s select * from unnest(states)
    on conflict (aton_id) do update set
        last_contact = excluded.last_contact, contact_until = excluded.contact_until,
        last_report = excluded.last_report, light = excluded.light, light_until = excluded.light_until,
        heel = excluded.heel, heel_until = excluded.heel_until,
        location = excluded.location, location_until = excluded.location_until,
        latitude = excluded.latitude, longitude = excluded.longitude, fix_time = excluded.fix_time,
        volts = excluded.volts, temperature_c = excluded.temperature_c, heel_deg = excluded.heel_deg,
        racon = excluded.racon, late_since = excluded.late_since, last_session_id = excluded.last_session_id,
        ledger = excluded.ledger, light_degraded = excluded.light_degraded, doubt = excluded.doubt,
        doubted_latitude = excluded.doubted_latitude, doubted_longitude = excluded.doubted_longitude,
        doubted_since = excluded.doubted_since, links = coalesce(excluded.links, s.links);
end
$$;

create or replace view gbe.outages as
select a.number, a.name, e.kind, e.began, e.ended, e.known_at, e.counted_ms, e.alarm_id, e.detail
from gbe_store.episode e join gbe_store.aton a on a.id = e.aton_id
where e.kind in ('light_down', 'off_position', 'heel', 'no_communication');

call gbe_store.publish('gbe.outages', 'Each stretch of time in which an aid was down. Late data can change them.', $$
    number: The aid.
    name: Its name.
    kind: light_down, off_position, heel or no_communication.
    began: When it began.
    ended: When it ended; NULL while it lasts. A light's outage lasts through the day, until a report says lit.
    known_at: When GBE had what it needed to know of it.
    counted_ms: How much of it counts in day_sum, before corrections. For a light, only service time does.
    alarm_id: Its alarm, which outages that follow each other closely share. NULL for silence that was GBE's own doing.
    detail: What was wrong, as it was last known. For a reported fault, which one.
$$);

create or replace function gbe.is_settled() returns boolean
language sql stable security definer set search_path = ''
return not exists (select from gbe_store.pending_change)
   and not exists (select from gbe_store.aton_state where late_since <= now());
comment on function gbe.is_settled is
    'Whether the figures reflect every replay, late report and change of the register so far.';

call gbe_store.allow('gbe_reader', 'execute on function gbe.is_settled');
call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.save_accounts',
    'select on gbe_store.aton_state, gbe_store.opening, gbe_store.day');

-- For gbe explain, which runs the ledger with a reader's rights. No column here is secret.
call gbe_store.allow('gbe_reader',
    'select (id, number, name, serial, ais, mmsi, aid_type, width_m) on gbe_store.aton',
    'select on gbe_store.aton_history, gbe_store.out_of_service, gbe_store.setting, gbe_store.run',
    'select on gbe_store.recording, gbe_store.opening, gbe_store.session, gbe_store.report');
