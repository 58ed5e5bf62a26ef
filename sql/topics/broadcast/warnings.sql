-- What the draft of a navigational warning is made from.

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

create or replace function gbe_store.warning_facts(aid_number text) returns table (
    name text, "group" text, latitude float8, longitude float8, floating boolean, light text, guard_radius_m float8,
    state text, in_contact boolean, last_report timestamptz, light_down boolean, light_detail text,
    off_position boolean, racon_failed boolean, fix_latitude float8, fix_longitude float8, fix_time timestamptz,
    doubt text, fault_ids integer[], fault_kinds text[], over_since timestamptz, was_false boolean
)
language sql stable security definer set search_path = '' as $$
    select a.name, a."group", a.latitude, a.longitude, a.floating, a.light, a.guard_radius_m,
           coalesce(v.last_known_state, 'retired'), coalesce(v.in_contact, false), s.last_report,
           -- gbe.aton_status says whether the light is down. What is left to tell is whether the aid says so itself.
           -- An outage in which a fault had a part is the aid's own once the ledger has seen that fault end.
           coalesce(v.light = 'down' and (s.light = 'down' or outage.fault_ids = '{}' or not (
               coalesce(f.against_light, false) or s.late_since is not null
               or exists (select from gbe_store.pending_change p where p.aton_id = a.id))), false),
           case when outage.fault_ids = '{}' then nullif(outage.detail, '') end,
           coalesce(v.location = 'out' and s.location = 'out', false), coalesce(v.racon = 'error', false),
           v.fix_latitude, v.fix_longitude,
           -- The state holds the last believed fix, never a doubted one.
           case when s.location = 'out' then coalesce(v.fix_time, (
               select max(r.time) from gbe_store.report r
               where (r.aton_id, r.latitude, r.longitude) = (a.id, s.latitude, s.longitude))) end,
           v.position_doubt, coalesce(f.ids, '{}'), coalesce(f.kinds, '{}'), past.ended, coalesce(past.was_false, false)
    from gbe_store.aton a
    left join gbe.aton_status v on v.number = a.number and v.number = aid_number
    left join gbe_store.aton_state s on s.aton_id = a.id
    left join gbe_store.episode outage on (outage.aton_id, outage.kind) = (a.id, 'light_down') and outage.ended is null
    cross join lateral (
        select array_agg(id order by id), array_agg(kind order by id), bool_or(against_light)
        from gbe_store.fault join gbe.fault_kinds using (kind)
        where aton_id = a.id and ended is null and not withdrawn) as f (ids, kinds, against_light)
    left join gbe_store.last_trouble(a.id) past on true
    where a.number = aid_number
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.warning_facts');
