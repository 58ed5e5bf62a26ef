-- Time out of service: temporary discontinuation and seasonal lifting.

create or replace view gbe.discontinuations as
select o.id, a.number, a.name, a."group", a.category, o.kind, o.began, o.ended,
       gbe_store.to_ms(coalesce(o.ended, greatest(now(), o.began))) - gbe_store.to_ms(o.began) as duration_ms,
       o.reason, o.entered_by, o.entered_at, o.closing_comment, o.ended_by,
       l.id as alarm_id, l.ended as alarm_closed
from gbe_store.out_of_service o
join gbe_store.aton a on a.id = o.aton_id
left join gbe_store.alarm l on l.aton_id = o.aton_id and l.out_of_service_id = o.id;

call gbe_store.publish('gbe.discontinuations', 'Every period for which an aid was taken out of service.', $$
    id: The period's identity.
    number: The aid's number.
    name: The aid's name.
    group: The aid's region or fairway.
    category: The aid's IALA category.
    kind: discontinued (temporarily) or seasonal (lifted for the season).
    began: When it went out of service.
    ended: When it was re-established. NULL while it is out of service.
    duration_ms: The length of the period, so far.
    reason: The comment given when it went out of service.
    entered_by: Who entered that.
    entered_at: When that was entered, which is after began if it was back-dated.
    closing_comment: The comment given when it was re-established.
    ended_by: Who entered that.
    alarm_id: The alarm that was raised. NULL for seasonal lifting.
    alarm_closed: When that alarm was closed. NULL while it is open.
$$);

-- Why an aid's status cannot change at a moment, or NULL if it can. A new aid has no id yet.
create or replace function gbe_store.status_time_problem(aid integer, moment timestamptz) returns text
language plpgsql set timezone = 'UTC' as $$
declare
    earliest timestamptz := (select journal_floor from gbe_store.setting);
    latest gbe_store.out_of_service;
begin
    select * into latest from gbe_store.out_of_service where aton_id = aid order by began desc limit 1;
    return case
        when moment > clock_timestamp() then format('%s is in the future', moment)
        when moment < '1970-01-01' then format('%s is before 1970', moment)
        when moment < earliest then format(
            '%s is before %s, and the days before that can no longer be worked out again', moment, earliest)
        when moment < latest.ended then format(
            '%s would overlap the time out of service from %s to %s', moment, latest.began, latest.ended)
        when moment <= latest.began then format(
            '%s is not after the aid went out of service, at %s', moment, latest.began)
    end;
end
$$;

-- The accounting counts whole milliseconds. No time given means now.
create or replace function gbe_store.status_time(moment timestamptz) returns timestamptz
language sql volatile
return date_trunc('milliseconds', coalesce(moment, clock_timestamp()));

-- Ends the aid's open period, if it has one, and opens another unless the status is 'in service'.
-- The caller holds the register's lock.
create or replace procedure gbe_store.set_status(aid integer, status text, moment timestamptz, comment text)
language plpgsql as $$
declare
    problem text := gbe_store.status_time_problem(aid, moment);
    period_id integer;
begin
    if problem is not null then
        raise exception '%', problem;
    end if;
    update gbe_store.out_of_service o set ended = moment, closing_comment = comment, ended_by = gbe_store.actor()
    where o.aton_id = aid and o.ended is null
    returning o.id into period_id;
    -- The alarm stays open: someone must still close it, with a comment of their own.
    insert into gbe_store.alarm_comment (alarm_id, author, comment)
    select l.id, gbe_store.actor(),
           case status when 'seasonal' then 'Lifted for the season: ' else 'Re-established: ' end || set_status.comment
    from gbe_store.alarm l where l.aton_id = aid and l.out_of_service_id = period_id;

    if status <> 'in service' then
        insert into gbe_store.out_of_service (aton_id, kind, began, reason, entered_by)
        values (aid, status, moment, comment, gbe_store.actor())
        returning id into period_id;
    end if;
    if status = 'discontinued' then
        insert into gbe_store.alarm (aton_id, kind, began, raised_at, live, out_of_service_id)
        values (aid, 'discontinued', moment, gbe_store.status_time(null), true, period_id);
    end if;
end
$$;

create or replace function gbe.discontinue(number text, comment text, at timestamptz = null, seasonal boolean = false)
returns void
language plpgsql security definer set search_path = '' as $$
declare
    aid integer := gbe_store.aton_id(number);
    since timestamptz;
begin
    call gbe_store.keep_writers_out('aton');
    if (select retired from gbe_store.aton where id = aid) then
        raise exception 'aid % is retired', quote_literal(number);
    end if;
    since := (select began from gbe_store.out_of_service where aton_id = aid and ended is null);
    if since is not null then
        raise exception 'aid % has been out of service since %', quote_literal(number), since
            using hint = 'Re-establish it first.';
    end if;
    call gbe_store.set_status(aid, case when seasonal then 'seasonal' else 'discontinued' end,
                              gbe_store.status_time(at), gbe_store.required_comment(comment));
end
$$;
comment on function gbe.discontinue is
    'Takes an aid out of service, now or from an earlier time. Unless it is seasonal, this raises an alarm.';

create or replace function gbe.re_establish(number text, comment text, at timestamptz = null) returns void
language plpgsql security definer set search_path = '' as $$
declare
    aid integer := gbe_store.aton_id(number);
begin
    call gbe_store.keep_writers_out('aton');
    if not exists (select from gbe_store.out_of_service where aton_id = aid and ended is null) then
        raise exception 'aid % is not out of service', quote_literal(number);
    end if;
    call gbe_store.set_status(aid, 'in service', gbe_store.status_time(at), gbe_store.required_comment(comment));
end
$$;
comment on function gbe.re_establish is
    'Puts an aid back in service, now or from an earlier time. Its alarm can then be closed.';

-- The status columns of an import, on the entries that gbe_store.stage_entries has staged.
create or replace procedure gbe_store.check_statuses()
language plpgsql as $$
begin
    with stated as materialized (
        select e.place, e.id, (e.wanted).retired, e.given ->> 'status' as status,
               date_trunc('milliseconds', (e.given ->> 'status_since')::timestamptz) as since
        from pg_temp.gbe_entry e
        where e.problems = '{}' and e.given ->> 'status' is not null
    ), news as (
        select s.*, coalesce(o.kind, 'in service') as old_status
        from stated s
        left join gbe_store.out_of_service o on o.aton_id = s.id and o.ended is null
        where s.status <> coalesce(o.kind, 'in service')
          -- An old file that is imported again repeats what has since been overtaken.
          and not exists (
              select from gbe_store.out_of_service past
              where past.aton_id = s.id
                and s.since = case s.status when 'in service' then past.ended when past.kind then past.began end)
    )
    update pg_temp.gbe_entry e
    set old_status = n.old_status, new_status = n.status, problems = jsonb_strip_nulls(jsonb_build_object(
        'status', case when n.retired and (e.stored).retired and n.status <> 'in service' then 'the aid is retired' end,
        'status_since', gbe_store.status_time_problem(n.id, gbe_store.status_time(n.since))))
    from news n where n.place = e.place;
end
$$;

create or replace procedure gbe_store.store_statuses()
language plpgsql as $$
declare
    change record;
begin
    for change in
        select a.id, e.new_status, (e.given ->> 'status_since')::timestamptz as since,
               coalesce(e.given ->> 'status_comment', 'By import of the register') as comment
        from pg_temp.gbe_entry e join gbe_store.aton a on a.number = e.number
        where e.new_status is not null and e.problems = '{}' order by e.place
    loop
        call gbe_store.set_status(change.id, change.new_status, gbe_store.status_time(change.since), change.comment);
    end loop;
end
$$;

call gbe_store.allow('gbe_operator', 'execute on function gbe.discontinue, gbe.re_establish');
