-- The five parts of a repair, and the time to respond that an aid's target leaves. All in calendar time.

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.milestone
    for each statement execute function gbe_store.refuse_change();

create or replace view gbe.milestones as
select distinct on (alarm_id, milestone) alarm_id, milestone, at, author, entered_at
from gbe_store.milestone order by alarm_id, milestone, id desc;

call gbe_store.publish('gbe.milestones', 'The latest entry of each milestone of a repair.', $$
    alarm_id: The alarm of the outage.
    milestone: responded, departed, arrived or repaired.
    at: When it was reached. NULL if it has been withdrawn.
    author: Who entered it.
    entered_at: When that was.
$$);

-- A milestone belongs to the alarm that now covers its time, since alarms are merged and split when the past changes.
create or replace view gbe_store.placed_milestone as
select coalesce((select o.id from gbe_store.alarm o
                 where (o.aton_id, o.kind) = (own.aton_id, own.kind) and not o.withdrawn
                   and tstzrange(o.began, o.ended, '[]') @> m.at limit 1), own.id) as alarm_id,
       own.aton_id, m.milestone, m.at, m.id
from (select distinct on (alarm_id, milestone) * from gbe_store.milestone order by alarm_id, milestone, id desc) m
join gbe_store.alarm own on own.id = m.alarm_id;

create or replace function gbe.set_milestone(alarm_id bigint, milestone text, at timestamptz = now()) returns void
language plpgsql security definer set search_path = '' as $$
#variable_conflict use_variable
declare
    steps constant text[] := '{responded,departed,arrived,repaired}';
    place integer := array_position(steps, milestone);
    alarm gbe_store.alarm := gbe_store.locked_alarm(alarm_id);
    other record;
begin
    if place is null then
        raise exception 'there is no milestone %', quote_nullable(milestone)
            using hint = 'There are responded, departed, arrived and repaired.';
    elsif alarm.kind not in ('light_down', 'off_position') then
        raise exception 'alarm % is %, and only light_down and off_position have milestones', alarm_id, alarm.kind;
    elsif at > clock_timestamp() then
        raise exception '% is in the future', gbe_store.time_in_words(at);
    elsif at < alarm.began then
        raise exception '% is before the outage began, at %', gbe_store.time_in_words(at), gbe_store.time_in_words(alarm.began);
    elsif at > alarm.ended then
        raise exception '% is after the outage ended, at %', gbe_store.time_in_words(at), gbe_store.time_in_words(alarm.ended)
            using hint = 'Give the time that it happened.';
    end if;
    for other in select distinct on (m.milestone) * from gbe_store.placed_milestone m
                 where (m.aton_id, m.alarm_id) = (alarm.aton_id, alarm_id) order by m.milestone, m.id desc loop
        if array_position(steps, other.milestone) < place and other.at > at
                or array_position(steps, other.milestone) > place and other.at < at then
            raise exception '% at % is out of order with % at %',
                milestone, gbe_store.time_in_words(at), other.milestone, gbe_store.time_in_words(other.at);
        end if;
    end loop;
    insert into gbe_store.milestone (alarm_id, milestone, at, author) values (alarm_id, milestone, at, gbe_store.actor());
end
$$;
comment on function gbe.set_milestone is
    'Records when a repair reached responded, departed, arrived or repaired. A NULL time withdraws the milestone.';

create or replace function gbe_store.hours_between(since timestamptz, until timestamptz) returns float8
language sql immutable parallel safe
return date_part('epoch', until - since) / 3600;

-- Clamps a moment between two others, because late data can move an outage away from its milestones.
create or replace function gbe_store.held_between(moment timestamptz, earliest timestamptz, latest timestamptz)
returns timestamptz
language sql immutable parallel safe
return case when moment is not null then least(greatest(moment, earliest), latest) end;

create or replace view gbe.repairs as
select a.number, a.name, a."group", a.category, f.kind, f.alarm_id, f.began, f.ended,
       gbe_store.hours_between(f.began, t.reported) as report_h,
       gbe_store.hours_between(t.reported, t.responded) as respond_h,
       gbe_store.hours_between(t.responded, t.departed) as prepare_h,
       gbe_store.hours_between(t.departed, t.arrived) as travel_h,
       gbe_store.hours_between(t.arrived, t.repaired) as repair_h,
       gbe_store.hours_between(f.began, t.repaired) as total_h, j.cause, j.work_done
from gbe_store.failure f
join gbe_store.aton a on a.id = f.aton_id
join gbe_store.alarm l on l.id = f.alarm_id and l.kind in ('light_down', 'off_position')
left join gbe_store.outage_of_fault p on (p.aton_id, p.kind, p.began) = (f.aton_id, f.kind, f.began)
left join gbe_store.job j on j.alarm_id = f.alarm_id
left join (
    select e.aton_id, e.kind, e.began,
           (array_agg(at order by m.id desc) filter (where milestone = 'responded'))[1] as responded,
           (array_agg(at order by m.id desc) filter (where milestone = 'departed'))[1] as departed,
           (array_agg(at order by m.id desc) filter (where milestone = 'arrived'))[1] as arrived,
           (array_agg(at order by m.id desc) filter (where milestone = 'repaired'))[1] as repaired
    from gbe_store.placed_milestone m
    join gbe_store.alarm l on l.id = m.alarm_id
    -- Outages that share an alarm each have the milestones that fall within them.
    join gbe_store.episode e on e.alarm_id = l.id and (l.occurrences = 1 or at is null or tstzrange(e.began, e.ended, '[]') @> at)
    group by e.aton_id, e.kind, e.began
) m on (m.aton_id, m.kind, m.began) = (f.aton_id, f.kind, f.began),
-- Giving the job to someone, or else an acknowledgement, is the response only if it came before the crew left, and
-- before the trouble ended.
lateral (select least(m.departed, m.arrived, m.repaired, f.ended, 'infinity')) as n (next_step),
lateral (select coalesce(m.responded, case when j.assigned_at between f.began and n.next_step then j.assigned_at end,
                         case when (l.occurrences = 1 or l.acknowledged_at >= f.began) and l.acknowledged_at <= n.next_step
                              then l.acknowledged_at end)) as r (responded),
lateral (select gbe_store.held_between(case when p.aton_id is null or p.reported is not null then least(
                    coalesce(p.reported, l.raised_at), r.responded, m.departed, m.arrived, m.repaired) end, f.began, f.ended),
                gbe_store.held_between(r.responded, f.began, f.ended),
                gbe_store.held_between(m.departed, f.began, f.ended),
                gbe_store.held_between(m.arrived, f.began, f.ended),
                coalesce(gbe_store.held_between(m.repaired, f.began, f.ended), f.repaired))
    as t (reported, responded, departed, arrived, repaired)
where not f.resumed;

call gbe_store.publish('gbe.repairs', 'The five parts of each repair, in calendar hours. A part needs both of its ends.', $$
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    category: Its IALA category.
    kind: light_down or off_position.
    alarm_id: The outage's alarm.
    began: When the outage began.
    ended: When it ended. NULL while it lasts.
    report_h: From began until the alarm was raised. For a fault in the log, until it was reported; NULL if it does not say.
    respond_h: From then until the milestone responded or, without one, until the job was given to someone, or else acknowledged.
    prepare_h: From then until the milestone departed.
    travel_h: From then until the milestone arrived.
    repair_h: From then until the milestone repaired or, without one, the end of the outage.
    total_h: From began until that same moment.
    cause: The cause that it was given, one of gbe.causes.
    work_done: What was done.
$$);

create or replace function gbe.repair_parts_between(first_day date, last_day date, numbers text[] = null)
returns table (part text, repairs integer, mean_h float8, longest_h float8)
language sql stable security definer set search_path = '' set jit = off as $$
    with summed as (
        select array[count(report_h), count(respond_h), count(prepare_h), count(travel_h), count(repair_h), count(total_h)],
               array[avg(report_h), avg(respond_h), avg(prepare_h), avg(travel_h), avg(repair_h), avg(total_h)],
               array[max(report_h), max(respond_h), max(prepare_h), max(travel_h), max(repair_h), max(total_h)]
        from gbe_store.day_range(first_day, last_day) r, gbe.repairs p
        where p.began >= r.since and p.began < r.until and (numbers is null or p.number in (select unnest(numbers)))
    )
    select u.* from summed as s (counts, means, longest),
                    unnest('{report,respond,prepare,travel,repair,total}'::text[], counts::integer[], means, longest) u
$$;
comment on function gbe.repair_parts_between is
    'The mean of each part of gbe.repairs, over the failures that began on these days and have that part.';

-- A part is the aid's own mean, else the one in `assumed`, else the mean of all aids' repairs.
create or replace function gbe.repair_budget_between(
    first_day date, last_day date, confidence float8 = 0.95, numbers text[] = null, assumed jsonb = '{}'
) returns table (
    number text, name text, category smallint, "group" text, target float8, failures integer,
    calendar_mtbf_h float8, is_lower_bound boolean, mttr_allowed_h float8,
    report_h float8, prepare_h float8, travel_h float8, repair_h float8,
    response_allowed_h float8, response_taken_h float8, parts_not_known text
)
language sql stable security definer set search_path = '' set jit = off as $$
    with rate as (
        -- Light and location fail independently, so their rates add up, once each is per calendar hour.
        select r.number, r.name, r.category, r."group", sum(r.failures)::integer as failures,
               case when sum(r.failures) = 0 then min(r.mtbf_low_h * c.calendar_per_owed)
                    when min(r.mtbf_h) = 0 then 0
                    else 1 / sum(1 / nullif(r.mtbf_h * c.calendar_per_owed, 0)) end as mtbf_h
        from gbe.reliability_between(first_day, last_day, '{aid}', confidence, numbers) r,
             lateral (select gbe_store.share(r.calendar_ms, r.up_ms + r.down_ms)) as c (calendar_per_owed)
        where r.category is not null
        group by r.number, r.name, r.category, r."group"
    ), mean as materialized (
        select p.number, avg(p.report_h) as report_h, avg(p.respond_h) as respond_h, avg(p.prepare_h) as prepare_h,
               avg(p.travel_h) as travel_h, avg(p.repair_h) as repair_h
        from gbe_store.day_range(first_day, last_day) r, gbe.repairs p
        where p.began >= r.since and p.began < r.until
        group by rollup (p.number)
    )
    select r.number, r.name, r.category, r."group", gbe.target(r.category), r.failures, r.mtbf_h, r.failures = 0,
           t.allowed_h, t.report_h, t.prepare_h, t.travel_h, t.repair_h,
           t.allowed_h - coalesce(t.report_h, 0) - coalesce(t.prepare_h, 0) - coalesce(t.travel_h, 0) - coalesce(t.repair_h, 0),
           own.respond_h,
           nullif(concat_ws(', ', case when t.report_h is null then 'report' end, case when t.prepare_h is null then 'prepare' end,
                                  case when t.travel_h is null then 'travel' end, case when t.repair_h is null then 'repair' end), '')
    from rate r
    left join mean own on own.number = r.number
    cross join (select * from mean where number is null) fleet
    cross join jsonb_to_record(assumed) as given (report float8, prepare float8, travel float8, repair float8)
    cross join lateral (
        select r.mtbf_h * (1 - gbe.target(r.category)) / gbe.target(r.category),
               coalesce(own.report_h, given.report, fleet.report_h), coalesce(own.prepare_h, given.prepare, fleet.prepare_h),
               coalesce(own.travel_h, given.travel, fleet.travel_h), coalesce(own.repair_h, given.repair, fleet.repair_h)
    ) as t (allowed_h, report_h, prepare_h, travel_h, repair_h)
$$;
comment on function gbe.repair_budget_between is
    'For each aid with a category, the calendar hours to respond that its target allows. assumed gives hours for parts that it lacks: {"travel": 11}.';

call gbe_store.allow('gbe_reader',
    'select on gbe_store.placed_milestone',
    'execute on function gbe_store.hours_between, gbe_store.held_between',
    'execute on function gbe.repair_parts_between, gbe.repair_budget_between');
call gbe_store.allow('gbe_operator', 'execute on function gbe.set_milestone');
