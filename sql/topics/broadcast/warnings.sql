-- The trouble that calls for a navigational warning, and what the draft of one is made from.

-- A row for each thing that mariners should be told now. `trouble` is a kind of fault, "adrift" or "discontinued".
-- `function` names what the aid itself says is down, and is NULL where a person said so.
create or replace view gbe_store.trouble_to_warn_of as
with absent as (
    select aton_id, kind, began from gbe_store.out_of_service
    where began <= now() and coalesce(ended > now(), true)
), open_fault as (
    select id, aton_id, kind, began from gbe_store.fault where ended is null and not withdrawn and kind <> 'other'
), measured as (
    select e.aton_id, m.name as function, m.fault_kinds[1] as trouble, e.began, e.alarm_id
    from gbe_store.episode e
    join gbe_store.monitored_function m on m.alarm_kind = e.kind and e.kind <> 'reported_fault' and m.fault_kinds <> '{}'
    left join gbe_store.aton_state s on s.aton_id = e.aton_id
    where e.ended is null and (
        e.fault_ids = '{}'
        or case m.name when 'light' then s.light = 'down' when 'location' then s.location = 'out' when 'racon' then s.racon = 'error' end
        -- An episode in which a fault had a part is the aid's own once the ledger has seen that fault end.
        or not (exists (select from open_fault f where f.aton_id = e.aton_id and f.kind = any (m.fault_kinds))
                or s.late_since is not null or exists (select from gbe_store.pending_change p where p.aton_id = e.aton_id)))
    union all
    -- Heel tilts the beam. Its alarm ends at dawn, but a warning of it stands until the aid says that it is upright.
    select s.aton_id, 'heel', 'light-unreliable', coalesce(e.began, s.last_report), e.alarm_id
    from gbe_store.aton_state s
    left join gbe_store.episode e on (e.aton_id, e.kind) = (s.aton_id, 'heel') and e.ended is null
    where s.heel = 'alert' and (e.began is not null or exists (
        select from gbe_store.warning w
        where w.aton_id = s.aton_id and 'light-unreliable' = any (w.troubles) and w.fault_ids = '{}' and not w.withdrawn
          and not exists (select from gbe_store.warning later where later.cancels_id = w.id and not later.withdrawn)))
    union all
    -- A racon that the register lacks raises no alarm.
    select s.aton_id, 'racon', 'racon', s.last_report, null
    from gbe_store.aton_state s join gbe_store.aton a on a.id = s.aton_id where s.racon = 'error' and not a.racon
), found (aton_id, trouble, since, function, fault_id, alarm_id) as (
    select aton_id, kind, began, null, id, null::bigint from open_fault
    union all
    select aton_id, trouble, began, function, null, alarm_id from measured
    union all
    -- A buoy whose last believed fix is a nautical mile outside its guard ring is no longer on its mooring.
    select m.aton_id, 'adrift', m.began, m.function, null, m.alarm_id
    from measured m join gbe_store.aton_state s on s.aton_id = m.aton_id join gbe_store.aton_now a on a.id = m.aton_id
    where m.function = 'location' and s.location = 'out'
      and 1000 * gbe_store.km_from_aid(s.latitude, s.longitude, a.latitude, a.longitude) > a.guard_radius_m + 1852
    union all
    select aton_id, kind, began, null, null, null from absent where kind = 'discontinued'
)
select * from found f
where exists (select from gbe_store.aton_now a where a.id = f.aton_id and a.in_being)
  and (trouble = 'discontinued' or aton_id not in (select aton_id from absent));

-- Leaves out the troubles that a graver one makes needless to say, and sorts the rest.
create or replace function gbe_store.troubles_to_say(troubles text[]) returns text[]
language sql immutable parallel safe
return case when 'discontinued' = any (troubles) then '{discontinued}'
            when 'missing' = any (troubles) then '{missing}'
            else array(select distinct one from unnest(troubles) one
                       where one <> 'other' and not (one = 'light-unreliable' and 'unlit' = any (troubles)) order by 1) end;

-- When an aid's last trouble ended, and whether it was false. It was false only if its fault was withdrawn, and no other
-- trouble of that time stands: withdrawing a duplicate, or changing a fault, does not make a warning an error.
create or replace function gbe_store.last_trouble(aid integer) returns table (ended timestamptz, was_false boolean)
language sql stable as $$
    with standing (began, ended) as (
        -- An alarm that this aid's faults raised counts only while it is known to be up to date with them.
        select m.began, m.ended from gbe_store.alarm m
        where m.aton_id = aid and m.kind in ('light_down', 'off_position', 'racon_down') and m.merged_into is null
          and (m.fault_ids = '{}' or not m.withdrawn and not exists (select from gbe_store.pending_change where aton_id = aid)
               or exists (select from gbe_store.fault f where f.id = any (m.fault_ids) and f.aton_id <> aid))
        union all
        select f.began, f.ended from gbe_store.fault f where f.aton_id = aid and f.kind <> 'other' and not f.withdrawn
        union all
        select o.began, o.ended from gbe_store.out_of_service o where o.aton_id = aid and o.kind = 'discontinued'
    ), withdrawn (began, ended) as (
        select f.began, greatest(f.began, least(f.ended, (
                   select max(c.at) from gbe_store.fault_change c where c.fault_id = f.id and c.after -> 'withdrawn' = 'true')))
        from gbe_store.fault f where f.aton_id = aid and f.kind <> 'other' and f.withdrawn
    )
    select ended, false from standing where ended <= clock_timestamp()
    union all
    select w.ended, true from withdrawn w
    where not exists (select from standing s where tstzrange(s.began, s.ended) && tstzrange(w.began, w.ended, '[]'))
    order by 1 desc, 2 limit 1
$$;

drop function if exists gbe_store.warning_facts;
create function gbe_store.warning_facts(aid_number text) returns table (
    name text, "group" text, latitude float8, longitude float8, floating boolean, light text, guard_radius_m float8,
    state text, in_contact boolean, last_report timestamptz, light_down boolean, light_detail text,
    off_position boolean, racon_failed boolean, fix_latitude float8, fix_longitude float8, fix_time timestamptz,
    doubt text, fault_ids integer[], fault_kinds text[], over_since timestamptz, was_false boolean,
    heeling boolean, troubles text[]
)
language sql stable security definer set search_path = '' set jit = off as $$
    select a.name, a."group", a.latitude, a.longitude, a.floating, a.light, a.guard_radius_m,
           coalesce(v.last_known_state, 'retired'), coalesce(v.in_contact, false), s.last_report,
           'light' = any (t.functions), case when outage.fault_ids = '{}' then nullif(outage.detail, '') end,
           'location' = any (t.functions), 'racon' = any (t.functions), v.fix_latitude, v.fix_longitude,
           -- The state holds the last believed fix, never a doubted one.
           case when s.location = 'out' then coalesce(v.fix_time, (
               select max(r.time) from gbe_store.report r
               where (r.aton_id, r.latitude, r.longitude) = (a.id, s.latitude, s.longitude))) end,
           v.position_doubt, coalesce(f.ids, '{}'), coalesce(f.kinds, '{}'), past.ended, coalesce(past.was_false, false),
           'heel' = any (t.functions), t.troubles
    from gbe_store.aton_now a
    left join gbe.aton_status v on v.number = a.number and v.number = aid_number
    left join gbe_store.aton_state s on s.aton_id = a.id
    left join gbe_store.episode outage on (outage.aton_id, outage.kind) = (a.id, 'light_down') and outage.ended is null
    cross join lateral (
        select array_agg(id order by id), array_agg(kind order by id)
        from gbe_store.fault where aton_id = a.id and ended is null and not withdrawn) as f (ids, kinds)
    cross join lateral (
        select coalesce(array_remove(array_agg(function), null), '{}'), gbe_store.troubles_to_say(array_agg(trouble))
        from gbe_store.trouble_to_warn_of where aton_id = a.id) as t (functions, troubles)
    left join gbe_store.last_trouble(a.id) past on true
    where a.number = aid_number
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.warning_facts, gbe_store.troubles_to_say, gbe_store.km_from_aid');
