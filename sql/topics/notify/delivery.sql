-- Delivering the notifications that are queued: which are due, what became of each, and what has reached nobody.

-- Marks the waiting messages that a silence covers, and frees those whose silence was cancelled.
create or replace function gbe_store.hold_notifications() returns void
language plpgsql as $$
begin
    if exists (select from gbe_store.silence where begins <= now() and ends > now() and cancelled_at is null)
            or exists (select from gbe_store.notification where state = 'waiting' and held_until > now()) then
        update gbe_store.notification n set held_until = coalesce(s.until, now())
        from gbe_store.alarm m, gbe_store.silenced_until(m.aton_id, m.aton_ids, m.kind, now()) as s (until)
        where n.state = 'waiting' and m.id = n.alarm_id
          and s.until is distinct from case when n.held_until > now() then n.held_until end;
    end if;
end
$$;

-- The events that may be sent to a destination now. Those about one trouble keep their order, so that "ended" never
-- overtakes "active". Otherwise those that have failed least go first.
create or replace function gbe_store.due_notifications(destination text, most integer) returns setof jsonb
language plpgsql security definer set search_path = '' set jit = off as $$
#variable_conflict use_variable
begin
    perform gbe_store.hold_notifications();
    return query
    select w.event || jsonb_build_object('id', w.id)
    from (select n.id, n.event, max(n.attempts) over trouble as attempts,
                 max(greatest(n.retry_at, n.held_until)) over trouble as due_at,
                 max(n.retry_at) filter (where n.throttled) over () as paused_until
          from gbe_store.notification n join gbe_store.alarm m on m.id = n.alarm_id
          where n.destination = destination and n.state = 'waiting'
          window trouble as (partition by m.aton_id, m.kind, m.link, case when m.aton_id is null and m.link is null then m.id end
                             order by n.id)) w
    where coalesce(greatest(w.due_at, w.paused_until) <= now(), true)
    order by w.attempts, w.id limit most;
end
$$;

drop function if exists gbe_store.note_delivery(bigint[], text);
create or replace function gbe_store.note_delivery(ids bigint[]) returns void
language sql security definer set search_path = '' as $$
    update gbe_store.notification set attempts = attempts + 1, state = 'delivered', finished_at = now()
    where id = any (ids)
$$;

create or replace function gbe_store.note_refusal(ids bigint[], answer text) returns void
language sql security definer set search_path = '' as $$
    update gbe_store.notification
    set attempts = attempts + 1, last_error = answer, state = 'given_up', finished_at = now()
    where id = any (ids)
$$;

-- The wait doubles from 1 s to 300 s, unless the receiver has said how long it is to be.
create or replace function gbe_store.note_failure(ids bigint[], answer text, is_throttled boolean, wait_s double precision)
returns void
language sql security definer set search_path = '' as $$
    update gbe_store.notification
    set attempts = attempts + 1, last_error = answer, throttled = is_throttled,
        retry_at = now() + make_interval(secs => coalesce(wait_s, least(2 ^ least(attempts, 10), 300)))
    where id = any (ids)
$$;

-- The hour for a destination that no rule names lets someone start the daemon again with the right settings.
create or replace function gbe_store.give_up_notifications(rules jsonb) returns void
language plpgsql as $$
begin
    update gbe_store.notification set state = 'given_up', finished_at = now()
    where state = 'waiting' and greatest(queued_at, held_until) < now() - interval '3 days';
    update gbe_store.notification
    set state = 'given_up', finished_at = now(), last_error = 'no rule names this destination any more'
    where state = 'waiting' and not rules @> jsonb_build_array(jsonb_build_object('destination', destination))
      and (select max(began) from gbe_store.run) < now() - interval '1 hour';
end
$$;

create or replace view gbe.notifications as
select id, alarm_id, destination, (event -> 'active')::boolean as active, queued_at, state, finished_at,
       attempts, last_error, coalesce(event ->> 'occasion', 'change') as occasion,
       case when state = 'waiting' then retry_at end as retry_at,
       case when state = 'waiting' and held_until > now() then held_until end as held_until
from gbe_store.notification;

call gbe_store.publish('gbe.notifications', 'Who has been told of each alarm, and what still waits.', $$
    id: Rises with each notification.
    alarm_id: The alarm.
    destination: An e-mail address, or a webhook's host with a digest of its address.
    active: Whether it says that the trouble lasts.
    queued_at: When it was written.
    state: waiting, delivered, or given_up because it was refused or had waited for three days.
    finished_at: When it was delivered or given up.
    attempts: How many times delivery has been tried.
    last_error: Why the latest failed attempt failed, with the start of the receiver's answer.
    occasion: change, repeat, escalation (to a second address) or silence_ended.
    retry_at: The earliest time of its next attempt, if one has failed and it still waits.
    held_until: When the silence that holds it is due to end. NULL if none does.
$$);

create or replace view gbe.undelivered as
select destination, count(since) as waiting, min(since) as waiting_since,
       count(*) filter (where since < now() - interval '5 minutes') as overdue,
       count(*) - count(since) as given_up,
       (array_agg(last_error order by id desc) filter (where last_error is not null))[1] as last_error
from (select id, destination, last_error, greatest(queued_at, held_until) as since
      from gbe_store.notification where state = 'waiting' and coalesce(held_until <= now(), true)
      union all
      select n.id, n.destination, n.last_error, null
      from gbe_store.notification n join gbe_store.alarm m on m.id = n.alarm_id
      where n.state = 'given_up' and n.finished_at > now() - interval '24 hours'
        and coalesce(m.acknowledged_at < n.finished_at, true)) n
group by destination;

call gbe_store.publish('gbe.undelivered', 'Each destination that messages have not reached. Those that a silence holds are left out.', $$
    destination: An e-mail address, or a webhook's host with a digest of its address.
    waiting: How many messages wait for it.
    waiting_since: Since when the oldest of them has waited.
    overdue: How many of them have waited for over five minutes.
    given_up: How many were given up in the last 24 hours, and are about an alarm that nobody has acknowledged since.
    last_error: Why the newest of these messages failed.
$$);

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.due_notifications, gbe_store.note_delivery',
    'execute on function gbe_store.note_refusal, gbe_store.note_failure');
