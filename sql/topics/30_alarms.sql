-- Alarms as duty officers work them: list, acknowledge, comment, close.

create or replace view gbe.alarms as
select m.id, a.number, a.name, a."group", m.kind, m.began, m.raised_at, m.ended, m.ended is null as active,
       m.withdrawn, m.acknowledged_at, m.acknowledged_by,
       m.ended is null or (m.acknowledged_at is null and m.live) as needs_attention,
       (select count(*) from gbe_store.alarm_comment c where c.alarm_id = m.id) as comments
from gbe_store.alarm m join gbe_store.aton a on a.id = m.aton_id;

call gbe_store.publish('gbe.alarms', 'Everything that duty officers have been alerted to.', $$
    id: The alarm's number.
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    kind: light_down, off_position, heel, no_communication, reset, low_battery, heel_limit, wrong_clock, unreadable_status or discontinued.
    began: When the trouble began.
    raised_at: When GBE raised the alarm.
    ended: When the trouble ended; NULL while it lasts.
    active: Whether it still lasts.
    withdrawn: Whether later data showed that there was no such trouble.
    acknowledged_at: When it was acknowledged.
    acknowledged_by: By whom.
    needs_attention: Whether it is active, or was raised live and nobody has acknowledged it.
    comments: How many comments it has.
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

create or replace function gbe.acknowledge_alarm(alarm_id bigint, comment text = null) returns void
language plpgsql security definer set search_path = '' as $$
begin
    perform gbe_store.locked_alarm(alarm_id);
    update gbe_store.alarm set acknowledged_at = now(), acknowledged_by = gbe_store.actor()
    where id = alarm_id and acknowledged_at is null;
    if comment ~ '\S' then
        perform gbe.comment_on_alarm(alarm_id, comment);
    end if;
end
$$;
comment on function gbe.acknowledge_alarm is 'Records that an alarm has been seen. The first acknowledgement stands.';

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

call gbe_store.allow('gbe_operator', 'execute on function gbe.comment_on_alarm, gbe.acknowledge_alarm, gbe.close_alarm');
