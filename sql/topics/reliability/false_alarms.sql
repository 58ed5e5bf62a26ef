-- How much of what duty officers were told proved false.

create or replace function gbe.false_alarms_between(first_day date, last_day date, numbers text[] = null)
returns table (subject text, kind text, raised integer, withdrawn integer, false_share float8)
language sql stable security definer set search_path = '' set jit = off as $$
    with told as (
        select t.of_fault, t.live, t.kind, count(*) as raised, count(*) filter (where t.withdrawn) as withdrawn
        from gbe_store.day_range(coalesce(first_day, '1970-01-01'), last_day) r, (
            -- A discontinuation is a decision, and cannot be false.
            select false, live, kind, aton_id, began, withdrawn from gbe_store.alarm where kind <> 'discontinued'
            union all
            select true, false, kind, aton_id, began, withdrawn from gbe_store.fault
        ) as t (of_fault, live, kind, aton_id, began, withdrawn)
        where t.began >= r.since and t.began < r.until
          and (numbers is null or t.aton_id in (select id from gbe_store.aton where number = any (numbers)))
        group by 1, 2, 3
    )
    select s.subject, coalesce(t.kind, 'all'), sum(t.raised)::integer, sum(t.withdrawn)::integer,
           sum(t.withdrawn)::float8 / sum(t.raised)
    from told t, lateral (values (1, 'alarm', not of_fault), (2, 'live alarm', live), (3, 'reported fault', of_fault))
        as s (place, subject, holds)
    where s.holds
    group by s.place, s.subject, rollup (t.kind)
    order by s.place, t.kind nulls first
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
