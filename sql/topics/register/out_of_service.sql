-- Time out of service: temporary discontinuation and seasonal lifting.
--
-- gbe_store.out_of_service holds the records in force, planned ones included. An aid's records never overlap.

create or replace view gbe.discontinuations as
select o.id, a.number, a.name, a."group", a.category, o.kind, o.began, o.ended,
       gbe_store.to_ms(greatest(least(o.ended, statement_timestamp()), o.began)) - gbe_store.to_ms(o.began) as duration_ms,
       o.reason, o.entered_by, o.entered_at, o.closing_comment, o.ended_by,
       l.id as alarm_id, l.ended as alarm_closed,
       case when o.began > statement_timestamp() then 'planned'
            when o.ended <= statement_timestamp() then 'ended' else 'current' end as state
from gbe_store.out_of_service o
join gbe_store.aton a on a.id = o.aton_id
left join gbe_store.alarm l on l.aton_id = o.aton_id and l.out_of_service_id = o.id and not l.withdrawn;

call gbe_store.publish('gbe.discontinuations', 'Every period for which an aid was taken out of service, or is planned to be.', $$
    id: The period's identity.
    number: The aid's number.
    name: The aid's name.
    group: The aid's region or fairway.
    category: The aid's IALA category.
    kind: discontinued (temporarily) or seasonal (lifted for the season).
    began: When it went out of service.
    ended: When it was re-established, or is planned to be. NULL if that is not known yet.
    duration_ms: The length of the period, so far.
    reason: The comment given when it went out of service.
    entered_by: Who entered that.
    entered_at: When that was entered, which is after began if it was back-dated.
    closing_comment: The comment given when it was re-established.
    ended_by: Who entered that.
    alarm_id: The alarm that was raised. NULL for seasonal lifting.
    alarm_closed: When that alarm was closed. NULL while it is open.
    state: planned, current or ended.
$$);

create or replace function gbe_store.note_service_change() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
    insert into gbe_store.pending_change (aton_id, since)
    values (coalesce(new.aton_id, old.aton_id), lower(gbe_store.time_touched(old, new)));
    insert into gbe_store.due_plan
    select moment, new.aton_id from unnest(array[new.began, new.ended]) moment where moment > clock_timestamp()
    on conflict do nothing;
    return null;
end
$$;

create or replace trigger tell_the_accountant after insert or update or delete on gbe_store.out_of_service
    for each row execute function gbe_store.note_service_change();

-- The time whose figures can move when one record replaces another. Either may be NULL.
create or replace function gbe_store.time_touched(old gbe_store.out_of_service, new gbe_store.out_of_service)
returns tstzrange
language sql stable
return case
    when (old).id is null then tstzrange((new).began, coalesce((new).ended, 'infinity'))
    when (new).id is null then tstzrange((old).began, coalesce((old).ended, 'infinity'))
    when ((old).kind, (old).began, (old).ended) is not distinct from ((new).kind, (new).began, (new).ended)
        then tstzrange(now(), now(), '[]')
    else tstzrange(
        case when ((old).kind, (old).began) = ((new).kind, (new).began)
             then least((old).ended, (new).ended) else least((old).began, (new).began) end,
        case when (old).kind = (new).kind and (old).ended is not distinct from (new).ended
             then greatest((old).began, (new).began)
             else greatest(coalesce((old).ended, 'infinity'), coalesce((new).ended, 'infinity')) end)
end;

create or replace function gbe_store.period_in_words(period gbe_store.out_of_service) returns text
language sql stable
return format('time out of service %s (%s, from %s %s)', (period).id, (period).kind, gbe_store.time_in_words((period).began),
              coalesce('to ' || gbe_store.time_in_words((period).ended), 'with no end yet'));

-- The accounting counts whole milliseconds. No time given means now.
create or replace function gbe_store.status_time(moment timestamptz) returns timestamptz
language sql volatile
return date_trunc('milliseconds', coalesce(moment, clock_timestamp()));

-- Why `new` cannot replace `old`, or NULL if it can. `old` is NULL for a record that is added, and `new` for one
-- that is withdrawn.
create or replace function gbe_store.period_problem(old gbe_store.out_of_service, new gbe_store.out_of_service) returns text
language plpgsql stable as $$
declare
    aid gbe_store.aton;
    earliest constant timestamptz := (select journal_floor from gbe_store.setting);
    other gbe_store.out_of_service;
begin
    select * into aid from gbe_store.aton where id = coalesce(new.aton_id, old.aton_id);
    if new.id is not null then
        if coalesce(new.kind not in ('discontinued', 'seasonal'), true) then
            return format('the kind must be discontinued or seasonal, not %L', left(new.kind, 60));
        elsif new.began is null then
            return 'the time at which it began is required';
        elsif least(new.began, new.ended) < '1970-01-01 00:00Z' then
            return 'a time out of service cannot lie before 1970';
        elsif greatest(new.began, new.ended) >= '2100-01-01 00:00Z' then
            return 'a time out of service cannot lie after 2099';
        elsif new.ended <= new.began then
            return format('%s is not after the aid went out of service, at %s',
                          gbe_store.time_in_words(new.ended), gbe_store.time_in_words(new.began));
        end if;
        select * into other from gbe_store.out_of_service o
        where o.aton_id = aid.id and o.id <> new.id and tstzrange(o.began, o.ended) && tstzrange(new.began, new.ended)
        order by o.began limit 1;
        if found then
            return format('it would overlap %s of aid %s', gbe_store.period_in_words(other), aid.number);
        end if;
    end if;
    -- Time that rests on the fault log alone needs no journal.
    if lower(gbe_store.time_touched(old, new)) < earliest and (
            aid.logged_since is null
            or exists (select from gbe_store.aton_state where aton_id = aid.id and last_contact is not null)) then
        return format('%s is before %s, and the days before that can no longer be worked out again',
                      gbe_store.time_in_words(lower(gbe_store.time_touched(old, new))), gbe_store.time_in_words(earliest));
    end if;
    return null;
end
$$;

-- Makes the aids' `discontinued` alarms agree with their records.
create or replace procedure gbe_store.update_discontinued_alarms(aids integer[])
language plpgsql as $$
declare
    present constant timestamptz := gbe_store.status_time(null);
begin
    update gbe_store.alarm l set withdrawn = true, ended = coalesce(l.ended, greatest(l.began, present))
    where l.aton_id = any (aids) and l.out_of_service_id is not null and not l.withdrawn and not exists (
        select from gbe_store.out_of_service o
        where o.id = l.out_of_service_id and o.kind = 'discontinued' and o.began <= present);

    update gbe_store.alarm l set began = o.began, ended = case when l.ended is not null then greatest(l.ended, o.ended) end
    from gbe_store.out_of_service o
    where l.aton_id = any (aids) and o.id = l.out_of_service_id and not l.withdrawn and (l.began <> o.began or l.ended < o.ended);

    -- An aid that proves to be still out of service is news again.
    update gbe_store.alarm l set ended = null, live = true, acknowledged_at = null, acknowledged_by = null
    from gbe_store.out_of_service o
    where l.aton_id = any (aids) and o.id = l.out_of_service_id and not l.withdrawn
      and l.ended is not null and coalesce(o.ended > present, true);

    -- A time that was over when it was entered is history: its alarm is closed already, and nobody is told.
    insert into gbe_store.alarm (aton_id, kind, began, raised_at, ended, live, out_of_service_id)
    select o.aton_id, 'discontinued', o.began, present, case when o.ended <= present then o.ended end,
           coalesce(o.ended > present, true), o.id
    from gbe_store.out_of_service o
    where o.aton_id = any (aids) and o.kind = 'discontinued' and o.began <= present and not exists (
        select from gbe_store.alarm l where l.aton_id = o.aton_id and l.out_of_service_id = o.id and not l.withdrawn);
end
$$;

-- The one way in which a record is added, changed or withdrawn. The caller holds the register's lock.
create or replace procedure gbe_store.replace_period(
    old gbe_store.out_of_service, new gbe_store.out_of_service, comment text, action text = null
)
language plpgsql as $$
declare
    problem constant text := gbe_store.period_problem(old, new);
    aid constant integer := coalesce(new.aton_id, old.aton_id);
    touched tstzrange;
begin
    if problem is not null then
        raise exception '%', problem;
    end if;
    touched := gbe_store.time_touched(old, new);
    if new.id is null then
        delete from gbe_store.out_of_service where id = old.id;
    elsif old.id is null then
        insert into gbe_store.out_of_service overriding system value select new.*;
    else
        update gbe_store.out_of_service
        set (kind, began, ended, reason, closing_comment, ended_by)
            = (new.kind, new.began, new.ended, new.reason, new.closing_comment, new.ended_by)
        where id = old.id;
    end if;
    insert into gbe_store.out_of_service_change (
        author, period_id, aton_id, action, bears_from, bears_until, before, after, comment, import_id)
    values (gbe_store.actor(), coalesce(new.id, old.id), aid,
            coalesce(action, case when old.id is null then 'added' when new.id is null then 'withdrawn' else 'changed' end),
            lower(touched), upper(touched), case when old.id is not null then to_jsonb(old) end,
            case when new.id is not null then to_jsonb(new) end, comment, gbe_store.import_under_way());
    if 'discontinued' in (old.kind, new.kind) then
        call gbe_store.update_discontinued_alarms(array[aid]);
    end if;
end
$$;

-- A record that is not stored yet.
create or replace function gbe_store.new_period(aid integer, kind text, began timestamptz, ended timestamptz, reason text)
returns gbe_store.out_of_service
language sql volatile as $$
    select jsonb_populate_record(null::gbe_store.out_of_service, jsonb_build_object(
        'id', nextval('gbe_store.out_of_service_id_seq'), 'aton_id', aid, 'kind', kind,
        'began', date_trunc('milliseconds', began), 'ended', date_trunc('milliseconds', ended), 'reason', reason,
        'entered_by', gbe_store.actor(), 'entered_at', now(), 'ended_by', case when ended is not null then gbe_store.actor() end))
$$;

-- The record that holds now. Its fields are NULL if the aid is in service.
create or replace function gbe_store.current_period(aid integer) returns gbe_store.out_of_service
language sql volatile as $$
    select * from gbe_store.out_of_service
    where aton_id = aid and began <= clock_timestamp() and coalesce(ended > clock_timestamp(), true)
$$;

-- Changing the status ----------------------------------------------------------------------------------

-- Ends the aid's current record, if it has one, and opens another unless the status is 'in service'. That one lasts
-- until the aid is re-established, or until the next record that is planned. The caller holds the register's lock.
create or replace procedure gbe_store.set_status(aid integer, status text, moment timestamptz, comment text)
language plpgsql as $$
declare
    current constant gbe_store.out_of_service := gbe_store.current_period(aid);
    period gbe_store.out_of_service := current;
begin
    if moment > clock_timestamp() then
        raise exception '% is in the future', gbe_store.time_in_words(moment)
            using hint = 'To plan ahead, add a time out of service, or change its end.';
    end if;
    if current.id is not null then
        period.ended := moment;
        period.closing_comment := comment;
        period.ended_by := gbe_store.actor();
        call gbe_store.replace_period(current, period, comment);
        -- The alarm stays open: someone must still close it, with a comment of their own.
        insert into gbe_store.alarm_comment (alarm_id, author, comment)
        select l.id, gbe_store.actor(),
               case status when 'seasonal' then 'Lifted for the season: ' else 'Re-established: ' end || set_status.comment
        from gbe_store.alarm l where l.aton_id = aid and l.out_of_service_id = current.id and not l.withdrawn;
    end if;
    if status <> 'in service' then
        period := gbe_store.new_period(aid, status, moment, gbe_store.next_planned_period(aid), comment);
        call gbe_store.replace_period(null, period, comment);
    end if;
end
$$;

create or replace function gbe_store.next_planned_period(aid integer) returns timestamptz
language sql volatile
return (select min(began) from gbe_store.out_of_service where aton_id = aid and began > clock_timestamp());

-- Why gbe_store.set_status would refuse, or NULL if it would not. A new aid has no id yet.
create or replace function gbe_store.status_problem(aid integer, status text, moment timestamptz) returns text
language plpgsql as $$
declare
    current constant gbe_store.out_of_service := gbe_store.current_period(aid);
    period gbe_store.out_of_service := current;
begin
    if moment > clock_timestamp() then
        return format('%s is in the future', gbe_store.time_in_words(moment));
    elsif current.id is not null then
        period.ended := moment;
        return gbe_store.period_problem(current, period);
    end if;
    period := jsonb_populate_record(period, jsonb_build_object(
        'id', 0, 'aton_id', aid, 'kind', status, 'began', moment, 'ended', gbe_store.next_planned_period(aid)));
    return gbe_store.period_problem(null, period);
end
$$;

create or replace function gbe.discontinue(number text, comment text, at timestamptz = null, seasonal boolean = false)
returns void
language plpgsql security definer set search_path = '' as $$
declare
    aid integer := gbe_store.aton_id(number);
    since timestamptz;
begin
    call gbe_store.lock_register();
    if (select retired from gbe_store.aton where id = aid) then
        raise exception 'aid % is retired', quote_literal(number);
    end if;
    since := (gbe_store.current_period(aid)).began;
    if since is not null then
        raise exception 'aid % has been out of service since %', quote_literal(number), gbe_store.time_in_words(since)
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
    call gbe_store.lock_register();
    if (gbe_store.current_period(aid)).id is null then
        raise exception 'aid % is not out of service', quote_literal(number);
    end if;
    call gbe_store.set_status(aid, 'in service', gbe_store.status_time(at), gbe_store.required_comment(comment));
end
$$;
comment on function gbe.re_establish is
    'Puts an aid back in service, now or from an earlier time. Its alarm can then be closed.';

-- The status columns of an import, on the entries that gbe_store.stage_entries has staged. A status without a time
-- of its own takes the import's.
create or replace procedure gbe_store.check_statuses(at timestamptz)
language plpgsql as $$
begin
    with stated as materialized (
        select e.place, e.id, (e.wanted).retired, e.given ->> 'status' as status,
               coalesce(date_trunc('milliseconds', (e.given ->> 'status_since')::timestamptz), at) as since
        from pg_temp.gbe_entry e
        where e.problems = '{}' and e.given ->> 'status' is not null
    ), news as (
        select s.*, coalesce(o.kind, 'in service') as old_status
        from stated s
        left join gbe_store.out_of_service o
            on o.aton_id = s.id and tstzrange(o.began, o.ended) @> (select clock_timestamp())
        where s.status <> coalesce(o.kind, 'in service')
          -- An old file that is imported again repeats what has since been overtaken.
          and not exists (
              select from gbe_store.out_of_service past
              where past.aton_id = s.id
                and s.since = case s.status when 'in service' then past.ended when past.kind then past.began end)
          -- So does a file of a given date that says what the record says of that date.
          and (at is null or s.status <> coalesce((
              select past.kind from gbe_store.out_of_service past
              where past.aton_id = s.id and tstzrange(past.began, past.ended) @> at), 'in service'))
    )
    update pg_temp.gbe_entry e
    set old_status = n.old_status, new_status = n.status, problems = jsonb_strip_nulls(jsonb_build_object(
        'status', case when n.retired and (e.stored).retired and n.status <> 'in service' then 'the aid is retired' end,
        'status_since', gbe_store.status_problem(n.id, n.status, gbe_store.status_time(n.since))))
    from news n where n.place = e.place;
end
$$;

create or replace procedure gbe_store.store_statuses(at timestamptz)
language plpgsql as $$
declare
    change record;
begin
    for change in
        select a.id, e.new_status, coalesce((e.given ->> 'status_since')::timestamptz, at) as since,
               coalesce(e.given ->> 'status_comment', 'By import of the register') as comment
        from pg_temp.gbe_entry e join gbe_store.aton a on a.number = e.number
        where e.new_status is not null and e.problems = '{}' order by e.place
    loop
        call gbe_store.set_status(change.id, change.new_status, gbe_store.status_time(change.since), change.comment);
    end loop;
end
$$;

call gbe_store.allow('gbe_operator', 'execute on function gbe.discontinue, gbe.re_establish');
