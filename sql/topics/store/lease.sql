-- One process at a time keeps the accounts. It holds a lock (gbe/store/locks.py) and a term, and each of its
-- writes first checks that term, so one that has been replaced cannot write even if it does not know.
-- The writes share a lock on the lease's row, which unlike an advisory lock is out of a reader's reach.

create or replace function gbe_store.begin_term(daemon text, out term bigint, out previous_daemon text)
language plpgsql security definer set search_path = '' as $$
begin
    -- Release 0.1.0 asks for a term whenever the plain lock is free, and cannot see a stand-in.
    if exists (select from pg_locks l join pg_stat_activity a using (pid)
               where (l.locktype, l.classid, l.objsubid) = ('advisory', x'47424502'::integer::oid, 2) and l.granted
                 and pid <> pg_backend_pid() and a.datname = current_database()
                 and has_function_privilege(a.usesysid, 'gbe_store.begin_term(text)', 'execute')) then
        raise exception 'another process keeps the accounts';
    end if;
    -- Waits for the old holder's writes that passed the fence.
    perform from gbe_store.lease for update;
    previous_daemon := (select last_daemon from gbe_store.lease);
    update gbe_store.lease l set term = l.term + 1, last_daemon = coalesce(daemon, l.last_daemon)
    returning l.term into term;
end
$$;

create or replace function gbe_store.fence(held_term bigint) returns void
language plpgsql as $$
begin
    perform from gbe_store.lease for key share;
    if held_term is distinct from (select term from gbe_store.lease) then
        raise exception 'another process has taken over the accounts';
    end if;
end
$$;

create or replace function gbe_store.count_uptime(first_day date, last_day date) returns void
language plpgsql as $$
begin
    -- The union of the runs, since they overlap after the clock has stepped back.
    insert into gbe_store.uptime_day (date, uptime_ms)
    select day, (
        select coalesce(sum(gbe_store.to_ms(upper(part)) - gbe_store.to_ms(lower(part))), 0)
        from unnest((select range_agg(tstzrange(r.began, r.last_seen) * whole)
                     from gbe_store.run r where r.last_seen > lower(whole))) as part)
    from generate_series(0, last_day - first_day) as later,
         lateral (select first_day + later) as d (day),
         tstzrange(gbe.day_start(day), gbe.day_start(day + 1)) as whole
    on conflict (date) do update set uptime_ms = excluded.uptime_ms;
end
$$;

-- Extends a run up to `seen`, or begins one there when run_id is NULL, and works out the uptime anew.
create or replace function gbe_store.heartbeat(term bigint, run_id bigint, seen timestamptz, stopping boolean)
returns bigint
language plpgsql security definer set search_path = '' as $$
declare
    zone text := gbe.time_zone();
    seen_before timestamptz := coalesce((select last_seen from gbe_store.run where id = run_id), seen);
begin
    perform gbe_store.fence(term);
    -- A slow disk must not cost the lease, and a lost heartbeat only understates the uptime.
    if run_id is not null and not stopping then
        set local synchronous_commit = off;
    end if;
    if run_id is null then
        update gbe_store.run set stopped = true where not stopped;
        insert into gbe_store.run (daemon, began, last_seen) select last_daemon, seen, seen from gbe_store.lease
        returning id into run_id;
    end if;
    update gbe_store.run set last_seen = greatest(last_seen, seen), stopped = stopping where id = run_id;

    perform gbe_store.count_uptime((seen_before at time zone zone)::date, (seen at time zone zone)::date);
    return run_id;
end
$$;

create or replace function gbe_store.finish_flush(term bigint, accounted_id bigint) returns void
language plpgsql security definer set search_path = '' as $$
begin
    perform gbe_store.fence(term);
    update gbe_store.lease set accounted_session_id = accounted_id, flushed_at = now();
end
$$;

create or replace view gbe.daemon_runs as
select daemon, began, last_seen,
       not stopped and last_seen > now() - interval '15 seconds' as running
from gbe_store.run;

call gbe_store.publish('gbe.daemon_runs', 'Each unbroken stretch in which a daemon was active.', $$
    daemon: Which daemon.
    began: When it became active.
    last_seen: Its last heartbeat.
    running: Whether it is active now: not stopped, and with a heartbeat in the last 15 seconds.
$$);

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.begin_term, gbe_store.heartbeat, gbe_store.finish_flush',
    'select on gbe_store.setting, gbe_store.lease, gbe_store.run, gbe_store.recording',
    'select on gbe_store.aton, gbe_store.aton_history, gbe_store.out_of_service',
    'select, delete on gbe_store.pending_change');
