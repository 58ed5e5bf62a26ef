-- How a roll-out moves. An aid goes pending, loading, loaded, activating, installed:
--
--   pending -> loading       it is one of the trial, or the trial has been passed
--   loading -> loaded        the controller holds the image, and the SHA-256 matches
--   loaded -> activating     it is on the line, and few enough others are restarting
--   activating -> installed  its HELLO names the image
--
-- A refusal, a return with other firmware, or no return in time is a failure, and halts the roll-out.

create or replace function gbe_store.running_firmware(aton_id integer) returns text
language sql stable
return (select f.firmware from gbe_store.firmware_history f
        where f.aton_id = running_firmware.aton_id order by f.since desc limit 1);

create or replace procedure gbe_store.stop_rollout(stopped_id integer, new_state text, why text)
language plpgsql as $$
begin
    update gbe_store.rollout set state = new_state, note = why, changed_at = now()
    where id = stopped_id and (state = 'running' or new_state = 'cancelled');
    update gbe_store.command set state = 'cancelled', result = 'the roll-out was stopped', finished_at = now()
    where rollout_id = stopped_id and verb = 'activate-firmware' and open and state = 'waiting';
end
$$;

create or replace procedure gbe_store.fail_rollout(failed_id integer, failed_aton_id integer, why text)
language plpgsql as $$
declare
    its_number text := (select number from gbe_store.aton where id = failed_aton_id);
begin
    update gbe_store.rollout_aid set state = 'failed', note = why, changed_at = now()
    where rollout_id = failed_id and aton_id = failed_aton_id and state not in ('failed', 'skipped');
    if found then
        call gbe_store.stop_rollout(failed_id, 'halted', format('aid %s failed: %s', its_number, why));
    end if;
end
$$;

create or replace function gbe_store.follow_rollout_command() returns trigger
language plpgsql as $$
begin
    if new.state = 'failed' then
        call gbe_store.fail_rollout(new.rollout_id, new.aton_id, new.result);
    elsif new.verb = 'load-firmware' then
        update gbe_store.rollout_aid
        set state = case new.state when 'done' then 'loaded' else 'skipped' end, changed_at = now(),
            received_bytes = case new.state when 'done' then new.arguments[2]::integer else received_bytes end,
            note = 'cancelled by ' || new.cancelled_by
        where (rollout_id, aton_id, state) = (new.rollout_id, new.aton_id, 'loading');
    elsif new.state = 'cancelled' and not new.in_doubt then
        -- The activation never reached it.
        update gbe_store.rollout_aid t
        set state = case r.state when 'cancelled' then 'skipped' else 'loaded' end, changed_at = now(),
            note = case r.state when 'cancelled' then 'the roll-out was cancelled' end
        from gbe_store.rollout r
        where r.id = t.rollout_id and (t.rollout_id, t.aton_id, t.state) = (new.rollout_id, new.aton_id, 'activating');
    end if;
    return null;
end
$$;

create or replace trigger follow_rollout after update on gbe_store.command
    for each row when (new.rollout_id is not null and new.state <> 'waiting'
                       and (new.state, new.in_doubt) <> (old.state, old.in_doubt))
    execute function gbe_store.follow_rollout_command();

-- Whether every aid of the trial has been heard with the image at the end of the soak.
create or replace function gbe_store.trial_is_passed(rollout gbe_store.rollout) returns boolean
language sql stable
return (
    select count(*) > 0 and (count(*) >= (rollout).trial_aids or not exists (
               select from gbe_store.rollout_aid where rollout_id = (rollout).id and state = 'pending'))
           and bool_and(t.state = 'installed' and (
               (rollout).soak = '0' or exists (
                   select from gbe_store.sessions_between(t.aton_id, t.changed_at + (rollout).soak, 'infinity') s
                   where s.completed and s.statuses > s.unreadable
                     and gbe_store.hello_field(s.raw, 5) = (rollout).firmware)))
    from gbe_store.rollout_aid t
    where t.rollout_id = (rollout).id and t.state in ('loading', 'loaded', 'activating', 'installed'));

create or replace function gbe_store.advance_rollout(advanced_id integer) returns void
language plpgsql as $$
declare
    rollout gbe_store.rollout;
    relapsed record;
    -- A bound on each round's work. The daemon comes round every second.
    room integer := 1000;
begin
    select * into rollout from gbe_store.rollout where id = advanced_id and state = 'running'
    for no key update skip locked;
    if not found then
        return;
    end if;
    if rollout.widened_at is null then
        select t.aton_id, f.firmware into relapsed
        from gbe_store.rollout_aid t join gbe_store.firmware_history f using (aton_id)
        where t.rollout_id = advanced_id and t.state = 'installed'
          and f.since > t.changed_at and f.firmware <> rollout.firmware limit 1;
        if found then
            call gbe_store.fail_rollout(advanced_id, relapsed.aton_id, 'it went back to ' || relapsed.firmware);
            return;
        elsif gbe_store.trial_is_passed(rollout) then
            update gbe_store.rollout set widened_at = now() where id = advanced_id returning * into rollout;
        else
            -- An aid that has failed or been skipped proves nothing, so the next takes its place.
            select least(room, greatest(0, rollout.trial_aids - count(*))) into room from gbe_store.rollout_aid
            where rollout_id = advanced_id and state in ('loading', 'loaded', 'activating', 'installed');
        end if;
    end if;

    with begun as (
        update gbe_store.rollout_aid set state = 'loading', trial = rollout.widened_at is null, changed_at = now()
        where rollout_id = advanced_id and aton_id = any (array(
            select aton_id from gbe_store.rollout_aid
            where rollout_id = advanced_id and state = 'pending' order by place limit room))
        returning aton_id
    )
    insert into gbe_store.command (aton_id, verb, arguments, origin, rollout_id, asked_by)
    select b.aton_id, 'load-firmware', array[f.name, f.size::text, f.sha256], 'roll-out', advanced_id, rollout.started_by
    from begun b, gbe_store.firmware f where f.name = rollout.firmware;

    update gbe_store.rollout set state = 'finished', changed_at = now()
    where id = advanced_id and not exists (
        select from gbe_store.rollout_aid
        where rollout_id = advanced_id and state in ('pending', 'loading', 'loaded', 'activating'));
end
$$;

-- Called for a connected controller. It judges an activation by the firmware in the HELLO, or begins one.
create or replace procedure gbe_store.follow_rollout(heard_id integer, its_firmware text)
language plpgsql as $$
declare
    its_state text;
    its_rollout integer;
    rollout gbe_store.rollout;
    activation gbe_store.command;
begin
    select state, rollout_id into its_state, its_rollout from gbe_store.rollout_aid
    where aton_id = heard_id and state in ('loaded', 'activating');
    if not found then
        return;
    end if;
    -- Locked, so that no activation goes out once a halt has been committed.
    select * into rollout from gbe_store.rollout where id = its_rollout for share;
    select * into activation from gbe_store.command
    where aton_id = heard_id and rollout_id = its_rollout and verb = 'activate-firmware' order by id desc limit 1;

    if its_firmware = rollout.firmware then
        update gbe_store.rollout_aid set state = 'installed', changed_at = now()
        where (rollout_id, aton_id) = (its_rollout, heard_id);
        update gbe_store.command set state = 'done', in_doubt = false, result = null, finished_at = now()
        where id = activation.id and in_doubt;
    elsif its_state = 'activating' and activation.state = 'done' then
        call gbe_store.fail_rollout(its_rollout, heard_id, 'it came back running ' || its_firmware);
    elsif its_state = 'loaded' and rollout.state = 'running'
            and not exists (select from gbe_store.command where aton_id = heard_id and open)
            and rollout.restarts_at_once > (
                select count(*) from gbe_store.rollout_aid where rollout_id = its_rollout and state = 'activating') then
        update gbe_store.rollout_aid set state = 'activating', changed_at = now()
        where (rollout_id, aton_id) = (its_rollout, heard_id);
        insert into gbe_store.command (aton_id, verb, arguments, origin, rollout_id, asked_by)
        select heard_id, 'activate-firmware', array[f.name, f.sha256], 'roll-out', its_rollout, rollout.started_by
        from gbe_store.firmware f where f.name = rollout.firmware;
    end if;
end
$$;

-- An aid's time to come back runs only while the daemon listens.
create or replace procedure gbe_store.tend_rollouts(listening_since timestamptz, restart_s double precision)
language plpgsql as $$
declare
    overdue record;
begin
    for overdue in
        select t.rollout_id, t.aton_id
        from gbe_store.rollout r
        cross join lateral (
            select * from gbe_store.rollout_aid where rollout_id = r.id and state = 'activating' offset 0) t
        join gbe_store.aton a on a.id = t.aton_id
        where r.state <> 'finished'
          and greatest(t.changed_at, listening_since) + make_interval(secs => restart_s + a.interval_s) < now()
    loop
        call gbe_store.fail_rollout(
            overdue.rollout_id, overdue.aton_id, 'it has not come back with the new firmware in time');
    end loop;
    perform gbe_store.advance_rollout(id) from gbe_store.rollout where state = 'running';
end
$$;
