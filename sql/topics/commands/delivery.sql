-- The daemon's side of commands. An offer is committed before it goes out, and an answer before the next offer.
--
-- These tables can go from empty to a row for every aid at once, so no plan may count on their being small.

-- The open commands, less those that a halted roll-out holds back.
create or replace view gbe_store.deliverable as
select c.* from gbe_store.command c
where c.open and (c.verb <> 'load-firmware' or c.rollout_id in (select id from gbe_store.rollout where state = 'running'));

-- The aids whose sessions need a look at the database.
create or replace view gbe_store.awaited_aid as
select aton_id from gbe_store.deliverable
union all
select t.aton_id from gbe_store.rollout_aid t
where t.state in ('loaded', 'activating')
  and (t.state = 'activating' or t.rollout_id in (select id from gbe_store.rollout where state = 'running'));

create or replace procedure gbe_store.expire_commands(only_aton_id integer)
language plpgsql as $$
declare
    overdue bigint[];
begin
    if only_aton_id is null then
        overdue := array(select id from gbe_store.command where state = 'waiting' and expires_at <= now() limit 2000);
    else
        overdue := array(select id from gbe_store.command where aton_id = only_aton_id and open and expires_at <= now());
    end if;
    update gbe_store.command set state = 'expired', finished_at = expires_at
    where id = any (overdue) and state = 'waiting';
end
$$;

-- What to say next to a controller that is on the line, if anything, and what to remember of its aid.
create or replace function gbe_store.next_command(
    term bigint, heard_id integer, serial text, version integer, firmware text, takes_commands boolean,
    hurry_to_s integer, may_load boolean,
    out id bigint, out token text, out verb text, out arguments text[], out inquiry boolean,
    out awaited boolean, out adrift boolean
)
language plpgsql security definer set search_path = '' set lock_timeout = '1s' set enable_seqscan = off as $$
#variable_conflict use_variable
declare
    command gbe_store.command;
    refusal text;
begin
    perform gbe_store.fence(term);
    -- The daemon's copy of the register can be a moment behind.
    if exists (select from gbe_store.aton a
               where a.id = heard_id and a.serial = serial and a.key is not null and not a.retired) then
        call gbe_store.expire_commands(heard_id);
        if takes_commands then
            call gbe_store.follow_drift(heard_id, hurry_to_s);
        end if;
        call gbe_store.follow_rollout(heard_id, firmware);
        loop
            -- A transfer is long, so all else goes first.
            select c.* into command from gbe_store.deliverable c
            where c.aton_id = heard_id and (may_load and takes_commands or c.verb <> 'load-firmware')
            order by c.verb = 'load-firmware', c.id limit 1 for no key update;
            refusal := gbe_store.version_refusal(command.verb, version);
            exit when refusal is null or command.state <> 'waiting';
            update gbe_store.command c set state = 'failed', result = refusal, finished_at = now() where c.id = command.id;
        end loop;
    end if;

    inquiry := command.state <> 'waiting';
    if inquiry then
        update gbe_store.command c set inquiries = c.inquiries + 1 where c.id = command.id;
    elsif not inquiry then
        update gbe_store.command c
        set offers = c.offers + 1, last_offered_at = now(),
            in_doubt = c.in_doubt or takes_commands and c.verb not in ('read-setup', 'read-log', 'load-firmware')
        where c.id = command.id;
    end if;
    select command.id, command.token, command.verb, command.arguments into id, token, verb, arguments;
    awaited := exists (select from gbe_store.awaited_aid w where w.aton_id = heard_id);
    adrift := exists (select from gbe_store.adrift d where d.aton_id = heard_id);
end
$$;

-- Makes the register say what the controller has confirmed.
create or replace procedure gbe_store.enter_confirmed(command gbe_store.command, reported_at timestamptz)
language plpgsql as $$
declare
    aid constant integer := command.aton_id;
    value constant integer := command.arguments[1];
    author constant text := format('%s, by command %s', command.asked_by, command.id);
    confirmed constant jsonb :=
        jsonb_build_object(case command.verb when 'set-interval' then 'interval_s' else 'guard_radius_m' end, value);
    was gbe_store.aton;
    since timestamptz;
    writes gbe_store.entry_write[];
begin
    perform from gbe_store.write_gate where table_name = 'aton' for key share;
    select * into was from gbe_store.aton where id = aid for no key update;
    if command.verb = 'set-interval' then
        call gbe_store.note_new_interval(command);
    end if;
    if to_jsonb(was) @> confirmed then
        return;
    end if;
    since := gbe_store.present_of(aid);
    -- A report's timeout is that of its own moment, and the wait after this session's report is the longer one.
    if command.verb = 'set-interval' and value > was.interval_s then
        since := (select least(since, greatest(reported_at, max(valid_from) + interval '1 millisecond'))
                  from gbe_store.aton_entry where aton_id = aid and valid_from <= since);
    end if;
    writes := array(select w from gbe_store.stating(aid, since, confirmed) w);
    call gbe_store.write_entries(writes, false, author);
    call gbe_store.bring_into_force(array[aid]);
    insert into gbe_store.aton_change (author, aton_id, action, valid_from, bears_from, before, after)
    values (author, aid, 'changed', since, since, gbe_store.picked(to_jsonb(was), confirmed), confirmed);
end
$$;

-- `outcome` is the controller's: DONE, FAILED or UNSEEN. An answer that comes twice counts once.
create or replace function gbe_store.answer_command(
    term bigint, command_id bigint, its_token text, outcome text, detail text, reported_at timestamptz
) returns void
language plpgsql security definer set search_path = '' set lock_timeout = '1s' set enable_seqscan = off as $$
declare
    command gbe_store.command;
begin
    perform gbe_store.fence(term);
    if outcome = 'UNSEEN' then
        update gbe_store.command set in_doubt = false, result = 'it never reached the controller'
        where id = command_id and token = its_token and in_doubt and state <> 'waiting';
        return;
    end if;
    update gbe_store.command
    set state = lower(outcome), in_doubt = false, result = nullif(detail, ''), finished_at = now()
    where id = command_id and token = its_token and (state = 'waiting' or in_doubt)
    returning * into command;
    if command.state = 'done' and command.verb in ('set-interval', 'set-guard-ring') then
        call gbe_store.enter_confirmed(command, reported_at);
    end if;
end
$$;

-- Notes how much of the image a controller holds, and gives it more. NULL once the transfer should stop.
create or replace function gbe_store.firmware_window(term bigint, command_id bigint, held_bytes integer, bytes integer)
returns bytea
language plpgsql security definer set search_path = '' set lock_timeout = '1s' set enable_seqscan = off as $$
declare
    command gbe_store.deliverable;
begin
    perform gbe_store.fence(term);
    -- The controller knows where it has got to, so this note is only for show.
    set local synchronous_commit = off;
    select * into command from gbe_store.deliverable where id = command_id;
    update gbe_store.rollout_aid set received_bytes = held_bytes
    where (rollout_id, aton_id) = (command.rollout_id, command.aton_id);
    return (select substring(image from held_bytes + 1 for bytes) from gbe_store.firmware
            where name = command.arguments[1]);
end
$$;

create or replace function gbe_store.note_firmware(term bigint, seen gbe_store.firmware_seen[]) returns void
language plpgsql security definer set search_path = '' set lock_timeout = '1s' set enable_seqscan = off as $$
begin
    perform gbe_store.fence(term);
    insert into gbe_store.firmware_history (aton_id, since, firmware)
    select distinct on (s.aton_id, s.since) s.aton_id, s.since, s.firmware
    from unnest(seen) with ordinality s join gbe_store.aton a on a.id = s.aton_id
    order by s.aton_id, s.since, s.ordinality desc
    on conflict (aton_id, since) do update set firmware = excluded.firmware;
end
$$;

-- What time alone brings about.
create or replace function gbe_store.tend_commands(
    term bigint, read_logs boolean, listening_since timestamptz, restart_s double precision
) returns void
language plpgsql security definer set search_path = '' set lock_timeout = '1s' set enable_seqscan = off as $$
begin
    perform gbe_store.fence(term);
    call gbe_store.expire_commands(null);
    call gbe_store.ask_for_missing_logs(read_logs);
    call gbe_store.tend_rollouts(listening_since, restart_s);
end
$$;

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.next_command, gbe_store.answer_command, gbe_store.firmware_window',
    'execute on function gbe_store.note_firmware, gbe_store.tend_commands',
    'select on gbe_store.awaited_aid, gbe_store.adrift, gbe_store.firmware_history');
