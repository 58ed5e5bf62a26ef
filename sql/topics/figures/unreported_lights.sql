-- The aids whose worst case is 0 without any not-known time, because their transponders never spoke of the light.
create or replace function gbe_store.unreported_lights(since date, until date)
returns table (number text, category smallint, "group" text)
language plpgsql stable security definer set search_path = '' set plan_cache_mode = force_generic_plan set jit = off as $$
declare
    chosen int4multirange := (select range_agg(int4range(s.id, s.id, '[]')) from gbe_store.aids_on(until) s where s.light_unreported);
    cover gbe_store.cover := gbe_store.cover_of(since, until);
begin
    return query
    select a.number, a.category, a."group"
    from gbe_store.sums_of_aids(cover, chosen) s join gbe_store.aids_on(until) a on a.id = s.subject_id
    where chosen is not null and s.service_ms + s.discontinued_service_ms = 0
      and s.logged_ms < s.monitored_ms and (s.floating_ms > 0 or a.owes_daymark)
      and gbe_store.never_reported_light(a.id, since, until);
end
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.unreported_lights');
