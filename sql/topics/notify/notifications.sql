-- Turning changes of alarms into notifications. delivery.sql takes them from there.
--
-- Each rule is {"destination", "groups", "districts", "owners", "kinds", "repeat_s", "after_s"}. One with after_s is a
-- second address: it hears of an alarm only once that has waited so long, and from then on of all that becomes of it.

create or replace function gbe_store.rules_for(alarm gbe_store.alarm, rules jsonb)
returns table (destination text, repeat_s double precision, after_s double precision)
language sql stable as $$
    select r.destination, r.repeat_s, r.after_s
    from jsonb_to_recordset(rules)
         as r (destination text, groups text[], districts text[], owners text[], kinds text[],
               repeat_s double precision, after_s double precision)
    where (r.groups || r.districts || r.owners = '{}' or exists (
               select from gbe_store.aton a
               where a.id = any (coalesce(alarm.aton_ids, array[alarm.aton_id]))
                 and (r.groups = '{}' or a."group" = any (r.groups))
                 and (coalesce(r.districts, '{}') = '{}' or a.district = any (r.districts))
                 and (coalesce(r.owners, '{}') = '{}' or a.owner = any (r.owners))))
      -- Whoever would have been told of each aid's silence or doubt is told of its cause instead.
      and (r.kinds = '{}' or alarm.kind = any (r.kinds)
           or alarm.aton_ids <> '{}' and gbe_store.kind_explained_by(alarm.kind) = any (r.kinds))
$$;

create or replace function gbe_store.event_of(alarm gbe.alarms, occasion text, active boolean, new_alarms bigint)
returns jsonb
language sql stable as $$
    select jsonb_build_object(
        'alarm_id', alarm.id, 'number', alarm.number, 'name', alarm.name, 'group', alarm."group", 'kind', alarm.kind,
        'active', active, 'began', alarm.began, 'ended', alarm.ended, 'withdrawn', alarm.withdrawn,
        'new_alarms', new_alarms, 'severity', alarm.severity, 'detail', alarm.detail, 'occurrences', alarm.occurrences,
        'link', alarm.link, 'aids', coalesce(alarm.aids, '{}'), 'occasion', occasion)
$$;

create or replace function gbe_store.note_silenced_alarms() returns void
language plpgsql as $$
begin
    if exists (select from gbe_store.silence where begins <= now() and ends > now() and cancelled_at is null) then
        update gbe_store.alarm set silenced = true where id in (
            select id from gbe_store.alarm
            where ended is null and live and not silenced and not held and under_alarm_id is null
              and gbe_store.silenced_until(aton_id, aton_ids, kind, now()) is not null
            for no key update skip locked);
    end if;
    update gbe_store.alarm set silenced = false
    where id in (select id from gbe_store.alarm where silenced and ended is not null for no key update skip locked);

    -- Trouble that came and went in silence is never told of.
    update gbe_store.alarm set told_active = false, told_occurrences = occurrences where id in (
        select id from gbe_store.alarm
        where live and (told_active is distinct from (ended is null) or told_occurrences < occurrences)
          and ended is not null and told_active is not true
          and gbe_store.silenced_until(aton_id, aton_ids, kind, coalesce(last_began, began)) is not null
          and gbe_store.silenced_until(aton_id, aton_ids, kind, ended) is not null
        for no key update skip locked);
end
$$;

-- Word about one kind of alarm of one aid goes out at most once in each hold-off. What happens
-- meanwhile is summed up in the next.
create or replace function gbe_store.queue_changes(hold_off_s double precision, rules jsonb) returns void
language plpgsql as $$
begin
    with ready as (
        select m.id, greatest(m.occurrences - m.told_occurrences, 0) as raised, m.silenced and m.ended is null as resumed,
               coalesce(m.waiting_since, m.raised_at) as waited_since
        from gbe_store.alarm m
        where (m.live and (m.told_active is distinct from (m.ended is null) or m.told_occurrences < m.occurrences)
               or m.silenced and m.ended is null)
          -- Of a silence that another alarm explains, only the end is told, and only to finish what was said.
          and not m.held and (m.under_alarm_id is null or m.told_active and m.ended is not null)
          and not exists (select from gbe_store.last_told t
                          where (t.aton_id, t.kind, t.link) = (coalesce(m.aton_id, 0), m.kind, coalesce(m.link, ''))
                            and t.at between now() - make_interval(secs => hold_off_s) and now())
          and gbe_store.silenced_until(m.aton_id, m.aton_ids, m.kind, now()) is null
        order by m.aton_id nulls first, m.kind limit 2000
        for no key update skip locked
    ), told as (
        update gbe_store.alarm m
        set told_active = m.ended is null, told_occurrences = m.occurrences, silenced = false,
            waiting_since = case when ready.resumed then now() else coalesce(m.waiting_since, now()) end
        from ready where m.id = ready.id
        returning m.*, m as alarm, ready.raised, ready.resumed, ready.waited_since
    ), latest as (
        -- Two mass silences are about different aids, so neither stands for the other.
        select distinct on (aton_id, kind, link, aton_ids) *,
               sum(raised) over alike as new_alarms, array_agg(id) over alike as stands_for
        from told window alike as (partition by aton_id, kind, link, aton_ids)
        order by aton_id, kind, link, aton_ids, ended desc nulls first, id desc
    ), noted as (
        insert into gbe_store.last_told (aton_id, kind, link, at)
        select distinct coalesce(aton_id, 0), kind, coalesce(link, ''), now() from latest
        on conflict (aton_id, kind, link) do update set at = excluded.at
    )
    insert into gbe_store.notification (destination, alarm_id, event)
    select r.destination, m.id, gbe_store.event_of(
        v, case when m.resumed then 'silence_ended' else 'change' end,
        -- The end of an old outage, learnt from a backlog, must not read as the end of one that still lasts.
        m.ended is null or exists (
            select from gbe_store.alarm o
            where (o.aton_id, o.kind) = (m.aton_id, m.kind) and o.ended is null and o.id not in (select id from told)),
        m.new_alarms)
    from latest m join gbe.alarms v on v.id = m.id,
         lateral (select distinct r.destination from gbe_store.rules_for(m.alarm, rules) r
                  where r.after_s is null or exists (select from gbe_store.notification n
                                                     where n.alarm_id = any (m.stands_for) and n.destination = r.destination)) r
    -- A message that the silence held says already that the trouble lasts.
    where not (m.resumed and m.new_alarms = 0 and exists (
        select from gbe_store.notification n
        where (n.alarm_id, n.destination) = (m.id, r.destination) and n.held_until > m.waited_since
          and n.state <> 'given_up' and (n.event -> 'active')::boolean))
    order by m.id;
end
$$;

-- For critical alarms that last, and that nobody has acknowledged. None piles up behind one that is undelivered.
create or replace function gbe_store.queue_reminders(rules jsonb) returns void
language plpgsql as $$
begin
    insert into gbe_store.notification (destination, alarm_id, event)
    select distinct on (m.id, r.destination) r.destination, m.id,
           gbe_store.event_of((select v from gbe.alarms v where v.id = m.id),
                              case when r.after_s is null then 'repeat' else 'escalation' end,
                              true, (sent.last is null)::integer)
    from gbe_store.alarm m, gbe_store.rules_for(m, rules) r,
         lateral (select coalesce(m.waiting_since, m.raised_at)) as w (since),
         lateral (select max(queued_at), max(queued_at) filter (where event ->> 'occasion' = 'escalation'),
                         coalesce(bool_or(state = 'waiting'), false)
                  from gbe_store.notification n where (n.alarm_id, n.destination) = (m.id, r.destination)
                 ) as sent (last, escalated, undelivered)
    where m.ended is null and m.acknowledged_at is null and m.live and m.under_alarm_id is null
      and m.kind in (select kind from gbe.alarm_kinds where severity = 'critical')
      and m.told_active and not m.silenced and not sent.undelivered
      and case when r.after_s is null or sent.escalated >= w.since
               then greatest(sent.last, w.since) + make_interval(secs => r.repeat_s)
               else w.since + make_interval(secs => r.after_s) end <= now()
    order by m.id, r.destination, r.after_s;
end
$$;

create or replace function gbe_store.queue_notifications(term bigint, hold_off_s double precision, rules jsonb)
returns void
language plpgsql security definer set search_path = '' set timezone = 'UTC' set jit = off as $$
begin
    perform gbe_store.fence(term);
    perform gbe_store.hold_notifications();
    perform gbe_store.note_silenced_alarms();
    perform gbe_store.queue_changes(hold_off_s, rules);
    if rules @? '$[*] ? (@.repeat_s > 0 || @.after_s > 0)' then
        perform gbe_store.queue_reminders(rules);
    end if;
    perform gbe_store.give_up_notifications(rules);
end
$$;

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.queue_notifications', 'select on gbe_store.notification');
