-- What a fault does to the figures, and what to tell whoever enters one that cannot do what they expect.

create or replace view gbe.fault_kinds as
select kind, 'light' = any (functions) as against_light, 'location' = any (functions) as against_location, meaning, functions
from (values ('unlit', 'the light is dark'),
             ('light-unreliable', 'the light is dim, or of the wrong character'),
             ('off-station', 'the aid is away from its charted position'),
             ('missing', 'the aid is gone or destroyed'),
             ('damaged', 'the aid is harmed, but serves'),
             ('racon', 'its racon does not work'),
             ('daymark', 'its daymark or topmark is gone, or cannot be recognised'),
             ('sound-signal', 'its sound signal does not work'),
             ('ais', 'its AIS transponder does not work'),
             ('other', 'anything else')) as k (kind, meaning),
     lateral (select array(select name from gbe_store.monitored_function where kind = any (fault_kinds) order by place))
         as f (functions);

call gbe_store.publish('gbe.fault_kinds', 'The kinds of reported fault.', $$
    kind: Its name.
    against_light: Whether it counts as light down.
    against_location: Whether it counts as off position.
    meaning: What it says.
    functions: The monitored functions that it counts against, on an aid that has them.
$$);

-- Why a fault changes no figure, or NULL if it can.
create or replace function gbe_store.why_uncounted(fault gbe_store.fault) returns text
language plpgsql stable set plan_cache_mode = force_generic_plan as $$
declare
    aid record;
    span tstzrange := tstzrange(coalesce(fault.last_seen_working, fault.began), fault.ended);
begin
    select a.number, a.logged_since, k.against_light, k.against_location, k.functions, h.*,
           (lower(span) at time zone zone)::date as first_day,
           coalesce(((fault.ended - interval '1 ms') at time zone zone)::date, 'infinity') as last_day,
           (select s.last_contact from gbe_store.aton_state s where s.aton_id = a.id) is not null as heard
    into aid
    -- gbe.time_zone() would double the time of a large import.
    from (select gbe_store.unambiguous_zone(time_zone) from gbe_store.setting) as s (zone),
         gbe_store.aton a, gbe.fault_kinds k, lateral (
        select bool_or(k.against_light and h.light <> 'none' or k.against_location and h.floating),
               bool_or(k.functions && array[case when h.ais is distinct from 'virtual' then 'daymark' end,
                                            case when h.racon then 'racon' end,
                                            case when h.sound_signal then 'sound_signal' end,
                                            case when h.ais = 'real' then 'ais' end]),
               bool_and(h.retired)
        from (select *, tstzrange(valid_from, lead(valid_from) over (order by valid_from)) as held
              from gbe_store.aton_history where aton_id = a.id) h
        where h.held && span) as h (is_measurable, has_other, retired)
    where a.id = fault.aton_id and k.kind = fault.kind;

    return case
        when fault.withdrawn then 'it is withdrawn'
        when aid.functions = '{}' then format('the kind %s is only recorded', fault.kind)
        when isempty(span) then 'it ended at the moment that it began'
        when aid.retired then format('aid %s was retired by then', aid.number)
        when not (aid.is_measurable or aid.has_other) and not (aid.against_light or aid.against_location)
            then format('the register gives aid %s no %s', aid.number, replace(aid.functions[1], '_', ' '))
        when not (aid.is_measurable or aid.has_other) then format('aid %s %s', aid.number, concat_ws(' and ',
            case when aid.against_light then 'has no light' end,
            case when aid.against_location then 'is fixed, so it has no location figure' end))
        when span <@ (select range_agg(tstzrange(o.began, o.ended)) from gbe_store.out_of_service o
                      where o.aton_id = fault.aton_id) then format('aid %s was out of service', aid.number)
        when aid.last_day >= aid.logged_since then null
        when not aid.is_measurable and aid.logged_since is null and not exists (
            select from gbe_store.stretch s where s.aton_id = fault.aton_id and s.function = any (aid.functions)
                                              and s.ended > lower(span) - interval '1 day')
            then format('nothing measures it, and aid %s has no logged_since', aid.number)
        when aid.heard and (fault.ended is null or exists (
            select from gbe_store.day d
            where d.aton_id = fault.aton_id and d.monitored_ms > 0 and d.date between aid.first_day and aid.last_day
        )) then null
        when aid.logged_since is not null
            then format('it ended before %s, the logged_since of aid %s', aid.logged_since, aid.number)
        when aid.heard then format('aid %s had no telemetry then, and has no logged_since', aid.number)
        else format('aid %s has no telemetry and no logged_since', aid.number)
    end;
end
$$;

-- The days that a change of a fault bears on, but that rested on telemetry whose journal is gone.
create or replace function gbe_store.days_out_of_reach(former gbe_store.fault, wanted gbe_store.fault)
returns table (aton_id integer, date date)
language sql stable as $$
    with claim as (
        select f.is_wanted, f.aton_id, g.of_light, s.is_down, s.span
        from (select false, (former).* union all select true, (wanted).*) as f (is_wanted)
        join gbe.fault_kinds k using (kind),
        lateral (values (true, k.against_light), (false, k.against_location)) as g (of_light, counts),
        lateral (values (true, tstzrange(f.began, f.ended)),
                        (false, tstzrange(coalesce(f.last_seen_working, f.began), f.began))) as s (is_down, span)
        where g.counts and not f.withdrawn
    ), changed as (
        select aton_id, of_light, unnest(range_agg(span) - case count(*) when 2
                                         then multirange(range_intersect_agg(span)) else '{}' end) as span
        from claim group by aton_id, of_light, is_down
    )
    select distinct d.aton_id, d.date
    from changed c, gbe_store.setting s, gbe.time_zone() as zone, gbe_store.day d
    where d.aton_id = c.aton_id
      and d.date between (lower(c.span) at time zone zone)::date
                     and ((least(upper(c.span), s.journal_floor) - interval '1 ms') at time zone zone)::date
      and lower(c.span) < s.journal_floor and d.monitored_ms > d.logged_ms
      and case when c.of_light then d.service_ms else d.floating_ms end > 0
$$;

create or replace function gbe_store.spell_days_kept(days date[]) returns text
language sql stable
return (
    select case count(*) when 1 then format('%s keeps its stored figures, because its journal is gone. It is', min(day))
                         else format('%s days from %s to %s keep their stored figures, because their journal is gone. They are',
                                     count(*), min(day), max(day)) end
           || ' marked for review: enter the time by hand, as a correction'
    from unnest(days) as day having count(*) > 0);

create or replace function gbe.fault_notes(fault_id integer) returns text[]
language sql stable security definer set search_path = '' as $$
    select array_remove(array[
        case when not f.withdrawn then 'it changes no figure: ' || gbe_store.why_uncounted(f) end,
        gbe_store.spell_days_kept(array(
            select d.date from gbe_store.day d
            where d.needs_review and d.date in (
                      select unnest(c.days_kept) from gbe_store.fault_change c where c.fault_id = f.id)
              and d.aton_id in (
                      select f.aton_id
                      union
                      select a.id from gbe_store.fault_change c join gbe_store.aton a on a.number = c.before ->> 'number'
                      where c.fault_id = f.id))),
        (select format('fault %s of the same aid and kind is still open', min(o.id)) from gbe_store.fault o
         where (o.aton_id, o.kind) = (f.aton_id, f.kind) and o.id <> f.id and o.ended is null and not o.withdrawn
           and o.began <= coalesce(f.ended, 'infinity')
         having count(*) > 0)], null) || gbe_store.notes_on_corrections(array[f.id])
    from gbe_store.fault f where f.id = fault_notes.fault_id
$$;
comment on function gbe.fault_notes is
    'What to know after entering or changing a fault: that it changes no figure, or that old days keep theirs.';

call gbe_store.allow('gbe_reader', 'execute on function gbe.fault_notes');
