-- The commands that GBE sends by itself: to read the log of a gap, and to make a drifting buoy report more often.

create or replace function gbe_store.note_ended_silence() returns trigger
language plpgsql as $$
begin
    insert into gbe_store.ended_silence values (new.aton_id, new.began, new.ended) on conflict do nothing;
    return null;
end
$$;

-- Noted in the transaction that ends the silence, so that no restart loses a gap.
create or replace trigger silence_found after insert on gbe_store.episode
    for each row when (new.kind = 'no_communication' and new.ended > now() - interval '30 days')
    execute function gbe_store.note_ended_silence();
create or replace trigger silence_ended after update on gbe_store.episode
    for each row when (new.kind = 'no_communication' and old.ended is null and new.ended > now() - interval '30 days')
    execute function gbe_store.note_ended_silence();

-- From the report before a silence's first hole to the report after its last. NULL if the backlog left none.
create or replace function gbe_store.missing_span(silence gbe_store.ended_silence) returns tstzrange
language plpgsql stable as $$
declare
    last_contact timestamptz := (
        select arrived from gbe_store.latest_sessions(
            silence.aton_id, '-infinity', silence.began - interval '1 microsecond', 1, only_completed => true));
    last_report timestamptz := coalesce(
        (select max(time) from gbe_store.report where aton_id = silence.aton_id and source <> 8 and time <= last_contact), last_contact);
    -- A silence begins one timeout after the last contact.
    timeout interval := silence.began - last_contact;
begin
    return (
        select tstzrange(min(time), max(next_time))
        from (select time, lead(time, 1, silence.ended) over (order by time) as next_time
              from (select last_report
                    union
                    select time from gbe_store.report
                    where aton_id = silence.aton_id and source <> 8 and time between last_report and silence.ended) as r (time)) as steps
        where next_time - time > timeout having count(*) > 0);
end
$$;

create or replace procedure gbe_store.ask_for_missing_logs(wanted boolean)
language plpgsql as $$
declare
    silence gbe_store.ended_silence;
    span tstzrange;
begin
    for silence in
        delete from gbe_store.ended_silence
        where ctid = any (array(select ctid from gbe_store.ended_silence limit 200)) returning *
    loop
        -- Only a live session counts as its end: a replay transmits nothing.
        continue when not wanted or not exists (
            select from gbe_store.sessions_between(silence.aton_id, silence.began, silence.ended)
            where completed and not replayed);
        span := gbe_store.missing_span(silence);
        continue when span is null;
        insert into gbe_store.command (aton_id, verb, arguments, origin, asked_by, expires_at)
        select a.id, 'read-log', array[gbe_store.wire_time(lower(span)), gbe_store.wire_time(upper(span))],
               'gap', 'GBE', now() + interval '7 days'
        from gbe_store.aton a, gbe_store.last_hello(a) h
        where a.id = silence.aton_id and h.takes_commands
          and gbe_store.command_refusal(a, 'read-log', h.version) is null;
    end loop;
end
$$;

-- Shortens or restores the interval of a connected buoy. `hurry_to_s` is NULL unless it is adrift.
create or replace procedure gbe_store.follow_drift(heard_id integer, hurry_to_s integer)
language plpgsql as $$
declare
    registered_s integer := (select interval_s from gbe_store.aton where id = heard_id);
    hurried gbe_store.adrift;
    wanted_s integer;
begin
    -- While such a command is open, nobody knows which interval the controller has.
    if exists (select from gbe_store.command where aton_id = heard_id and open and verb = 'set-interval') then
        return;
    elsif hurry_to_s is not null then
        insert into gbe_store.adrift values (heard_id) on conflict do nothing;
        wanted_s := case when found and hurry_to_s < registered_s then hurry_to_s end;
    else
        delete from gbe_store.adrift where aton_id = heard_id returning * into hurried;
        -- An interval entered in the register meanwhile is the one to go back to.
        wanted_s := case when registered_s = hurried.fast_interval_s then hurried.normal_interval_s
                         when registered_s <> hurried.fast_interval_s then registered_s end;
    end if;
    if wanted_s is not null then
        insert into gbe_store.command (aton_id, verb, arguments, origin, asked_by)
        values (heard_id, 'set-interval', array[wanted_s],
                case when hurry_to_s is null then 'back on station' else 'adrift' end, 'GBE');
    end if;
end
$$;

-- Call this before the register changes. An interval that a user sets is kept, and never restored to an earlier one.
create or replace procedure gbe_store.note_new_interval(command gbe_store.command)
language sql as $$
    update gbe_store.adrift d
    set normal_interval_s = case when command.origin = 'adrift' then a.interval_s end,
        fast_interval_s = case when command.origin = 'adrift' then command.arguments[1]::integer end
    from gbe_store.aton a where a.id = d.aton_id and a.id = command.aton_id
$$;
