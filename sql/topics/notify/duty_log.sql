-- What a duty officer hands over: all that happened to alarms, faults and silences, in one list.

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.acknowledgement
    for each statement execute function gbe_store.refuse_change();

create or replace view gbe.duty_log as
with of_alarms (at, event, alarm_id, author, text) as not materialized (
    select raised_at, 'raised', id, null, null from gbe_store.alarm where live and under_alarm_id is null
    union all
    select last_began, 'reopened', id, null, null from gbe_store.alarm
    where live and under_alarm_id is null and occurrences > 1 and last_began > raised_at
    union all
    -- Trouble that was learnt of late is news of the time when it was learnt.
    select greatest(ended, raised_at), case when withdrawn then 'withdrawn' else 'ended' end, id, null, ''
    from gbe_store.alarm where live and under_alarm_id is null and ended is not null
    union all
    select at, action, alarm_id, author, '' from gbe_store.acknowledgement
    union all
    select at, 'commented on', alarm_id, author, comment from gbe_store.alarm_comment
)
select e.at, 'alarm' as subject, e.alarm_id as id, e.event, case when m.aids is null then m.number end as number,
       m.name, m."group", m.kind, e.author, coalesce(e.text, m.detail) as text
from of_alarms e join gbe.alarms m on m.id = e.alarm_id
union all
select c.at, 'fault', c.fault_id, c.action, f.number, f.name, f."group", f.kind, c.author,
       coalesce(nullif(c.comment, ''), f.comment)
from gbe.fault_changes c join gbe.faults f on f.id = c.fault_id
union all
select e.at, 'silence', s.id, e.event, s.number, s.name, s."group", s.kind, e.author, e.text
from gbe.silences s,
lateral (values (s.entered_at, 'entered', s.entered_by, s.reason),
                (case when s.begins > s.entered_at and s.begins <= least(s.cancelled_at, now()) then s.begins end,
                 'began', null, s.reason),
                (case when s.state = 'over' then s.ends end, 'ended', null, s.reason),
                (s.cancelled_at, 'cancelled', s.cancelled_by, coalesce(s.closing_comment, ''))
        ) as e (at, event, author, text)
where e.at is not null
union all
select c.at, 'position', c.id, 'confirmed', c.number, a.name, a."group", null, c.author, c.comment
from gbe.position_confirmations c join gbe_store.aton a on a.number = c.number;

call gbe_store.publish('gbe.duty_log', 'What has happened to alarms, reported faults, silences and doubted positions.', $$
    at: When it happened.
    subject: alarm, fault, silence or position.
    id: In gbe.alarms, gbe.faults, gbe.silences or gbe.position_confirmations.
    event: Such as raised, reopened (its latest time only), ended, acknowledged, handed back or commented on.
    number: The aid. NULL if it is not about one aid.
    name: The name of the aid, or of the link.
    group: The aid's group, or the group that is silenced.
    kind: The kind of alarm or of fault.
    author: Who did it. NULL if nobody did.
    text: The comment or reason, or the alarm's detail as it was last known.
$$);
