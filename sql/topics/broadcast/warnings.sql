-- What the draft of a navigational warning is made from.

create or replace function gbe_store.warning_facts(aid_number text) returns table (
    name text, "group" text, latitude float8, longitude float8, floating boolean, light text, guard_radius_m float8,
    state text, in_contact boolean, last_report timestamptz, light_down boolean, light_detail text,
    off_position boolean, racon_failed boolean, fix_latitude float8, fix_longitude float8, fix_time timestamptz,
    doubt text, fault_ids integer[], fault_kinds text[], over_since timestamptz, was_false boolean
)
language sql stable security definer set search_path = '' as $$
    select a.name, a."group", a.latitude, a.longitude, a.floating, a.light, a.guard_radius_m,
           coalesce(v.state, 'retired'), coalesce(v.in_contact, false), s.last_report,
           -- A lamp that failed in the night is off by day like any other, but its outage lasts until it is seen lit.
           a.light <> 'none' and (coalesce(s.light = 'down', false) or dark.detail is not null),
           nullif(dark.detail, ''), a.floating and coalesce(s.location = 'out', false),
           coalesce(s.racon = 'error', false), s.latitude, s.longitude,
           -- The state holds the last believed fix, never a doubted one.
           case when s.location = 'out' then coalesce(s.fix_time, (
               select max(r.time) from gbe_store.report r
               where (r.aton_id, r.latitude, r.longitude) = (a.id, s.latitude, s.longitude))) end,
           s.doubt, coalesce(f.ids, '{}'), coalesce(f.kinds, '{}'), past.ended, coalesce(past.was_false, false)
    from gbe_store.aton a
    left join gbe.aton_status v on v.number = a.number and v.number = aid_number
    left join gbe_store.aton_state s on s.aton_id = a.id
    cross join lateral (
        select array_agg(id order by id), array_agg(kind order by id) from gbe_store.fault
        where aton_id = a.id and ended is null and not withdrawn) as f (ids, kinds)
    left join lateral (
        select e.detail from gbe_store.episode e
        where (e.aton_id, e.kind) = (a.id, 'light_down') and e.ended is null
          -- One that is worded as a reported fault is the aid's own only once it has outlived that fault.
          and (e.detail not like 'reported:%'
               or not coalesce(f.kinds && array(select kind from gbe.fault_kinds where against_light), false)
                  and s.late_since is null
                  and not exists (select from gbe_store.pending_change p where p.aton_id = a.id))
        limit 1) dark on true
    left join lateral (
        select * from (
            select m.ended, m.withdrawn from gbe_store.alarm m
            where m.aton_id = a.id and m.kind in ('light_down', 'off_position')
            union all
            select case when withdrawn then (select max(c.at) from gbe_store.fault_change c
                                             where c.fault_id = o.id and c.after -> 'withdrawn' = 'true')
                        else ended end, withdrawn
            from gbe_store.fault o where o.aton_id = a.id and o.kind <> 'other'
            union all
            select ended, false from gbe_store.out_of_service o where o.aton_id = a.id and o.kind = 'discontinued'
        ) t where ended is not null order by ended desc limit 1) as past (ended, was_false) on true
    where a.number = aid_number
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.warning_facts');
