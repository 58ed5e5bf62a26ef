-- Turning changes of alarms into notifications. The daemon delivers them.

-- Word about one kind of alarm of one aid goes out at most once in each hold-off. What happens
-- meanwhile is summed up in the next. Each rule is {"destination", "groups", "kinds"}.
create or replace function gbe_store.queue_notifications(term bigint, hold_off_s double precision, rules jsonb)
returns void
language plpgsql security definer set search_path = '' set timezone = 'UTC' as $$
begin
    perform gbe_store.fence(term);
    with ready as (
        select m.id, greatest(m.occurrences - m.told_occurrences, 0) as raised from gbe_store.alarm m
        where m.live and (m.told_active is distinct from (m.ended is null) or m.told_occurrences < m.occurrences)
          -- Of a silence that another alarm explains, only the end is told, and only to finish what was said.
          and not m.held and (m.under_alarm_id is null or m.told_active and m.ended is not null)
          and not exists (select from gbe_store.last_told t
                          where (t.aton_id, t.kind, t.link) = (coalesce(m.aton_id, 0), m.kind, coalesce(m.link, ''))
                            and t.at between now() - make_interval(secs => hold_off_s) and now())
        order by m.aton_id nulls first, m.kind limit 2000
        for no key update skip locked
    ), told as (
        update gbe_store.alarm m set told_active = m.ended is null, told_occurrences = m.occurrences
        from ready where m.id = ready.id
        returning m.*, ready.raised
    ), latest as (
        -- Two mass silences are about different aids, so neither stands for the other.
        select distinct on (aton_id, kind, link, aton_ids) *,
               sum(raised) over (partition by aton_id, kind, link, aton_ids) as new_alarms
        from told order by aton_id, kind, link, aton_ids, ended desc nulls first, id desc
    ), noted as (
        insert into gbe_store.last_told (aton_id, kind, link, at)
        select distinct coalesce(aton_id, 0), kind, coalesce(link, ''), now() from latest
        on conflict (aton_id, kind, link) do update set at = excluded.at
    )
    insert into gbe_store.notification (destination, alarm_id, event)
    select r.destination, m.id, jsonb_build_object(
        'alarm_id', m.id, 'number', v.number, 'name', v.name, 'group', v."group", 'kind', m.kind,
        'began', m.began, 'ended', m.ended, 'withdrawn', m.withdrawn, 'new_alarms', m.new_alarms,
        'severity', v.severity, 'detail', v.detail, 'occurrences', m.occurrences, 'link', m.link,
        'aids', coalesce(v.aids, '{}'),
        -- The end of an old outage, learnt from a backlog, must not read as the end of one that still lasts.
        'active', m.ended is null or exists (
            select from gbe_store.alarm o
            where (o.aton_id, o.kind) = (m.aton_id, m.kind) and o.ended is null and o.id not in (select id from told)))
    from latest m join gbe.alarms v on v.id = m.id,
         lateral (select array(select distinct a."group" from gbe_store.aton a
                               where a.id = any (coalesce(m.aton_ids, array[m.aton_id])))) as its (groups),
         -- Whoever would have been told of each aid's silence is told of its cause instead.
         lateral (select distinct destination
                  from jsonb_to_recordset(rules) as r (destination text, groups text[], kinds text[])
                  where (r.groups = '{}' or r.groups && its.groups)
                    and (kinds = '{}' or m.kind = any (kinds)
                         or m.aton_ids <> '{}' and 'no_communication' = any (kinds))) r
    order by m.id;

    update gbe_store.notification set state = 'given_up', finished_at = now()
    where state = 'waiting' and queued_at < now() - interval '3 days';
end
$$;

-- A NULL error means delivered.
create or replace function gbe_store.note_delivery(ids bigint[], error text) returns void
language sql security definer set search_path = '' as $$
    update gbe_store.notification
    set attempts = attempts + 1, last_error = coalesce(error, last_error),
        state = case when error is null then 'delivered' else state end,
        finished_at = case when error is null then now() end
    where id = any (ids)
$$;

create or replace view gbe.notifications as
select id, alarm_id, destination, (event -> 'active')::boolean as active, queued_at, state, finished_at,
       attempts, last_error
from gbe_store.notification;

call gbe_store.publish('gbe.notifications', 'Who has been told of each alarm, and what still waits.', $$
    id: Rises with each notification.
    alarm_id: The alarm.
    destination: An e-mail address, or a webhook's host with a digest of its address.
    active: Whether it says that the trouble lasts.
    queued_at: When it was written.
    state: waiting, delivered, or given_up after three days.
    finished_at: When it was delivered or given up.
    attempts: How many times delivery has been tried.
    last_error: Why the latest failed attempt failed.
$$);

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.queue_notifications, gbe_store.note_delivery',
    'select on gbe_store.notification');
