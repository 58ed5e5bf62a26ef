-- All that happened to alarms, faults and silences, in one list. watch_log.sql adds the other subjects of a hand-over.

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.acknowledgement
    for each statement execute function gbe_store.refuse_change();

create or replace view gbe.duty_log as
with of_alarms (at, event, alarm_id, author, text, took_effect) as not materialized (
    select at, event, alarm_id, null, case when text <> '' or event not in ('raised', 'reopened') then text end, took_effect
    from gbe_store.alarm_event
    union all
    select at, action, alarm_id, author, '', null from gbe_store.acknowledgement
    union all
    select at, 'commented on', alarm_id, author, comment, null from gbe_store.alarm_comment
)
select e.at, 'alarm' as subject, e.alarm_id as id, e.event, a.number, coalesce(a.name, m.link, 'many aids') as name,
       a."group", m.kind, e.author, coalesce(e.text, k.meaning) as text, e.took_effect
from of_alarms e
-- A watch has few events, so each looks its own rows up. Without the offsets, every alarm and aid would be read.
cross join lateral (select * from gbe_store.alarm where id = e.alarm_id offset 0) m
left join lateral (select * from gbe_store.aton where id = m.aton_id offset 0) a on true
left join gbe.alarm_kinds k on k.kind = m.kind
union all
select c.at, 'fault', c.fault_id, c.action, f.number, f.name, f."group", coalesce(
           -- The kind that it had then: what the next change of kind replaced.
           (select later.before ->> 'kind' from gbe_store.fault_change later
            where later.fault_id = c.fault_id and later.id > c.id and later.before ? 'kind' order by later.id limit 1), f.kind),
       c.author, coalesce(nullif(c.comment, ''), c.after ->> 'comment', f.comment),
       case c.action when 'added' then c.after ->> 'began' when 'ended' then c.after ->> 'ended' end::timestamptz
from gbe.fault_changes c join gbe.faults f on f.id = c.fault_id
union all
select e.at, 'silence', s.id, e.event, s.number, s.name, s."group", s.kind, e.author, e.text, null
from gbe.silences s,
lateral (values (s.entered_at, 'entered', s.entered_by, s.reason),
                (case when s.begins > s.entered_at and s.begins <= least(s.cancelled_at, now()) then s.begins end,
                 'began', null, s.reason),
                (case when s.state = 'over' then s.ends end, 'ended', null, s.reason),
                (s.cancelled_at, 'cancelled', s.cancelled_by, coalesce(s.closing_comment, ''))
        ) as e (at, event, author, text)
where e.at is not null
union all
select c.at, 'position', c.id, 'confirmed', c.number, a.name, a."group", null, c.author, c.comment, null
from gbe.position_confirmations c join gbe_store.aton a on a.number = c.number;

call gbe_store.publish('gbe.duty_log', 'What has happened to alarms, reported faults, silences and doubted positions.', $$
    at: When it was done, or GBE learnt of it.
    subject: alarm, fault, silence or position.
    id: In gbe.alarms, gbe.faults, gbe.silences or gbe.position_confirmations.
    event: Such as raised, reopened, ended, withdrawn, merged, restored, moved, acknowledged, handed back or commented on.
    number: The aid. NULL if it is not about one aid.
    name: The name of the aid, or of the link.
    group: The aid's group, or the group that is silenced.
    kind: The kind of alarm or of fault.
    author: Who did it. NULL if nobody did.
    text: The comment or reason, or the alarm's detail at that moment.
    took_effect: When the trouble of an alarm or a fault began or ended, which may be long before.
$$);
