-- What users do with commands: send, list and cancel them.

create or replace view gbe.commands as
select c.id, a.number, a.name, a."group", c.verb, array_to_string(c.arguments, ' ') as arguments,
       case when c.state = 'waiting' and c.expires_at <= now() then 'expired' else c.state end as state,
       c.in_doubt, c.result, c.origin, c.asked_by, c.asked_at, c.expires_at, c.offers, c.last_offered_at,
       case when c.state = 'waiting' and c.expires_at <= now() then c.expires_at else c.finished_at end as finished_at,
       c.cancelled_by, c.rollout_id
from gbe_store.command c join gbe_store.aton a on a.id = c.aton_id;

call gbe_store.publish('gbe.commands', 'Every command to a controller, and what came of it.', $$
    id: The command's number.
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    verb: One of gbe.command_verbs, or load-firmware or activate-firmware.
    arguments: Its arguments, with spaces between. Times are UTC.
    state: waiting, done, failed, cancelled or expired.
    in_doubt: Whether the controller may have acted on it without GBE having heard so.
    result: What the controller answered, or why it never did.
    origin: user, gap, adrift, back on station or roll-out.
    asked_by: Who asked. GBE for a scenario.
    asked_at: When.
    expires_at: When it stops being offered. NULL for never.
    offers: In how many sessions it has been offered.
    last_offered_at: When it was last offered.
    finished_at: When it stopped waiting.
    cancelled_by: Who cancelled it.
    rollout_id: The roll-out that it belongs to.
$$);

-- The daemon keeps in memory which aids have something waiting, and reads that again when told to.
create or replace function gbe_store.tell_the_dispatcher() returns trigger
language plpgsql as $$
begin
    notify gbe_commands;
    return null;
end
$$;

create or replace trigger tell_the_dispatcher after insert on gbe_store.command
    -- Other commands are made while their controller is connected, so the daemon knows of them already.
    for each row when (new.origin in ('user', 'gap') or new.verb = 'load-firmware')
    execute function gbe_store.tell_the_dispatcher();

create or replace function gbe_store.queue_commands(aton_ids integer[], verb text, given text[], expires_in interval)
returns table (number text, id bigint, refusal text, warning text)
language plpgsql as $$
declare
    checked text[] := gbe_store.checked_arguments(verb, given);
begin
    if not coalesce(expires_in between '1 second' and '366 days', false) then
        raise exception 'a command must expire in 1 second to 366 days';
    end if;
    return query
    with judged as (
        select a.id, a.number, a.latitude, a.longitude, h.takes_commands,
               gbe_store.command_refusal(a, queue_commands.verb, h.version) as refusal
        from gbe_store.aton a left join lateral gbe_store.last_hello(a) h on true
        where a.id = any (aton_ids)
    ), queued as (
        insert into gbe_store.command as c (aton_id, verb, arguments, origin, asked_by, expires_at)
        select j.id, queue_commands.verb,
               checked || case when queue_commands.verb = 'set-guard-ring'
                               then array[round(j.latitude::numeric, 6), round(j.longitude::numeric, 6)]::text[] end,
               'user', (select gbe_store.actor()), now() + expires_in
        from judged j where j.refusal is null order by j.number
        returning c.id, c.aton_id
    )
    select j.number, q.id, j.refusal,
           case when j.refusal is null and not j.takes_commands
                then 'its controller has not said that it takes commands, so this may only expire' end
    from judged j left join queued q on q.aton_id = j.id order by j.number;
    if cardinality(aton_ids) > 1000 then
        -- Refresh the statistics, or the daemon would keep query plans that were made for a short queue.
        analyze (skip_locked) gbe_store.command;
    end if;
end
$$;

create or replace function gbe.send_command(
    number text, verb text, arguments text[] = '{}', expires_in interval = '7 days'
) returns bigint
language plpgsql security definer set search_path = '' as $$
declare
    outcome record;
begin
    select * into outcome
    from gbe_store.queue_commands(array[gbe_store.aton_id(number)], verb, arguments, expires_in);
    if outcome.refusal is not null then
        raise exception 'aid %: %', number, outcome.refusal;
    elsif outcome.warning is not null then
        raise warning 'aid %: %', number, outcome.warning;
    end if;
    return outcome.id;
end
$$;
comment on function gbe.send_command is 'Queues one of gbe.command_verbs for an aid, and returns the command''s id.';

create or replace function gbe_store.group_members(wanted text) returns integer[]
language plpgsql stable as $$
declare
    members integer[] := array(select id from gbe_store.aton where "group" = wanted and not retired);
begin
    if members = '{}' then
        raise exception 'there is no aid in a group named %', quote_nullable(wanted);
    end if;
    return members;
end
$$;

create or replace function gbe.send_group_command(
    "group" text, verb text, arguments text[] = '{}', expires_in interval = '7 days'
) returns table (number text, id bigint, refusal text, warning text)
language sql security definer set search_path = '' as $$
    select * from gbe_store.queue_commands(gbe_store.group_members("group"), verb, arguments, expires_in)
$$;
comment on function gbe.send_group_command is
    'Queues a command for each aid of a group that can take it. Returns a row per aid, with an id or a refusal.';

create or replace function gbe.cancel_command(id bigint) returns boolean
language plpgsql security definer set search_path = '' as $$
declare
    command gbe_store.command;
begin
    select * into command from gbe_store.command c where c.id = cancel_command.id for no key update;
    if not found then
        raise exception 'there is no command %', id;
    elsif command.state <> 'waiting' or command.expires_at <= now() then
        raise exception 'command % is no longer waiting: its state is %',
            id, replace(command.state, 'waiting', 'expired');
    elsif command.verb = 'activate-firmware' then
        raise exception 'command % has already gone out', id
            using hint = format('Halt roll-out %s instead.', command.rollout_id);
    end if;
    update gbe_store.command c set state = 'cancelled', cancelled_by = gbe_store.actor(), finished_at = now()
    where c.id = command.id;
    return not command.in_doubt;
end
$$;
comment on function gbe.cancel_command is
    'Stops offering a waiting command. Returns false if the controller may have acted on it already.';

-- When an aid gets another controller, what was meant for the old one is not given to the new.
create or replace function gbe_store.forget_controller() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    why text := case when new.retired then 'the aid was retired' else 'the controller was replaced' end;
    hurried gbe_store.adrift;
    going_back_to_s integer := (select arguments[1] from gbe_store.command
                                where aton_id = old.id and open and origin = 'back on station' limit 1);
begin
    update gbe_store.rollout_aid set state = 'skipped', note = why, changed_at = now()
    where aton_id = old.id and state in ('pending', 'loading', 'loaded', 'activating');
    update gbe_store.command
    set state = replace(state, 'waiting', 'cancelled'), in_doubt = false, result = why,
        finished_at = coalesce(finished_at, now()), cancelled_by = coalesce(cancelled_by, gbe_store.actor())
    where aton_id = old.id and open;
    delete from gbe_store.adrift where aton_id = old.id returning * into hurried;
    if new.interval_s = hurried.fast_interval_s then
        new.interval_s := hurried.normal_interval_s;
    elsif new.interval_s = old.interval_s then
        new.interval_s := coalesce(going_back_to_s, new.interval_s);
    end if;
    return new;
end
$$;

create or replace trigger forget_controller before update on gbe_store.aton
    for each row when (old.serial is not null and (new.serial is distinct from old.serial or new.retired > old.retired))
    execute function gbe_store.forget_controller();

call gbe_store.allow('gbe_operator', 'execute on function gbe.send_command, gbe.send_group_command, gbe.cancel_command');
