-- The warnings on record, their trail, and what still has to be sent.

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.warning_change
    for each statement execute function gbe_store.refuse_change();

create or replace view gbe.warnings as
select w.id, gbe_store.warning_reference(w.series, w.year, w.serial) as reference, w.series, w.year, w.serial,
       case when w.is_cancellation then 'cancellation' else 'warning' end as kind,
       case when w.withdrawn then 'withdrawn' when w.is_cancellation then 'sent' when later.id is null then 'in force'
            when later.is_cancellation then 'cancelled' else 'replaced' end as state,
       a.number, a.name, a."group", w.issued_at, later.issued_at as ended_at, w.text, w.sea_area,
       w.troubles, w.fault_ids,
       array(select distinct coalesce(m.merged_into, m.id) from gbe_store.alarm m where m.id = any (w.alarm_ids) order by 1)
           as alarm_ids,
       w.cancels_id, gbe_store.warning_reference(earlier.series, earlier.year, earlier.serial) as cancels,
       later.id as cancelled_by_id, gbe_store.warning_reference(later.series, later.year, later.serial) as cancelled_by,
       first.author as entered_by, first.at as entered_at
from gbe_store.warning w
join gbe_store.aton a on a.id = w.aton_id
left join gbe_store.warning earlier on earlier.id = w.cancels_id
left join gbe_store.warning later on later.cancels_id = w.id and not later.withdrawn
left join lateral (select * from gbe_store.warning_change c where c.warning_id = w.id order by c.id limit 1) first on true;

call gbe_store.publish('gbe.warnings', 'The navigational warnings and cancellations that people have sent.', $$
    id: Rises with each entry.
    reference: Its series and number, such as LOCAL 12/26.
    series: Its series.
    year: The year of its number.
    serial: Its place in that year.
    kind: warning or cancellation.
    state: in force, replaced or cancelled; sent, for a cancellation; or withdrawn, if it was entered by mistake.
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    issued_at: When it was sent.
    ended_at: When it was cancelled or replaced.
    text: What was sent.
    sea_area: The sea area, if one was given.
    troubles: What it warns of: kinds of fault, adrift or discontinued.
    fault_ids: The faults that it covers.
    alarm_ids: The alarms that it covers. One that has been merged is given as the alarm that went on.
    cancels_id: The warning that it cancels or replaces.
    cancels: That warning's reference.
    cancelled_by_id: The later message that ended it.
    cancelled_by: That message's reference.
    entered_by: Who recorded it.
    entered_at: When that was.
$$);

create or replace view gbe.warning_changes as
select c.id, c.at, c.author, c.warning_id, gbe_store.warning_reference(w.series, w.year, w.serial) as reference, a.number,
       c.action, c.before, c.after, c.comment
from gbe_store.warning_change c
join gbe_store.warning w on w.id = c.warning_id
join gbe_store.aton a on a.id = c.aton_id;

call gbe_store.publish('gbe.warning_changes', 'All that has been done to each warning. Nobody can edit it.', $$
    id: Rises with each entry.
    at: When it was made.
    author: By whom.
    warning_id: The warning or cancellation.
    reference: Its series and number now.
    number: Its aid then.
    action: issued, replaced, cancelled, corrected, withdrawn or restored.
    before: The columns of gbe.warnings that changed, as they were. Times are in UTC.
    after: The same, as they became.
    comment: The author's remark or reason. It is never published.
$$);

-- All that may leave the authority: the exports and the public feed read nothing else.
create or replace view gbe_store.published_warning as
select v.reference, v.series, v.year, v.serial, v.state, w.is_cancellation, v.issued_at, v.text, v.sea_area, v.troubles,
       w.aid_number, w.aid_name, w.locality, w.latitude, w.longitude, w.floating, w.lit,
       earlier.series as cancels_series, earlier.year as cancels_year, earlier.serial as cancels_serial
from gbe.warnings v join gbe_store.warning w using (id)
left join gbe_store.warning earlier on earlier.id = w.cancels_id
where not w.withdrawn;

-- Words are compared, not ids. So a warning stands while its words are true, however faults and alarms are regrouped.
create or replace view gbe.warnings_due as
with present as materialized (
    select aton_id, gbe_store.troubles_to_say(array_agg(trouble)) as troubles, min(since) as since
    from gbe_store.trouble_to_warn_of group by aton_id
), in_force as materialized (
    select id, aton_id, series, year, serial, troubles, fault_ids, issued_at from gbe_store.warning w
    where not (is_cancellation or withdrawn)
      and not exists (select from gbe_store.warning later where later.cancels_id = w.id and not later.withdrawn)
), announced as (
    select aton_id, array_agg(trouble) as troubles, max(id) as newest_id from in_force, unnest(troubles) trouble group by aton_id
), judged as (
    select p.aton_id, 'no warning' as due, null::integer as warning_id, null as reference, p.troubles, '{}'::text[] as warned_of, p.since
    from present p where not exists (select from announced n where n.aton_id = p.aton_id)
    union all
    select w.aton_id,
           case when w.troubles = '{}' then case when w.fault_ids <> '{}' and not exists (
                    select from gbe_store.fault f where f.id = any (w.fault_ids) and f.ended is null and not f.withdrawn)
                    then 'ended' end
                when p.troubles is null or not w.troubles && p.troubles and p.troubles <@ n.troubles then 'ended'
                when not w.troubles <@ p.troubles or w.id = n.newest_id and not p.troubles <@ n.troubles then 'changed' end,
           w.id, gbe_store.warning_reference(w.series, w.year, w.serial), coalesce(p.troubles, '{}'), w.troubles, w.issued_at
    from in_force w left join present p using (aton_id) left join announced n using (aton_id)
)
select a.number, a.name, a."group", j.due, j.warning_id, j.reference, j.troubles, j.warned_of, j.since
from judged j join gbe_store.aton a on a.id = j.aton_id where j.due is not null;

call gbe_store.publish('gbe.warnings_due', 'Trouble that has no warning, and warnings whose trouble has ended or changed.', $$
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    due: no warning (issue one), changed (replace the warning) or ended (cancel it).
    warning_id: The warning. NULL where there is none.
    reference: Its series and number.
    troubles: What is wrong now: kinds of fault, adrift or discontinued.
    warned_of: What the warning says is wrong.
    since: When the trouble began, or else when the warning was sent.
$$);

create or replace view gbe.time_to_warn as
select f.id as fault_id, a.number, a.name, a."group", a.category, f.kind, f.began, f.reported,
       w.id as warning_id, gbe_store.warning_reference(w.series, w.year, w.serial) as reference, w.issued_at,
       gbe_store.to_ms(greatest(w.issued_at, f.reported)) - gbe_store.to_ms(case when w.id is not null then f.reported end) as delay_ms
from gbe_store.fault f
join gbe_store.aton a on a.id = f.aton_id
left join lateral (
    select w.* from gbe_store.warning w
    left join gbe_store.warning later on later.cancels_id = w.id and not later.withdrawn
    where w.aton_id = f.aton_id and not (w.withdrawn or w.is_cancellation) and (
        f.id = any (w.fault_ids)
        -- A fault that is entered after its warning went out is covered too.
        or gbe_store.troubles_to_say(w.troubles || f.kind) = w.troubles
           and coalesce(w.issued_at <= f.ended, true) and coalesce(later.issued_at > f.began, true))
    order by w.issued_at limit 1
) w on true
where not f.withdrawn and f.kind <> 'other';

call gbe_store.publish('gbe.time_to_warn', 'Each fault that calls for a warning, and the first warning that covered it.', $$
    fault_id: The fault.
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    category: Its IALA category now.
    kind: The fault's kind.
    began: When it began.
    reported: When the authority heard of it. NULL if that is not known.
    warning_id: The warning. NULL if none is on record.
    reference: Its series and number.
    issued_at: When it was sent.
    delay_ms: From the report to the warning, or 0 if the warning came first. NULL without one of the two times.
$$);

-- What S-125 tells of each aid: its troubles, or that it is lifted for the season.
create or replace view gbe_store.aid_changes as
select a.number, a.name, a.latitude, a.longitude, a.floating, a.light <> 'none' as lit,
       case when o.kind = 'seasonal' then '{seasonal}' else gbe_store.troubles_to_say(t.troubles) end as troubles,
       coalesce(o.began, t.since) as since, o.ended as until
from gbe_store.aton_now a
left join (select aton_id, array_agg(trouble) as troubles, min(since) as since
           from gbe_store.trouble_to_warn_of group by aton_id) t on t.aton_id = a.id
left join gbe_store.out_of_service o
       on o.aton_id = a.id and o.began <= now() and coalesce(o.ended > now(), true)
where a.in_being;

call gbe_store.allow('gbe_reader', 'select on gbe_store.published_warning, gbe_store.aid_changes');
