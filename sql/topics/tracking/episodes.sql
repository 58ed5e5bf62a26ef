-- Saving episodes, and the alarms that they raise. Episodes that follow each other closely share an alarm.

-- The alarm that a new episode belongs to, if there is one.
create or replace function gbe_store.alarm_to_join(one gbe_store.found_episode, within interval) returns bigint
language sql stable
return coalesce(
    (select e.alarm_id
     from (select * from gbe_store.episode e
           where (e.aton_id, e.kind) = (one.aton_id, one.kind) and e.began < one.began
           order by e.began desc limit 1) e
     where one.began - e.ended <= within),
    (select e.alarm_id
     from (select * from gbe_store.episode e
           where (e.aton_id, e.kind) = (one.aton_id, one.kind) and e.began > one.began
           order by e.began limit 1) e
     where e.began - one.ended <= within),
    -- When late data only moves an episode, its alarm follows, with its acknowledgement and comments.
    (select min(m.id) from gbe_store.alarm m
     where (m.aton_id, m.kind) = (one.aton_id, one.kind)
       and tstzrange(m.began, m.ended, '[]') && tstzrange(one.began, one.ended, '[]')));

-- An alarm spans its episodes, and is withdrawn when late data has left it none.
create or replace function gbe_store.match_alarms_to_episodes(alarm_ids bigint[]) returns void
language plpgsql as $$
begin
    update gbe_store.alarm m
    set (began, ended, last_began, occurrences, detail, withdrawn)
        = (f.began, f.ended, f.last_began, f.occurrences, f.detail, false),
        told_occurrences = least(m.told_occurrences, f.occurrences)
    from (select alarm_id, min(began) as began, case when bool_and(ended is not null) then max(ended) end as ended,
                 max(began) as last_began, count(*)::integer as occurrences,
                 (array_agg(detail order by began desc))[1] as detail
          from gbe_store.episode where alarm_id = any (alarm_ids) group by alarm_id) f
    where m.id = f.alarm_id and (m.began, m.ended, m.last_began, m.occurrences, m.detail, m.withdrawn,
                                 m.told_occurrences > f.occurrences)
        is distinct from (f.began, f.ended, f.last_began, f.occurrences, f.detail, false, false);

    update gbe_store.alarm m set withdrawn = true, ended = coalesce(ended, greatest(began, now()))
    where id = any (alarm_ids) and not exists (select from gbe_store.episode e where e.alarm_id = m.id);
end
$$;

create or replace function gbe_store.save_episodes(rewrites gbe_store.rewrite[], episodes gbe_store.found_episode[])
returns void
language plpgsql as $$
declare
    within interval := (select make_interval(secs => reopen_within_s) from gbe_store.setting);
    one gbe_store.found_episode;
    its_alarm bigint;
    touched bigint[];
begin
    with vanished as (
        delete from gbe_store.episode e
        using (select s.aton_id, s.kind, s.began
               from unnest(rewrites) w,
                    lateral (select * from gbe_store.episode s
                             where s.aton_id = w.aton_id and s.began >= w.since and s.began < w.until offset 0) s
               except
               select aton_id, kind, began from unnest(episodes)) v
        where (e.aton_id, e.kind, e.began) = (v.aton_id, v.kind, v.began)
        returning e.alarm_id
    )
    select coalesce(array_agg(alarm_id), '{}') into touched from vanished where alarm_id is not null;

    insert into gbe_store.episode as e (aton_id, kind, began, ended, known_at, counted_ms, detail)
    select distinct on (aton_id, kind, began) aton_id, kind, began, ended, known_at, counted_ms, detail
    from unnest(episodes) order by aton_id, kind, began, ended desc
    on conflict (aton_id, kind, began) do update
        set ended = excluded.ended, known_at = excluded.known_at, counted_ms = excluded.counted_ms,
            detail = excluded.detail;

    for one in select * from unnest(episodes) order by began loop
        select alarm_id into its_alarm from gbe_store.episode
        where (aton_id, kind, began) = (one.aton_id, one.kind, one.began);
        if its_alarm is null and one.alarming then
            its_alarm := gbe_store.alarm_to_join(one, within);
            if its_alarm is null then
                insert into gbe_store.alarm (aton_id, kind, began, raised_at, ended, live, held, last_began, detail)
                values (one.aton_id, one.kind, one.began, case when one.live then now() else one.known_at end,
                        one.ended, one.live, one.live and one.kind = 'no_communication', one.began, one.detail)
                returning id into its_alarm;
            elsif one.live then
                update gbe_store.alarm
                set live = true, held = kind = 'no_communication',
                    told_occurrences = case when live then told_occurrences else occurrences end
                where id = its_alarm;
            else
                update gbe_store.alarm set told_occurrences = told_occurrences + 1 where id = its_alarm;
            end if;
            update gbe_store.episode set alarm_id = its_alarm
            where (aton_id, kind, began) = (one.aton_id, one.kind, one.began);
        end if;
        touched := touched || its_alarm;
    end loop;
    if touched <> '{}' then
        perform gbe_store.match_alarms_to_episodes(touched);
    end if;
end
$$;

create or replace function gbe_store.set_reopen_within(seconds double precision) returns void
language sql security definer set search_path = '' as $$
    update gbe_store.setting set reopen_within_s = seconds
$$;

call gbe_store.allow('gbe_admin', 'execute on function gbe_store.set_reopen_within');
call gbe_store.allow('gbe_daemon', 'execute on function gbe_store.set_reopen_within');
