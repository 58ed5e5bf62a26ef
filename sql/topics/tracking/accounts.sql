-- Saving accounts: each ledger, with the days, stretches and episodes that it has worked out.

drop function if exists gbe_store.save_accounts(
    bigint, gbe_store.rewrite[], gbe_store.aton_state[], gbe_store.day_totals[], gbe_store.found_episode[], gbe_store.opening[]);
drop function if exists gbe_store.save_accounts(
    bigint, gbe_store.rewrite[], gbe_store.aton_state[], gbe_store.day_totals[], gbe_store.found_episode[], gbe_store.opening[],
    gbe_store.quiet_days[]);
create or replace function gbe_store.save_accounts(
    term bigint, rewrites gbe_store.rewrite[], days gbe_store.day_totals[], runs gbe_store.quiet_days[],
    stretches gbe_store.stretch[], episodes gbe_store.found_episode[], states gbe_store.aton_state[],
    openings gbe_store.opening[]
) returns void
language plpgsql security definer set search_path = '' set jit = off as $$
begin
    perform gbe_store.fence(term);
    perform gbe_store.save_figures(rewrites, days, runs, stretches);
    perform gbe_store.save_episodes(rewrites, episodes);

    if exists (select from unnest(rewrites) where rebuilt) then
        delete from gbe_store.opening o using unnest(rewrites) w
        where w.rebuilt and o.aton_id = w.aton_id and o.midnight > w.since and w.until = 'infinity';
    end if;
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
