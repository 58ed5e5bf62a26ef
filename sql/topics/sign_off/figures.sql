-- The figures that a signature keeps, and how they compare with today's.

-- A year's aids, lines and totals, and the totals of the three years that end with it: overall, and for each function.
create or replace function gbe_store.figures_to_sign(year integer) returns table (
    period text, kind text, subject text, function text, name text, category smallint, "group" text,
    availability float8, worst_case float8, verdict text, all_columns jsonb
)
language sql stable as $$
    select case a.period when '3-year' then '3-year' else 'year' end, a.kind, coalesce(a.number, a.name), 'overall',
           a.name, a.category, a."group", a.availability, a.worst_case, a.verdict, jsonb_strip_nulls(to_jsonb(a))
    from (select * from gbe.availability_between(make_date(year, 1, 1), make_date(year, 12, 31))
          union all
          select * from gbe_store.totals_at_once(
              make_date(year, 1, 1), make_date(year, 12, 31), '{fleet,category,group}', label => 'year')
          union all
          select * from gbe_store.totals_at_once(
              make_date(year - 2, 1, 1), make_date(year, 12, 31), '{fleet,category}', label => '3-year')) a
    union all
    select case f.period when '3-year' then '3-year' else 'year' end, f.kind, coalesce(f.number, f.name), f.function, f.name, f.category, f."group",
           f.availability, f.worst_case, f.verdict, jsonb_strip_nulls(to_jsonb(f))
    from (select * from gbe.function_availability_between(make_date(year, 1, 1), make_date(year, 12, 31))
          union all
          select * from gbe_store.function_totals('year', make_date(year, 1, 1), make_date(year, 12, 31))
          union all
          select * from gbe_store.function_totals('3-year', make_date(year - 2, 1, 1), make_date(year, 12, 31)) t
          where t.kind <> 'group') f
$$;

create or replace view gbe.signed_figures as
select f.sign_off_id, s.year, f.period, f.kind, case when f.kind in ('aid', 'leading line') then f.subject end as number,
       f.name, f.category, f."group", f.function, f.availability, f.worst_case, f.verdict, f.all_columns
from gbe_store.signed_figure f join gbe_store.sign_off s on s.id = f.sign_off_id;

call gbe_store.publish('gbe.signed_figures', 'The figures of each signature, as they were signed. Nobody can edit them.', $$
    sign_off_id: The signature, in gbe.sign_offs.
    year: The year that was signed.
    period: year, or 3-year for the three years that end with it.
    kind: aid, leading line, fleet, category or group.
    number: The number of the aid or line. NULL for a total.
    name: The name of the aid, line or total.
    category: Its IALA category.
    group: Its group.
    function: overall, or one monitored function.
    availability: The figure that is compared with the target.
    worst_case: The same, if all not-known time was down.
    verdict: met, missed or cannot tell.
    all_columns: The whole row of gbe.availability or gbe.function_availability, less its NULLs.
$$);

-- The rounding drops the noise of adding the same durations in another order.
create or replace function gbe.signed_and_today(sign_off_id integer) returns table (
    period text, kind text, number text, name text, category smallint, "group" text, function text, moved boolean,
    signed_availability float8, availability float8, signed_worst_case float8, worst_case float8,
    signed_verdict text, verdict text, signed_category smallint, signed_group text
)
language sql stable security definer set search_path = '' set jit = off as $$
    select period, kind, case when kind in ('aid', 'leading line') then subject end, coalesce(t.name, s.name),
           t.category, t."group", function,
           (round(s.availability::numeric, 12), round(s.worst_case::numeric, 12), s.verdict, s.category, s."group")
               is distinct from
           (round(t.availability::numeric, 12), round(t.worst_case::numeric, 12), t.verdict, t.category, t."group"),
           s.availability, t.availability, s.worst_case, t.worst_case, s.verdict, t.verdict, s.category, s."group"
    from (select * from gbe_store.signed_figure f where f.sign_off_id = signed_and_today.sign_off_id) s
    full join (select t.* from gbe_store.sign_off o, gbe_store.figures_to_sign(o.year) t
               where o.id = signed_and_today.sign_off_id) t using (period, kind, subject, function)
$$;
comment on function gbe.signed_and_today is
    'Each figure of a signature beside today''s. moved says whether the two differ. A side is NULL where it has no such row.';

call gbe_store.allow('gbe_reader', 'execute on function gbe.signed_and_today');
