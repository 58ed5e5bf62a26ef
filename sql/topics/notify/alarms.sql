-- Alarms as duty officers work them: list, acknowledge, hand back, comment, close.

-- `meaning` stands in as the detail of an alarm of which no more is known.
create or replace view gbe.alarm_kinds (kind, severity, meaning) as
(select alarm_kind, severity, meaning from gbe_store.monitored_function group by 1, 2, 3 order by min(place))
union all values
    ('link_down', 'critical', 'the link is lost'),
    ('mass_silence', 'critical', 'many aids have fallen silent together'),
    ('no_communication', 'warning', 'no session has been completed for a whole timeout'),
    ('no_report', 'warning', 'sessions complete, but bring no current report'),
    ('position_doubted', 'warning', 'its fixes are not believed'),
    ('gnss_trouble', 'warning', 'several nearby aids have lost their fix or are doubted together'),
    ('battery_failing', 'warning', 'the battery is expected to be flat soon'),
    ('mooring_creeping', 'warning', 'its usual place has moved or its swing has widened, within its guard ring'),
    ('light_degraded', 'warning', 'the light shows, but a flasher has failed, is missing or warns'),
    ('link_lagging', 'warning', 'the link delivers its messages late'),
    ('heel_limit', 'warning', 'the upper heel threshold has been passed'),
    ('low_battery', 'warning', 'the battery is low'),
    ('unreadable_status', 'warning', 'a status could not be read or placed in time, and is kept only as it came'),
    ('discontinued', 'warning', 'the aid is temporarily discontinued'),
    ('burning_by_day', 'info', 'the light has shown for an hour in broad day'),
    ('wrong_clock', 'info', 'the controller''s clock is more than 60 s out'),
    ('reset', 'info', 'the controller has restarted');

call gbe_store.publish('gbe.alarm_kinds', 'The kinds of alarm.', $$
    kind: Its name.
    severity: critical (ships are at risk, or monitoring is lost), warning or info.
    meaning: What it says.
$$);

-- Scripts count on a number and a name, so an alarm that has no aid gives its link's name as both.
-- A silence borrows the acknowledgement of the alarm that it stands under, so it is new again if it outlasts that.
create or replace view gbe.alarms as
select m.id, coalesce(a.number, m.link, 'many aids') as number, coalesce(a.name, m.link, 'many aids') as name,
       a."group", m.kind, m.began, m.raised_at, m.ended, m.ended is null as active,
       m.withdrawn,
       coalesce(m.acknowledged_at, (select acknowledged_at from gbe_store.alarm where id = m.under_alarm_id)) as acknowledged_at,
       coalesce(m.acknowledged_by, (select acknowledged_by from gbe_store.alarm where id = m.under_alarm_id)) as acknowledged_by,
       m.ended is null or (m.acknowledged_at is null and m.live and m.under_alarm_id is null and m.merged_into is null)
           as needs_attention,
       (select count(*) from gbe_store.alarm_comment c where c.alarm_id = m.id) as comments,
       k.severity, coalesce(nullif(m.detail, ''), k.meaning) as detail, m.occurrences,
       coalesce(m.last_began, m.began) as last_began, m.link,
       case when m.aton_id is null
            then array(select o.number from gbe_store.aton o where o.id = any (m.aton_ids) order by 1) end as aids,
       m.under_alarm_id, a.category,
       case when m.ended is null and exists (select from gbe_store.silence where ends > now() and cancelled_at is null)
            then gbe_store.silenced_until(m.aton_id, m.aton_ids, m.kind, now()) end as silenced_until,
       m.merged_into, m.fault_ids
from gbe_store.alarm m
left join gbe_store.aton a on a.id = m.aton_id
left join gbe.alarm_kinds k on k.kind = m.kind;

call gbe_store.publish('gbe.alarms', 'Everything that duty officers have been alerted to.', $$
    id: The alarm's number.
    number: The aid. For a link's alarm the link's name, and for mass_silence and gnss_trouble "many aids".
    name: Its name, or the same words.
    group: Its region or fairway.
    kind: One of gbe.alarm_kinds.
    began: When the trouble began.
    raised_at: When GBE raised the alarm.
    ended: When the trouble ended; NULL while it lasts.
    active: Whether it still lasts.
    withdrawn: Whether later data showed that there was no such trouble, or that it was a part of another alarm's.
    acknowledged_at: When it was acknowledged, or else the alarm that it stands under. NULL again once it is handed back, or the trouble returns.
    acknowledged_by: By whom.
    needs_attention: Whether it is active, or else was raised live, stands under no other alarm, and is not acknowledged.
    comments: How many comments it has.
    severity: critical, warning or info.
    detail: What is wrong, as it was last known, such as "410 m at 070°".
    occurrences: How many times the trouble has begun. Trouble that soon returns reopens its alarm.
    last_began: When it last did.
    link: The feed, broker, router or base station that the alarm belongs to. NULL for any other.
    aids: For an alarm that has no aid of its own, the aids that it cuts off or that have lost their fix. NULL for any other.
    under_alarm_id: For silence that a link's alarm or a mass silence explains, or a doubt that GNSS trouble does, that alarm.
    category: The aid's IALA category.
    silenced_until: While it is active and one of gbe.silences covers it, when that ends.
    merged_into: For a withdrawn alarm whose trouble proved to be a part of another's, that alarm.
    fault_ids: The reported faults that have had a part in it.
$$);

create or replace view gbe.alarm_comments as
select id, alarm_id, at, author, comment from gbe_store.alarm_comment;

call gbe_store.publish('gbe.alarm_comments', 'What has been said of each alarm. Comments cannot be changed.', $$
    id: Rises with each comment.
    alarm_id: The alarm.
    at: When it was written.
    author: By whom.
    comment: Its text.
$$);

create or replace view gbe.acknowledgements as
select id, alarm_id, at, author, action from gbe_store.acknowledgement;

call gbe_store.publish('gbe.acknowledgements', 'Each time an alarm was acknowledged or handed back. Nobody can edit it.', $$
    id: Rises with each entry.
    alarm_id: The alarm.
    at: When it was done.
    author: By whom.
    action: acknowledged, or handed back.
$$);

create or replace function gbe_store.locked_alarm(alarm_id bigint) returns gbe_store.alarm
language plpgsql as $$
declare
    alarm gbe_store.alarm;
begin
    select * into alarm from gbe_store.alarm where id = alarm_id for no key update;
    if not found then
        raise exception 'there is no alarm %', alarm_id;
    end if;
    return alarm;
end
$$;

create or replace function gbe.comment_on_alarm(alarm_id bigint, comment text) returns void
language sql security definer set search_path = '' as $$
    insert into gbe_store.alarm_comment (alarm_id, author, comment)
    values ((gbe_store.locked_alarm(alarm_id)).id, gbe_store.actor(), gbe_store.required_comment(comment))
$$;
comment on function gbe.comment_on_alarm is 'Adds a comment to an alarm.';

-- An acknowledgement is for the trouble that the person saw, so an alarm whose trouble returns is new again. Whoever
-- acknowledges it at its third occurrence knows that it comes and goes. A mass silence never returns: it only grows.
create or replace function gbe_store.judge_acknowledgement() returns trigger
language plpgsql as $$
declare
    seen gbe_store.acknowledgement := (select k from gbe_store.acknowledgement k where k.id = new.acknowledgement_id);
    has_returned boolean := seen.ended is not null and new.ended is null
        or new.last_began > seen.last_began and (new.occurrences > seen.occurrences or new.last_began > seen.at);
begin
    if has_returned and seen.occurrences < 3 and new.kind <> 'mass_silence' then
        new.waiting_since := case when old.acknowledged_at is null then new.waiting_since else now() end;
        seen := null;
    end if;
    new.acknowledged_at := seen.at;
    new.acknowledged_by := seen.author;
    return new;
end
$$;

create or replace trigger judge_acknowledgement
    before update of acknowledgement_id, occurrences, last_began, ended on gbe_store.alarm
    for each row when (new.acknowledgement_id is not null) execute function gbe_store.judge_acknowledgement();

create or replace function gbe.acknowledge_alarm(alarm_id bigint, comment text = null) returns void
language plpgsql security definer set search_path = '' as $$
declare
    alarm gbe_store.alarm := gbe_store.locked_alarm(alarm_id);
    entry bigint;
begin
    if alarm.acknowledged_at is null then
        insert into gbe_store.acknowledgement (alarm_id, author, action, occurrences, last_began, ended)
        values (alarm_id, gbe_store.actor(), 'acknowledged', alarm.occurrences, coalesce(alarm.last_began, alarm.began), alarm.ended)
        returning id into entry;
        update gbe_store.alarm set acknowledgement_id = entry where id = alarm_id;
    end if;
    if comment ~ '\S' then
        perform gbe.comment_on_alarm(alarm_id, comment);
    end if;
end
$$;
comment on function gbe.acknowledge_alarm is 'Records that an alarm has been seen. The first acknowledgement stands until the trouble returns.';

create or replace function gbe.hand_back_alarm(alarm_id bigint, comment text = null) returns void
language plpgsql security definer set search_path = '' as $$
declare
    alarm gbe_store.alarm := gbe_store.locked_alarm(alarm_id);
begin
    if alarm.acknowledged_at is not null then
        update gbe_store.alarm set acknowledgement_id = null, acknowledged_at = null, acknowledged_by = null, waiting_since = now()
        where id = alarm_id;
        insert into gbe_store.acknowledgement (alarm_id, author, action) values (alarm_id, gbe_store.actor(), 'handed back');
    elsif exists (select from gbe_store.alarm cause where cause.id = alarm.under_alarm_id and acknowledged_at is not null) then
        raise exception 'alarm % is acknowledged only as a part of alarm %', alarm_id, alarm.under_alarm_id
            using hint = 'Hand that one back.';
    end if;
    if comment ~ '\S' then
        perform gbe.comment_on_alarm(alarm_id, comment);
    end if;
end
$$;
comment on function gbe.hand_back_alarm is 'Takes an acknowledgement back, so that the alarm waits for someone else.';

create or replace function gbe.close_alarm(alarm_id bigint, comment text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    alarm gbe_store.alarm := gbe_store.locked_alarm(alarm_id);
begin
    if alarm.ended is not null then
        raise exception 'alarm % has already ended', alarm_id;
    elsif alarm.kind <> 'discontinued' then
        raise exception 'alarm % ends by itself, when the aid reports that its trouble is over', alarm_id
            using hint = 'Acknowledge it instead.';
    elsif exists (select from gbe_store.out_of_service
                  where id = alarm.out_of_service_id and coalesce(ended > now(), true)) then
        raise exception 'alarm % can be closed only after the aid has been re-established', alarm_id;
    end if;
    perform gbe.acknowledge_alarm(alarm_id, gbe_store.required_comment(comment));
    update gbe_store.alarm set ended = greatest(began, now()) where id = alarm_id;
end
$$;
comment on function gbe.close_alarm is 'Closes a discontinuation alarm, after re-establishment and with a comment.';

call gbe_store.allow('gbe_operator',
    'execute on function gbe.comment_on_alarm, gbe.acknowledge_alarm, gbe.hand_back_alarm, gbe.close_alarm');
