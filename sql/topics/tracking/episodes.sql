-- Saving episodes. Their alarms follow from them, in tracking/alarm_groups.sql.

-- Stores, each with an alarm of its own, those episodes that need no grouping: they are over and are no news, none
-- of the others is near, and their aid has had none of their kind. An imported fault log has thousands, and
-- gbe_store.regroup_alarms would come to the same alarms one by one.
create or replace function gbe_store.save_lone_episodes(episodes gbe_store.found_episode[]) returns void
language plpgsql as $$
declare
    within constant interval := (select make_interval(secs => reopen_within_s) from gbe_store.setting);
begin
    with lone as materialized (
        select * from (
            select *, lag(coalesce(ended, 'infinity'), 1, '-infinity') over alike as previous_ended,
                   lead(began, 1, 'infinity') over alike as next_began
            from unnest(episodes) window alike as (partition by aton_id, kind order by began)) f
        where alarming and not live and previous_ended < began - within and ended + within < next_began
          and (select true from gbe_store.episode e where (e.aton_id, e.kind) = (f.aton_id, f.kind) limit 1) is null
          and (select true from gbe_store.alarm m where (m.aton_id, m.kind) = (f.aton_id, f.kind) limit 1) is null
    ), alarm as (
        insert into gbe_store.alarm (aton_id, kind, began, last_began, anchor, ended, raised_at, live, occurrences,
                                     told_occurrences, detail, fault_ids)
        select aton_id, kind, began, began, began, ended, known_at, false, 1, 1, detail, fault_ids from lone
        order by began, aton_id, kind
        returning id, aton_id, kind, began
    )
    insert into gbe_store.episode (aton_id, kind, began, ended, known_at, counted_ms, detail, fault_ids, alarm_id)
    select aton_id, kind, began, ended, known_at, counted_ms, detail, fault_ids, alarm.id
    from lone join alarm using (aton_id, kind, began);
end
$$;

create or replace function gbe_store.save_episodes(rewrites gbe_store.rewrite[], episodes gbe_store.found_episode[])
returns void
language plpgsql as $$
declare
    change record;
begin
    -- Of two episodes with one beginning, the one that was sent later stands.
    episodes := array(select distinct on (aton_id, kind, began) (aton_id, kind, began, known_at, counted_ms, ended, alarming, live, detail, fault_ids, flat_on)::gbe_store.found_episode
                      from unnest(episodes) with ordinality f
                      order by aton_id, kind, began, f.ordinality desc);
    if exists (select from unnest(rewrites) where rebuilt) then
        perform gbe_store.save_lone_episodes(episodes);
    end if;
    for change in
        with vanished as (
            delete from gbe_store.episode e
            using (select s.aton_id, s.kind, s.began
                   from unnest(rewrites) w,
                        lateral (select * from gbe_store.episode s
                                 where s.aton_id = w.aton_id and s.began between w.since and w.until offset 0) s
                   except
                   select aton_id, kind, began from unnest(episodes)) v
            where (e.aton_id, e.kind, e.began) = (v.aton_id, v.kind, v.began)
            returning e.*
        ), written as (
            insert into gbe_store.episode as e (aton_id, kind, began, ended, known_at, counted_ms, detail, fault_ids, flat_on)
            select aton_id, kind, began, ended, known_at, counted_ms, detail, fault_ids, flat_on from unnest(episodes)
            on conflict (aton_id, kind, began) do update
                set (ended, known_at, counted_ms, detail, fault_ids, flat_on)
                    = (excluded.ended, excluded.known_at, excluded.counted_ms, excluded.detail, excluded.fault_ids, excluded.flat_on)
                where (e.ended, e.known_at, e.counted_ms, e.detail, e.fault_ids, e.flat_on) is distinct from
                      (excluded.ended, excluded.known_at, excluded.counted_ms, excluded.detail, excluded.fault_ids, excluded.flat_on)
        ), changed (aton_id, kind, span, sent, described) as (
            select aton_id, kind, tstzrange(began, ended, '[]'), null::gbe_store.found_episode, null::bigint
            from vanished where alarm_id is not null
            union all
            -- This reads each episode as it was before the statement.
            select f.aton_id, f.kind,
                   case when e.alarm_id is null and f.alarming or e.alarm_id is not null and e.ended is distinct from f.ended
                             or f.live and not e.live
                        then tstzrange(f.began, f.ended, '[]') end,
                   f, case when (e.detail, e.fault_ids) <> (f.detail, f.fault_ids) then e.alarm_id end
            from unnest(episodes) f left join lateral (
                select e.*, (select live from gbe_store.alarm where id = e.alarm_id) from gbe_store.episode e
                where (e.aton_id, e.kind, e.began) = (f.aton_id, f.kind, f.began) offset 0) e on true
        )
        select aton_id, kind, range_agg(span) as spans,
               array_remove(array_agg((sent).began) filter (where (sent).alarming and span is not null), null) as alarming,
               array_agg((sent).began) filter (where (sent).live) as news,
               array_remove(array_agg(described), null) as described,
               aton_id in (select w.aton_id from unnest(rewrites) w where w.rebuilt) as recomputed
        from changed group by aton_id, kind having count(span) + count(described) > 0
        order by min(lower(span)), aton_id, kind
    loop
        if change.spans is not null then
            perform gbe_store.regroup_alarms(
                change.aton_id, change.kind, change.spans, change.alarming, change.news, change.recomputed);
        end if;
        if change.described <> '{}' then
            perform gbe_store.describe_alarms(change.described);
        end if;
    end loop;
end
$$;

create or replace view gbe.outages as
select a.number, a.name, e.kind, e.began, e.ended, e.known_at, e.counted_ms, e.alarm_id, e.detail, e.fault_ids
from gbe_store.episode e join gbe_store.aton a on a.id = e.aton_id
where e.kind in ('light_down', 'off_position', 'heel', 'no_communication');

call gbe_store.publish('gbe.outages', 'Each span of time in which an aid was down. Late data can change them.', $$
    number: The aid.
    name: Its name.
    kind: light_down, off_position, heel or no_communication.
    began: When it began.
    ended: When it ended; NULL while it lasts. A light's outage lasts through the day, until a report says lit.
    known_at: When GBE had what it needed to know of it.
    counted_ms: How much of it counts in day_sum, before corrections. For a light, only service time does.
    alarm_id: Its alarm, which outages that follow each other closely share. NULL for silence that was GBE's own doing.
    detail: What was wrong, as it was last known.
    fault_ids: The reported faults that have had a part in it.
$$);

call gbe_store.allow('gbe_reader', 'select on gbe_store.episode');
