-- How much of what duty officers were told proved false.

create or replace function gbe.false_alarms_between(first_day date, last_day date, numbers text[] = null)
returns table (subject text, kind text, raised integer, withdrawn integer, false_share float8)
language sql stable security definer set search_path = '' set jit = off as $$
    with told as (
        select s.place, s.subject, m.kind, m.aton_id, m.began, m.withdrawn
        from gbe_store.alarm m, lateral (values (1, 'alarm', true), (2, 'live alarm', m.live)) as s (place, subject, holds)
        -- A discontinuation is a decision, and cannot be false.
        where s.holds and m.kind <> 'discontinued'
        union all
        select 3, 'reported fault', f.kind, f.aton_id, f.began, f.withdrawn from gbe_store.fault f
    )
    select t.subject, coalesce(t.kind, 'all'), count(*)::integer, count(*) filter (where t.withdrawn)::integer,
           avg(t.withdrawn::integer::float8)
    from gbe_store.day_range(coalesce(first_day, '1970-01-01'), last_day) r, told t
    where t.began >= r.since and t.began < r.until
      and (numbers is null or t.aton_id in (select id from gbe_store.aton where number = any (numbers)))
    group by t.place, t.subject, rollup (t.kind)
    order by t.place, t.kind nulls first
$$;
comment on function gbe.false_alarms_between is
    'The rows of gbe.false_alarms for what began on these days. A NULL day leaves that end open, and numbers narrows the aids.';

create or replace view gbe.false_alarms as select * from gbe.false_alarms_between(null, null);

call gbe_store.publish('gbe.false_alarms', 'The share of alarms and of reported faults that proved false.', $$
    subject: alarm; live alarm, which leaves out those found in recordings and in past faults; or reported fault.
    kind: The kind of alarm or of fault, or all.
    raised: How many there were.
    withdrawn: How many of them were withdrawn: a fault by a person, an alarm by later data or with its fault.
    false_share: withdrawn / raised.
$$);

call gbe_store.allow('gbe_reader', 'execute on function gbe.false_alarms_between');
