-- The figure of each function of an aid, apart from its others.

-- The times of a function whose stretches cover all the time in which it was owed.
create or replace function gbe_store.stretch_times(aid integer, of_function text, since timestamptz, until timestamptz)
returns table (owed_ms float8, down_ms float8, unknown_ms float8, discontinued_ms float8)
language plpgsql stable parallel safe rows 1 security definer set search_path = ''
set plan_cache_mode = force_generic_plan as $$
begin
    return query
    select coalesce(sum(ms) filter (where state <> 'discontinued'), 0), coalesce(sum(ms) filter (where state = 'down'), 0),
           coalesce(sum(ms) filter (where state = 'unknown'), 0), coalesce(sum(ms) filter (where state = 'discontinued'), 0)
    from (select state, (gbe_store.to_ms(ended) - gbe_store.to_ms(began))::float8 as ms
          from gbe_store.stretches_within(aid, of_function, since, until)) s;
end
$$;

-- For each aid and a range of days, the time that each of its functions owed and lost. Light and location come
-- from the corrected days, and the others from their stretches. A function that the register gives the aid,
-- but that nothing has measured, owes no time. The bits are NULL for an aid without data.
create or replace function gbe_store.function_times(since date, until date) returns table (
    number text, name text, category smallint, "group" text, in_use boolean, function text, month_bits integer, year_bits integer,
    owed_ms float8, down_ms float8, unknown_ms float8, district text, owner text
)
language sql stable parallel safe
begin atomic
    select a.number, a.name, a.category, a."group", a.in_use, f.function, s.month_bits, s.year_bits,
           t.owed_ms + r.counted * t.discontinued_ms, t.down_ms + r.counted * t.discontinued_ms, t.unknown_ms, a.district, a.owner
    from (select gbe_store.cover_of(since, until), gbe.day_start(since), gbe.day_start(until + 1) offset 0) as p (cover, began, ended)
    cross join gbe_store.rule r
    cross join gbe_store.aids_on(until) a
    left join lateral (select * from gbe_store.sums_of_one(p.cover, a.id, array[a.id]) offset 0) s on true
    -- A function that is not named here has a row wherever it has stretches.
    cross join lateral (
        select name, case name when 'light' then (a.entry).light <> 'none' when 'location' then (a.entry).floating
                               when 'daymark' then a.owes_daymark when 'racon' then (a.entry).racon
                               when 'sound_signal' then (a.entry).sound_signal when 'ais' then (a.entry).ais = 'real' end
        from gbe_store.monitored_function where name <> 'heel') as f (function, in_register)
    cross join lateral (
        select s.service_ms, s.light_down_ms, s.light_unknown_ms, s.discontinued_service_ms where f.function = 'light'
        union all
        select s.floating_ms, s.off_position_ms, s.location_unknown_ms, s.discontinued_floating_ms where f.function = 'location'
        union all
        select * from gbe_store.stretch_times(a.id, f.function, p.began, p.ended) where f.function not in ('light', 'location')
    ) as t (owed_ms, down_ms, unknown_ms, discontinued_ms)
    where since <= until and (f.in_register or t.owed_ms + t.discontinued_ms > 0);
end;

create or replace function gbe_store.function_figures(owed float8, down float8, unknown float8, category integer) returns table (
    availability float8, worst_case float8, target float8, verdict text, down_time_left_ms bigint,
    owed_ms bigint, down_ms bigint, unknown_ms bigint, discontinued_time text
)
language sql stable parallel safe
begin atomic
    select f.*, gbe_store.verdict(f.availability, f.worst_case, f.target), round(owed * (f.availability - f.target))::bigint,
           owed::bigint, down::bigint, unknown::bigint,
           (select case when gbe_store.discontinued_is_down() then 'down' else 'left-out' end)
    from (select gbe_store.share_left(down, owed), gbe_store.share_left(down + unknown, owed), gbe.target(category))
        as f (availability, worst_case, target);
end;

create or replace view gbe.function_availability as
select t.number, t.function, p.period, p.period_start, p.period_end, t.name, 'aid' as kind, t.category, t."group",
       (t.owed_ms > 0)::integer as aids, f.*, null::integer as aids_without_figure, t.district, t.owner
from gbe.periods p, gbe_store.function_times(p.period_start, p.period_end) t,
     gbe_store.function_figures(t.owed_ms, t.down_ms, t.unknown_ms, t.category) f
where t.month_bits is not null and gbe_store.has_every_part(p.period, t.month_bits, t.year_bits);

create or replace function gbe.function_availability_between(first_day date, last_day date)
returns setof gbe.function_availability
language sql stable parallel safe as $$
    select t.number, t.function, 'range', first_day, last_day, t.name, 'aid', t.category, t."group",
           (t.owed_ms > 0)::integer, f.*, null::integer, t.district, t.owner
    from gbe_store.function_times(first_day, last_day) t, gbe_store.function_figures(t.owed_ms, t.down_ms, t.unknown_ms, t.category) f
    where t.month_bits is not null
$$;
comment on function gbe.function_availability_between is 'Each function of each aid over a range of days, both ends included.';

-- Some kinds of total, or all if `kinds` is NULL, from the summed times of their aids.
create or replace function gbe_store.function_totals(
    period text, since date, until date, kinds text[] = '{fleet,category,group}'
) returns setof gbe.function_availability
language sql stable parallel safe as $$
    select null::text, t.function, period, since, until, t.name, t.kind, t.category, t."group", t.aids, f.*, t.without_figure,
           t.district, t.owner
    from (
        select t.function, k.*, count(*) filter (where t.owed_ms > 0)::integer as aids,
               count(*) filter (where t.in_use and coalesce(t.owed_ms, 0) = 0)::integer as without_figure,
               sum(t.owed_ms) as owed_ms, sum(t.down_ms) as down_ms, sum(t.unknown_ms) as unknown_ms
        from gbe_store.function_times(since, until) t, gbe_store.totals_of(t.category, t."group", t.district, t.owner) k
        where coalesce(k.kind = any (kinds), true) and (t.in_use or t.owed_ms > 0)
        group by t.function, k.kind, k.name, k.category, k."group", k.district, k.owner
        having gbe_store.has_every_part(period, bit_or(t.month_bits), bit_or(t.year_bits))
    ) t, gbe_store.function_figures(t.owed_ms, t.down_ms, t.unknown_ms, t.category) f
$$;

create or replace view gbe.total_function_availability as
select t.number, t.function, p.period, p.period_start, p.period_end, t.name, t.kind, t.category, t."group", t.aids,
       t.availability, t.worst_case, t.target, t.verdict, t.down_time_left_ms, t.owed_ms, t.down_ms, t.unknown_ms,
       t.discontinued_time, t.aids_without_figure, t.district, t.owner
from gbe.periods p, gbe_store.function_totals(p.period, p.period_start, p.period_end, null) t;

create or replace function gbe.total_function_availability_between(first_day date, last_day date)
returns setof gbe.function_availability
language sql stable parallel safe as $$
    select * from gbe_store.function_totals('range', first_day, last_day, null)
$$;
comment on function gbe.total_function_availability_between is
    'Each function of the fleet, each category, group, district and owner over a range of days, both ends included.';

do $publish$
declare
    columns constant text := $$
    number: The aid's number. NULL for a total.
    function: light, location, daymark, racon, sound_signal or ais.
    period: day, month, 3-month, year or 3-year; or range, from the _between functions.
    period_start: The period's first day.
    period_end: The period's last day, which may lie ahead.
    name: The name of the aid or total.
    kind: aid; for a total, fleet, category, group, district or owner.
    category: The IALA category, as the register has it at the period's end.
    group: The group, as the register has it at the period's end.
    aids: How many aids have a figure in the row.
    availability: 1 - down_ms / owed_ms. NULL if nothing measured the function and the fault log was not complete.
    worst_case: The same, if all not-known time was down.
    target: The IALA target of the category.
    verdict: met, missed, or cannot tell where not-known time decides it. NULL without a target or a figure.
    down_time_left_ms: Further down time that the target allows in the time owed so far. Negative once missed.
    owed_ms: Monitored time in which the function was owed, with discontinued time if that counts as down.
    down_ms: The part of it in which the function was down, after corrections.
    unknown_ms: The part of it in which the function's state was not known, after corrections.
    discontinued_time: How these figures treat discontinued time: left-out or down.
    aids_without_figure: In a total, the aids in use at the period's end that have the function, but no figure for it.
    district: The district, as the register has it at the period's end.
    owner: The owner, likewise.
    $$;
begin
    call gbe_store.publish('gbe.function_availability',
        'The figure of each function of each aid, by period. Ratios run from 0 to 1.', columns);
    call gbe_store.publish('gbe.total_function_availability',
        'The figure of each function for the fleet, each category, group, district and owner, from the summed times of their aids.', columns);
end
$publish$;

call gbe_store.allow('gbe_reader',
    'execute on function gbe_store.stretch_times, gbe_store.function_times, gbe_store.function_figures, gbe_store.function_totals',
    'execute on function gbe.function_availability_between, gbe.total_function_availability_between');
