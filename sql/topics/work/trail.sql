-- One trail of jobs, milestones, inspections, their intervals and the list of causes.

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.work_change
    for each statement execute function gbe_store.refuse_change();

-- `before` is NULL for what is new, and `after` for what is removed. Nothing is noted if they are the same.
create or replace procedure gbe_store.note_work_change(
    subject text, aid integer, before jsonb, after jsonb, comment text, inspection_id integer = null
)
language sql as $$
    insert into gbe_store.work_change (author, aton_id, subject, inspection_id, action, before, after, comment, import_id)
    select gbe_store.actor(), aid, subject, inspection_id,
           case when before is null then 'added'
                when after is null or after -> 'withdrawn' > before -> 'withdrawn' then 'withdrawn'
                when after -> 'withdrawn' < before -> 'withdrawn' then 'restored' else 'changed' end,
           coalesce(before, '{}'), coalesce(after, '{}'), coalesce(comment, ''), gbe_store.import_under_way()
    where before is distinct from after
$$;

create or replace view gbe.work_trail as
select t.at, t.author, a.number, t.subject, t.action, t.changes, t.comment, t.alarm_id, t.fault_id, t.inspection_id, t.import_id,
       t.job_entry_id
from (
    select at, author, aton_id, subject, action,
           (select string_agg(key || ': ' || case when action = 'changed'
                        then coalesce(before ->> key, 'none') || ' → ' || coalesce(after ->> key, 'none')
                        else (before || after) ->> key end, '; ' order by key)
            from jsonb_object_keys((before || after) - 'withdrawn') as key
            where action <> 'changed' or before -> key is distinct from after -> key) as changes,
           comment, null::bigint as alarm_id, null::integer as fault_id, inspection_id, import_id, null::bigint as job_entry_id
    from gbe_store.work_change
    union all
    select at, author, aton_id, coalesce('job of alarm ' || alarm_id, 'job of fault ' || fault_ids[1]),
           case when value is null then 'withdrawn' when former is null then 'added' else 'changed' end,
           replace(field, '_', ' ') || ': ' || concat_ws(' → ', former, value), comment,
           alarm_id, case when alarm_id is null then fault_ids[1] end, null, null, id
    from gbe_store.job_entry
    union all
    select m.entered_at, m.author, l.aton_id, 'job of alarm ' || l.id, case when m.at is null then 'withdrawn' else 'added' end,
           concat_ws(': ', m.milestone, gbe_store.time_in_words(m.at)), '', l.id, null, null, null, null
    from gbe_store.milestone m join gbe_store.alarm l on l.id = m.alarm_id
) t left join gbe_store.aton a on a.id = t.aton_id;

call gbe_store.publish('gbe.work_trail', 'Every change to a job, an inspection, an interval or the list of causes. Nobody can edit it.', $$
    at: When it was made.
    author: By whom.
    number: The aid. NULL for what is no one aid's.
    subject: What was changed, in words.
    action: added, changed, withdrawn or restored.
    changes: The values, in words.
    comment: The author's reason.
    alarm_id: For a job, the alarm that it was entered on.
    fault_id: For a job, the fault that it was entered on.
    inspection_id: For an inspection, its id.
    import_id: The import that made the change, if one did.
    job_entry_id: For a job, other than its milestones, a number that rises with each entry.
$$);
