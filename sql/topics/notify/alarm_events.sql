-- Records what becomes of each alarm that people are told of, when it happens. An alarm's own row holds only its newest
-- state, which cannot say that it ended and came back, or what its detail was an hour ago.
--
-- One save may change an alarm several times, so the trigger waits for the commit and records only the net change.
-- History, and a silence that another alarm explains, are no events of a watch.

create or replace function gbe_store.record_alarm_event(
    alarm gbe_store.alarm, event text, took_effect timestamptz, text text, at timestamptz = now()
) returns void
language plpgsql as $$
begin
    insert into gbe_store.alarm_event (alarm_id, at, took_effect, event, text, began, last_began, ended, withdrawn)
    values (alarm.id, at, took_effect, event, text, alarm.began, coalesce(alarm.last_began, alarm.began), alarm.ended,
            alarm.withdrawn);
end
$$;

-- One commit can fill the table of events from nothing. A plan made while it was empty would scan it for each alarm.
create or replace function gbe_store.record_alarm_events() returns trigger
language plpgsql security definer set search_path = '' set enable_seqscan = off as $$
declare
    alarm gbe_store.alarm;
    before gbe_store.alarm_event;
    is_own_news boolean;
    first_at timestamptz;
begin
    select * into alarm from gbe_store.alarm where id = new.id;
    if not found or not alarm.live or alarm.held and alarm.ended is null then
        return null;
    end if;
    select * into before from gbe_store.alarm_event where alarm_id = alarm.id order by id desc limit 1;
    is_own_news := alarm.under_alarm_id is null and not alarm.held;

    if before.id is null then
        if not is_own_news then
            return null;
        end if;
        -- A silence that outlasts its cause becomes news only now.
        first_at := case when old.under_alarm_id is null then alarm.raised_at else now() end;
        perform gbe_store.record_alarm_event(alarm, 'raised', alarm.began, alarm.detail, first_at);
    elsif alarm.withdrawn then
        if before.withdrawn then
            return null;
        end if;
    elsif before.withdrawn then
        perform gbe_store.record_alarm_event(alarm, 'restored', null, alarm.detail);
    elsif alarm.last_began > coalesce(before.ended, before.last_began) and alarm.occurrences > 1 and alarm.kind <> 'mass_silence'
            or before.ended is not null and alarm.ended is null then
        if before.ended is null then
            -- It ended and returned between two saves.
            alarm.ended := (select max(e.ended) from gbe_store.episode e where e.alarm_id = alarm.id and e.began < alarm.last_began);
            if alarm.ended is not null then
                perform gbe_store.record_alarm_event(alarm, 'ended', alarm.ended, '');
            end if;
            select * into alarm from gbe_store.alarm where id = new.id;
        end if;
        if not is_own_news then
            return null;
        end if;
        perform gbe_store.record_alarm_event(alarm, 'reopened', alarm.last_began, alarm.detail);
    elsif before.ended is not null or alarm.ended is null then
        if (alarm.began, alarm.ended) is distinct from (before.began, before.ended) and is_own_news then
            perform gbe_store.record_alarm_event(alarm, 'moved', null, concat(
                'it now counts from ', gbe_store.time_in_words(alarm.began), ' to ' || gbe_store.time_in_words(alarm.ended)));
        end if;
        return null;
    end if;

    if alarm.merged_into is not null then
        perform gbe_store.record_alarm_event(alarm, 'merged', null, format('it is a part of alarm %s', alarm.merged_into));
    elsif alarm.withdrawn then
        perform gbe_store.record_alarm_event(alarm, 'withdrawn', null, '');
    elsif alarm.ended is not null then
        perform gbe_store.record_alarm_event(alarm, 'ended', alarm.ended, '',
                                             case when first_at is null then now() else greatest(first_at, alarm.ended) end);
    end if;
    return null;
end
$$;

drop trigger if exists record_raising on gbe_store.alarm;
create constraint trigger record_raising after insert on gbe_store.alarm initially deferred
    for each row when (new.live) execute function gbe_store.record_alarm_events();

drop trigger if exists record_changes on gbe_store.alarm;
create constraint trigger record_changes
    after update of live, held, under_alarm_id, began, last_began, ended, withdrawn on gbe_store.alarm initially deferred
    for each row when (
        new.live and not (new.held and new.ended is null)
        and (old.live, old.held, old.under_alarm_id, old.began, old.last_began, old.ended, old.withdrawn)
            is distinct from (new.live, new.held, new.under_alarm_id, new.began, new.last_began, new.ended, new.withdrawn))
    execute function gbe_store.record_alarm_events();
