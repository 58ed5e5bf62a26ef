-- Alarms follow from episodes. An aid's episodes of one kind share an alarm while the gaps between them are at most
-- reopen_within_s, so the same episodes give the same alarms in whatever order they came.
--
-- When the groups change, each earlier alarm stays with the trouble that it was raised for, and keeps its id and
-- what people did with it. Where several meet in one group, one goes on and the others are merged into it. They
-- come back if the group falls apart again. An alarm with no episode left is withdrawn.

drop function if exists gbe_store.alarm_to_join, gbe_store.match_alarms_to_episodes;

create or replace function gbe_store.describe_alarms(alarm_ids bigint[]) returns void
language plpgsql as $$
begin
    update gbe_store.alarm m
    set detail = (select detail from gbe_store.episode where alarm_id = m.id order by began desc limit 1),
        fault_ids = array(select distinct unnest(fault_ids) from gbe_store.episode where alarm_id = m.id order by 1)
    where id = any (alarm_ids) and not withdrawn;
end
$$;

-- The alarms that a change within these spans can affect, with the withdrawn ones that lie among them.
create or replace function gbe_store.alarms_near(aid integer, of_kind text, spans tstzmultirange, within interval)
returns gbe_store.alarm[]
language plpgsql stable as $$
begin
    select range_agg(tstzrange(lower(span) - within, upper(span) + within, '[]')) into spans from unnest(spans) span;
    select spans + coalesce(range_agg(tstzrange(began, ended, '[]')), '{}') into spans from gbe_store.alarm
    where (aton_id, kind) = (aid, of_kind) and not withdrawn and tstzrange(began, ended, '[]') && spans;
    return array(select m from gbe_store.alarm m
                 where (aton_id, kind) = (aid, of_kind) and tstzrange(began, ended, '[]') && spans);
end
$$;

-- Groups the episodes of the alarms `near`, and those that began at the times in `alarming`. `claimants` are the
-- alarms whose trouble lies in a group, beginning with the one that is to go on.
create or replace function gbe_store.group_episodes(
    aid integer, of_kind text, near gbe_store.alarm[], alarming timestamptz[], within interval
) returns table (span tstzrange, beginnings timestamptz[], known_at timestamptz, claimants bigint[])
language plpgsql stable as $$
#variable_conflict use_column
begin
    return query
    with member as (
        select e.began, e.ended, e.known_at from gbe_store.episode e
        where e.alarm_id = any (array(select id from unnest(near)))
        union
        select e.began, e.ended, e.known_at from unnest(alarming) as moment,
        lateral (select * from gbe_store.episode where (aton_id, kind, began) = (aid, of_kind, moment) offset 0) e
    ), grouped as materialized (
        select tstzrange(min(began), case when bool_and(ended is not null) then max(ended) end, '[]') as span,
               array_agg(began order by began) as beginnings, min(known_at) as known_at
        from (select *, count(*) filter (where gap > within) over (order by began) as place
              from (select *, began - lag(ended) over (order by began) as gap from member) m) m
        group by place
    ), claim as materialized (
        select distinct on (m.id) m.id, m.withdrawn, m.merged_into, coalesce(m.last_began, m.began) as last_began, g.span
        from unnest(near) m join grouped g on g.span && tstzrange(m.began, m.ended, '[]')
        order by m.id, g.span @> coalesce(m.anchor, m.began) desc, g.span desc
    )
    select g.span, g.beginnings, g.known_at, array(
        select c.id from claim c where c.span = g.span
        order by c.withdrawn, c.merged_into is null, c.merged_into in (select id from claim o where o.span = g.span),
                 c.last_began desc, c.id)
    from grouped g order by g.span;
end
$$;

-- Makes an alarm span a group of episodes. `news` are the beginnings of those that people are to be told of.
create or replace function gbe_store.fit_alarm(
    alarm_id bigint, span tstzrange, beginnings timestamptz[], news timestamptz[], recomputed boolean
) returns void
language plpgsql as $$
declare
    was gbe_store.alarm := gbe_store.locked_alarm(alarm_id);
    anchored_at timestamptz := coalesce(was.anchor, was.began);
    -- Occurrences that people have yet to hear of. Recomputing trouble that they know to last brings none.
    fresh integer := case
        when not was.live then cardinality(news)
        when recomputed and was.ended is null then 0
        else least((select count(*) from unnest(news) as moment where moment > coalesce(was.last_began, was.began)),
                   greatest(cardinality(beginnings) - was.occurrences, 0)) end;
    untold integer := fresh + case when was.live then was.occurrences - was.told_occurrences else 0 end;
begin
    update gbe_store.alarm
    set began = lower(span), ended = upper(span), last_began = beginnings[cardinality(beginnings)],
        occurrences = cardinality(beginnings), withdrawn = false, merged_into = null,
        anchor = case when span @> anchored_at then anchored_at else lower(span) end,
        -- Trouble that only a recording brings back is not told.
        live = news <> '{}' or was.live and (was.ended is null or not upper_inf(span)),
        raised_at = case when news <> '{}' and not was.live then now() else raised_at end,
        told_occurrences = greatest(cardinality(beginnings) - untold, 0),
        held = held or kind in ('no_communication', 'position_doubted') and fresh > 0
    where id = alarm_id;
end
$$;

-- `changed` is where episodes came, went or moved. `alarming` and `news` name episodes by their beginnings: those
-- that need an alarm, and those that people are to be told of.
create or replace function gbe_store.regroup_alarms(
    aid integer, of_kind text, changed tstzmultirange, alarming timestamptz[], news timestamptz[], recomputed boolean
) returns void
language plpgsql as $$
declare
    within constant interval := (select make_interval(secs => reopen_within_s) from gbe_store.setting);
    near constant gbe_store.alarm[] := gbe_store.alarms_near(aid, of_kind, changed, within);
    one record;
    its_alarm bigint;
    going_on bigint[] := '{}';
    claimed bigint[] := '{}';
begin
    for one in select * from gbe_store.group_episodes(aid, of_kind, near, alarming, within) loop
        its_alarm := one.claimants[1];
        if its_alarm is null then
            -- A part that splits off an alarm keeps the acknowledgement of whoever saw it there.
            insert into gbe_store.alarm (aton_id, kind, began, raised_at, live, acknowledgement_id)
            values (aid, of_kind, lower(one.span), one.known_at, false,
                    (select max(k.id) from unnest(near) m join gbe_store.acknowledgement k on k.id = m.acknowledgement_id
                     where not m.withdrawn and tstzrange(m.began, m.ended) && one.span and k.at >= lower(one.span)))
            returning id into its_alarm;
        end if;
        perform gbe_store.fit_alarm(its_alarm, one.span, one.beginnings,
                                    array(select moment from unnest(news) as moment where one.span @> moment), recomputed);
        update gbe_store.episode set alarm_id = its_alarm
        where (aton_id, kind) = (aid, of_kind) and began = any (one.beginnings) and alarm_id is distinct from its_alarm;
        if cardinality(one.claimants) > 1 then
            update gbe_store.alarm
            set withdrawn = true, merged_into = its_alarm, ended = coalesce(ended, greatest(began, now())),
                told_active = false, told_occurrences = occurrences
            where id = any (one.claimants[2:]) and (not withdrawn or merged_into <> all (one.claimants));
        end if;
        going_on := going_on || its_alarm;
        claimed := claimed || one.claimants;
    end loop;
    perform gbe_store.describe_alarms(going_on);

    if cardinality(claimed) < cardinality(near) then
        update gbe_store.alarm set withdrawn = true, merged_into = null, ended = coalesce(ended, greatest(began, now()))
        where id = any (array(select id from unnest(near) except select unnest(claimed)));
    end if;
end
$$;

create or replace function gbe_store.set_reopen_within(seconds double precision) returns void
language sql security definer set search_path = '' as $$
    update gbe_store.setting set reopen_within_s = seconds
$$;

call gbe_store.allow('gbe_admin', 'execute on function gbe_store.set_reopen_within');
call gbe_store.allow('gbe_daemon', 'execute on function gbe_store.set_reopen_within');
