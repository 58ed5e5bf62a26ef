-- The fault log and its trail, to read.

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.fault_change
    for each statement execute function gbe_store.refuse_change();

create or replace view gbe.faults as
select f.id, a.number, a.name, a."group", a.category, f.kind,
       case when f.withdrawn then 'withdrawn' when f.ended is null then 'open' else 'ended' end as state,
       f.began, f.ended, f.reported, f.last_seen_working, f.withdrawn,
       gbe_store.to_ms(coalesce(f.ended, greatest(now(), f.began))) - gbe_store.to_ms(f.began) as duration_ms,
       f.source, f.comment, f.external_id, first.author as entered_by, first.at as entered_at
from gbe_store.fault f
join gbe_store.aton a on a.id = f.aton_id
left join lateral (select * from gbe_store.fault_change c where c.fault_id = f.id order by c.id limit 1) first on true;

call gbe_store.publish('gbe.faults', 'The fault log: what people have reported of aids.', $$
    id: The fault's number.
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    category: Its IALA category.
    kind: One of gbe.fault_kinds.
    state: open, ended or withdrawn.
    began: When the fault began, or was first seen. Down time runs from here.
    ended: When it was put right. NULL while it lasts.
    reported: When the authority heard of it. NULL if that is not known.
    last_seen_working: From then until began, the aid counts as not known. NULL if none was given.
    withdrawn: Whether it was a false alarm, which counts for nothing.
    duration_ms: The calendar time from began to ended, or to now.
    source: Who reported it.
    comment: What was reported.
    external_id: Its id in the file that it was imported from.
    entered_by: Who entered or imported it.
    entered_at: When that was.
$$);

create or replace view gbe.fault_changes as
select c.id, c.at, c.author, c.fault_id, a.number, c.action, c.before, c.after, c.comment, c.days_kept
from gbe_store.fault_change c
join gbe_store.fault f on f.id = c.fault_id
join gbe_store.aton a on a.id = f.aton_id;

call gbe_store.publish('gbe.fault_changes', 'Every entry in the fault log and every change of one. Nobody can edit it.', $$
    id: Rises with each entry.
    at: When it was made.
    author: By whom.
    fault_id: The fault.
    number: The aid that the fault belongs to now.
    action: added, ended, changed, withdrawn or restored.
    before: The columns of gbe.faults that changed, as they were. Times are in UTC.
    after: The same, as they became.
    comment: The author's reason.
    days_kept: The days that it bears on, but whose journal is gone. They kept their figures, and were marked for review.
$$);
