-- The complete log of a watch: gbe.duty_log, and all else that the next officer must know of.
-- To add a subject, add its rows here and its name to SUBJECTS in gbe/notify/duty_log.py.

create or replace view gbe.unwatched_times as
select lower(gap) as began, upper(gap) as ended
from (select tstzmultirange(tstzrange(min(began), null))
             - range_agg(tstzrange(began, case when not running then greatest(began, last_seen) end))
      from gbe.daemon_runs having count(*) > 0) as r (gaps),
     unnest(gaps) as gap;

call gbe_store.publish('gbe.unwatched_times', 'Each time, since a daemon first ran, in which none was active.', $$
    began: The last heartbeat before it.
    ended: When a daemon became active again. NULL while none is.
$$);

create or replace view gbe.watch_log as
with of_aids (at, subject, id, event, number, kind, author, text, took_effect) as not materialized (
    select e.at, 'command', c.id, e.event, c.number, c.verb, e.author, e.text, null::timestamptz
    from (select id, asked_at, 'ordered', asked_by, array_to_string(arguments, ' ') from gbe_store.command
          union all
          select id, finished_at, state, cancelled_by, coalesce(result, '') from gbe_store.command where state <> 'waiting'
          union all
          select id, expires_at, 'expired', null, '' from gbe_store.command where state = 'waiting' and expires_at <= now()
         ) as e (id, at, event, author, text)
    join gbe.commands c on c.id = e.id
    union all
    select at, 'register', id, action, number, null, author, concat_ws('. ', nullif(changes, ''), nullif(comment, '')), valid_from
    from gbe.register_changes where action <> 'added'
    union all
    select at, 'register', id, action, number, null, author, '', valid_from
    from gbe.register_changes where action = 'added' and import_id is null and at is not null
    union all
    -- An import may add a whole fleet, so the aids that it added are one event.
    select at, 'register', id, 'imported', null, null, author,
           format('%s: %s added, %s changed', coalesce(file_name, 'A file'), added, changed), null
    from gbe_store.import where kind = 'register'
    union all
    select at, 'out_of_service', period_id, action, number, coalesce(after, before) ->> 'kind', author,
           case when action = 'added'
                then concat_ws('. ', 'Until ' || gbe_store.time_in_words((after ->> 'ended')::timestamptz), after ->> 'reason')
                else concat_ws('. ', nullif(changes, ''), nullif(comment, '')) end,
           case when action = 'added' then (after ->> 'began')::timestamptz end
    from gbe.out_of_service_changes
    union all
    -- What was planned takes effect in a later watch than the one that entered it.
    select e.at, 'out_of_service', o.id, e.event, a.number, o.kind, null, o.reason, null
    from (select id, began, 'began' from gbe_store.out_of_service
          union all
          select id, ended, 'ended' from gbe_store.out_of_service) as e (id, at, event)
    join gbe_store.out_of_service o on o.id = e.id join gbe_store.aton a on a.id = o.aton_id
    where e.at <= now() and exists (
        select from gbe_store.out_of_service_change c
        where (c.aton_id, c.period_id) = (o.aton_id, o.id) and c.at < e.at - interval '1 second'
          and (c.after ->> e.event)::timestamptz = e.at)
    union all
    select e.valid_from, 'register', e.id, 'took effect', a.number, null, null, gbe_store.values_in_words('{}', e.columns), null
    from gbe_store.aton_entry e join gbe_store.aton a on a.id = e.aton_id
    where e.valid_from <= now() and e.valid_from > e.entered_at + interval '1 second'
    union all
    select at, 'warning', warning_id, action, number, reference, author, comment, null from gbe.warning_changes
    union all
    select j.at, 'job', j.id, 'updated', a.number, j.kind, j.author,
           format('%s: %s', replace(j.field, '_', ' '), coalesce(j.value, 'none')), null
    from gbe_store.job_entry j left join gbe_store.aton a on a.id = j.aton_id
), of_no_aid (at, subject, id, event, author, text) as not materialized (
    select min(began), 'monitoring', null::bigint, 'began', null, 'A daemon ran for the first time.'
    from gbe_store.run having count(*) > 0
    union all
    select e.at, 'monitoring', null, e.event, null, e.text
    from gbe.unwatched_times u,
    lateral (values (u.began, 'stopped', 'No daemon was active, so no aid was watched and nobody was notified.'),
                    (u.ended, 'resumed', format('GBE was not watching for %s, from %s.',
                        gbe_store.spell_duration(round(extract(epoch from u.ended - u.began)) * 1000),
                        gbe_store.time_in_words(date_trunc('second', u.began))))) as e (at, event, text)
    where e.at is not null
    union all
    select at, 'note', id, 'left', author, text from gbe_store.watch_note
    union all
    select withdrawn_at, 'note', id, 'withdrawn', author, text from gbe_store.watch_note where withdrawn_at is not null
    union all
    select s.at, 'note', n.id, 'signed as read', s.reader,
           format('The note that %s left at %s.', n.author, gbe_store.time_in_words(date_trunc('minute', n.at)))
    from gbe_store.watch_note_signature s join gbe_store.watch_note n on n.id = s.note_id
)
select * from gbe.duty_log
union all
select e.at, e.subject, e.id, e.event, e.number, a.name, a."group", e.kind, e.author, e.text, e.took_effect
from of_aids e left join lateral (select * from gbe_store.aton where number = e.number offset 0) a on true
union all
select at, subject, id, event, null, null, null, null, author, text, null from of_no_aid;

call gbe_store.publish('gbe.watch_log', 'All that has happened on a watch: gbe.duty_log, and more subjects beside.', $$
    at: When it was done, or GBE learnt of it.
    subject: Those of gbe.duty_log, and command, register, out_of_service, warning, job, monitoring and note. Later releases may add more.
    id: In the subject's own view. For an import, in gbe.imports.
    event: What happened, such as ordered, done, stopped or resumed.
    number: The aid. NULL if it is not about one aid.
    name: The name of the aid, or of the link.
    group: The aid's group, or the group that is silenced.
    kind: The kind of alarm, of fault or of time out of service, the command's verb, or the warning's reference.
    author: Who did it. NULL if nobody did.
    text: The comment, the change in words, or the alarm's detail at that moment.
    took_effect: For an alarm or a fault, when its trouble began or ended. For an entry of the register or a time out of service, the time from which it holds.
$$);

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.spell_duration');
