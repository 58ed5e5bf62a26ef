-- How much of what duty officers were told proved false.

-- Whether a withdrawn alarm was withdrawn because there was no such trouble. One is also withdrawn when its fault is
-- changed, and when a later entry says that the aid was out of service, retired or not yet established.
create or replace function gbe_store.proved_false(alarm gbe_store.alarm) returns boolean
language sql stable as $$
    select case when alarm.fault_ids <> '{}' then not exists (
        select from gbe_store.fault f where f.id = any (alarm.fault_ids) and f.aton_id = alarm.aton_id and not f.withdrawn)
    else not exists (
        select from gbe_store.out_of_service o where o.aton_id = alarm.aton_id and alarm.began <@ tstzrange(o.began, o.ended)
        union all
        select from gbe_store.aton a
        where a.id = alarm.aton_id
          and (alarm.began < coalesce(a.established_at, gbe.day_start(a.established))
               or (select h.retired from gbe_store.aton_history h where h.aton_id = a.id and h.valid_from <= alarm.began
                   order by h.valid_from desc limit 1))) end
$$;

create or replace function gbe.false_alarms_between(first_day date, last_day date, numbers text[] = null)
returns table (subject text, kind text, raised integer, withdrawn integer, false_share float8)
language sql stable security definer set search_path = '' set jit = off as $$
    with undone as (
        -- Faults that were withdrawn by undoing their import were a slip of the office, and no false report.
        select id from gbe_store.fault where withdrawn and as_imported ? 'undone'
    ), told as (
        select t.of_fault, t.live, t.kind, count(*) as raised, count(*) filter (where t.withdrawn) as withdrawn
        from gbe_store.day_range(coalesce(first_day, '1970-01-01'), last_day) r, (
            -- A discontinuation is a decision, and cannot be false. A merged alarm counts in the one that it joined.
            select false, live, kind, aton_id, began, case when withdrawn then gbe_store.proved_false(m) else false end
            from gbe_store.alarm m
            where kind <> 'discontinued' and merged_into is null
              and not (withdrawn and coalesce(fault_ids[1] in (select id from undone), false))
            union all
            select true, false, kind, aton_id, began, withdrawn from gbe_store.fault where id not in (select id from undone)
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
    withdrawn: How many of them proved false: a fault that was withdrawn, or an alarm that later data disproved or whose fault was withdrawn.
    false_share: withdrawn / raised.
$$);

call gbe_store.allow('gbe_reader', 'execute on function gbe.false_alarms_between');
