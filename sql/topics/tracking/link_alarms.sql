-- Alarms that belong to a link, or to many aids that fell silent or lost their fix together, and the aids' own
-- alarms that are listed under them. A new silence or doubt is held back from notifications until the daemon has
-- looked for such a cause.

create or replace function gbe_store.raise_link_alarm(trouble gbe_store.link_trouble, moment timestamptz) returns void
language plpgsql as $$
declare
    latest gbe_store.alarm;
    changed bigint;
begin
    select * into latest from gbe_store.alarm m
    where m.aton_id is null and m.kind = trouble.kind
      and case when trouble.link is null then m.aton_ids && trouble.aton_ids else m.link = trouble.link end
      and (m.ended is null or m.kind <> 'mass_silence'
           and trouble.began - m.ended <= (select make_interval(secs => reopen_within_s) from gbe_store.setting))
    order by m.ended is null desc, m.id desc limit 1;
    if not found then
        insert into gbe_store.alarm (kind, link, aton_ids, began, last_began, raised_at, live, detail)
        values (trouble.kind, trouble.link, trouble.aton_ids, trouble.began,
                case when trouble.link is null then moment else trouble.began end, now(), true,
                coalesce(trouble.detail, ''))
        returning id into changed;
    elsif latest.ended is not null then
        update gbe_store.alarm
        set ended = null, occurrences = occurrences + 1, last_began = case when link is null then moment else trouble.began end,
            aton_ids = case when link is null then array(select unnest(aton_ids) union select unnest(trouble.aton_ids))
                            else trouble.aton_ids end
        where id = latest.id returning id into changed;
    elsif exists (select unnest(trouble.aton_ids) except select unnest(latest.aton_ids)) then
        update gbe_store.alarm
        set aton_ids = array(select unnest(aton_ids) union select unnest(trouble.aton_ids)),
            last_began = case when kind = 'mass_silence' then moment else last_began end
        where id = latest.id returning id into changed;
    end if;
    if trouble.kind = 'gnss_trouble' and changed is not null then
        update gbe_store.alarm set detail = gbe_store.describe_gnss_trouble(aton_ids) where id = changed;
        -- Doubts that were raised before enough aids had joined in. What has been told of them stays told.
        update gbe_store.alarm set held = true
        where ended is null and live and kind = 'position_doubted' and aton_id = any (trouble.aton_ids)
          and under_alarm_id is null;
    end if;
    if latest.detail <> trouble.detail then
        update gbe_store.alarm m set detail = trouble.detail where id = latest.id;
    end if;
end
$$;

-- Each aid that such an alarm answers for. After it has ended, an aid has one timeout in which to be heard.
-- No timeout is as long as 11 days.
drop function if exists gbe_store.explained_aids;
create function gbe_store.explained_aids(moment timestamptz) returns table (aton_id integer, kind text, alarm_id bigint)
language sql stable
begin atomic
    select distinct on (s.aton_id, explained) s.aton_id, explained, m.id
    from gbe_store.alarm m cross join gbe_store.kind_explained_by(m.kind) as explained
    cross join unnest(m.aton_ids) as member join gbe_store.aton_state s on s.aton_id = member
    where m.aton_id is null and (m.ended is null or m.ended > moment - interval '11 days'
                                                and m.ended + (s.contact_until - s.last_contact) > moment)
    order by s.aton_id, explained, m.link is null, m.ended desc, m.id;
end;

-- A mass silence is over once half of its aids are back.
create or replace function gbe_store.count_mass_silences(moment timestamptz) returns void
language sql as $$
    update gbe_store.alarm m set detail = case when c.over then format('%s aids were silent together, with no link to blame', cardinality(m.aton_ids))
                      else c.detail end,
        ended = case when c.over then greatest(m.began, moment) end
    from (select m.id, format('%s of %s aids are silent, with no link to blame', silent, cardinality(m.aton_ids)) as detail,
                 2 * silent <= cardinality(m.aton_ids)
                     or not exists (select from gbe_store.alarm u where u.under_alarm_id = m.id and u.ended is null) as over
          from gbe_store.alarm m,
          lateral (select count(*) from unnest(m.aton_ids) as member join gbe_store.aton_state s on s.aton_id = member
                   where s.last_contact < m.last_began) as n (silent)
          where m.aton_id is null and m.ended is null and m.kind = 'mass_silence') c
    where m.id = c.id and (c.over or m.detail <> c.detail)
$$;

-- `troubles` are all that are wrong now. The alarm of any other link ends if that link is among `sound`, or if
-- `sound` is NULL. `judged` are the held alarms that the caller knew of. Returns those that are held now,
-- each silence with its aid.
create or replace function gbe_store.save_link_alarms(
    term bigint, moment timestamptz, troubles gbe_store.link_trouble[], sound text[], judged bigint[]
) returns table (alarm_id bigint, aton_id integer)
language plpgsql security definer set search_path = '' as $$
#variable_conflict use_column
begin
    perform gbe_store.fence(term);
    update gbe_store.alarm m set ended = greatest(m.last_began, moment)
    where m.aton_id is null and m.ended is null and m.link is not null and coalesce(m.link = any (sound), true)
      and not exists (select from unnest(troubles) t where (t.kind, t.link) = (m.kind, m.link));
    update gbe_store.alarm m set ended = greatest(m.last_began, moment)
    where m.aton_id is null and m.ended is null and m.kind = 'gnss_trouble'
      and not exists (select from unnest(troubles) t where t.kind = m.kind and t.aton_ids && m.aton_ids);
    perform gbe_store.raise_link_alarm(t, moment) from unnest(troubles) t;

    if judged <> '{}' then
        update gbe_store.alarm m
        set held = false, under_alarm_id = x.alarm_id,
            told_active = case when x.alarm_id is null then m.told_active else coalesce(m.told_active, false) end,
            told_occurrences = case when x.alarm_id is null then m.told_occurrences else m.occurrences end
        from (select j.id, e.alarm_id from gbe_store.alarm j left join gbe_store.explained_aids(moment) e using (aton_id, kind)
              where j.id = any (judged)) x
        where m.id = x.id;
    end if;
    perform gbe_store.count_mass_silences(moment);

    -- An aid that stays silent or doubted after the others are back is judged afresh.
    update gbe_store.alarm m set held = true, told_occurrences = least(m.told_occurrences, m.occurrences - 1)
    from gbe_store.alarm cause, gbe_store.aton_state s
    where m.ended is null and cause.id = m.under_alarm_id and s.aton_id = m.aton_id and not m.held
      and cause.ended + (s.contact_until - s.last_contact) <= moment;
    return query select m.id, case when m.kind = 'no_communication' then m.aton_id end from gbe_store.alarm m where m.held;
end
$$;

call gbe_store.allow('gbe_daemon', 'execute on function gbe_store.save_link_alarms');
