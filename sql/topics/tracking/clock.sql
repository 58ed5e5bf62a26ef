-- Holding the clock against the record. docs/explanation/clock.md says what is done, and why.

-- Within this, a clock's step is taken as it comes. gbe/store/lease.py has the same.
create or replace function gbe_store.clock_allowance() returns interval
language sql immutable
return interval '1 hour';

-- The clock cannot be before this. A recording may have been told to end in the future.
create or replace function gbe_store.record_ends() returns timestamptz
language sql stable
return greatest((select last_seen from gbe_store.run order by id desc limit 1),
                (select accounted_to from gbe_store.setting),
                (select max(greatest(began, least(ended, coalesce(entered_at, began)))) from gbe_store.recording));

create or replace function gbe_store.spelt(span interval) returns text
language sql immutable
return case when span >= interval '2 days' then round(date_part('epoch', span) / 86400) || ' days'
            else round(date_part('epoch', span) / 60) || ' minutes' end;

-- For each controller that called in a span: by how much GBE's clock had gained on its own since `last_sure`.
-- Only its first call counts, since WELCOME then tells it GBE's time. One whose clock was reset is left out.
create or replace function gbe_store.clock_witnesses(since timestamptz, until timestamptz, last_sure timestamptz)
returns table (gained interval)
language sql stable
begin atomic
    select g.gained
    from (select id from gbe_store.aton where serial is not null order by id limit 2000) a,
    lateral (select arrived, clock_offset_ms from gbe_store.sessions_between(a.id, since, until) s
             where s.version is not null and s.completed and not s.replayed
             order by s.arrived limit 1) first_call,
    lateral (select (first_call.clock_offset_ms - coalesce((
                 select s.clock_offset_ms
                 from gbe_store.latest_sessions(a.id, last_sure - interval '7 days', last_sure, 1,
                                                only_completed => true, only_controllers => true) s
             ), 0)) / 1000 * interval '1 second') as g (gained)
    where first_call.arrived - g.gained >= last_sure - gbe_store.clock_allowance();
end;

-- Runs that a wrong clock has put in the future, or before GBE first ran.
create or replace function gbe_store.misdated_runs(moment timestamptz) returns setof gbe_store.run
language sql stable
begin atomic
    select * from gbe_store.run where last_seen > moment + gbe_store.clock_allowance()
    union all
    select id, daemon, began, last_seen, stopped
    from (select *, min(began) over (order by id rows between unbounded preceding and 1 preceding) as first_ran
          from gbe_store.run where last_seen <= moment + gbe_store.clock_allowance()) r
    where last_seen < coalesce(first_ran - interval '2 days', '-infinity')
       or last_seen < (select applied_at - interval '366 days' from gbe_store.applied_file
                       where name = 'migrations/001_core.sql' and applied_at <= moment);
end;

-- Called before a term writes anything. `stepped_ms` is how far the process has just seen its clock step.
-- With a fault, the caller must write nothing.
create or replace function gbe_store.check_clock(
    term bigint, moment timestamptz, stepped_ms bigint, out fault text, out turned_back boolean
) language plpgsql security definer set search_path = '' set timezone = 'UTC' as $$
declare
    allowance constant interval := gbe_store.clock_allowance();
    record_ends timestamptz := gbe_store.record_ends();
    leap gbe_store.clock_leap;
    last_sure timestamptz;
begin
    perform gbe_store.fence(term);
    turned_back := false;
    if moment < record_ends - allowance then
        -- The earliest leap that this clock takes back, with all that followed it.
        select * into leap from gbe_store.clock_leap l
        where moment >= l.last_sure - allowance
          and not exists (select from gbe_store.clock_leap later where later.id >= l.id and later.confirmed)
          and (not l.confirmed or moment < l.resumed and record_ends < l.resumed + case
              -- Without a daemon every command leaps, so a clock that is days behind would fit some leap.
              when exists (select from gbe_store.run) then interval '30 days' else interval '1 day' end)
        order by l.id limit 1;
        if not found then
            fault := format('the clock says %s, which is %s before the end of the record. Nothing is stored until '
                            'it is right. If it is right, run gbe db mend-clock',
                            date_trunc('second', moment), gbe_store.spelt(record_ends - moment));
            return;
        end if;
        -- What came in the second before the leap was seen is a little older than `resumed`.
        perform gbe_store.redate(leap.resumed - interval '1 minute', 'infinity', leap.last_sure, moment,
                                 nullif(-stepped_ms, 0) / 1000 * interval '1 second');
        if not leap.confirmed then
            perform gbe_store.bring_entries_back(moment);
        end if;
        perform gbe_store.forget_the_future(moment, leap.last_sure);
        turned_back := true;
    else
        last_sure := greatest(
            record_ends,
            (select max(coalesce(entered_at, ended)) from gbe_store.recording where coalesce(entered_at, ended) <= moment),
            (select applied_at from gbe_store.applied_file where name = 'migrations/001_core.sql' and applied_at <= moment),
            (select max(resumed) from gbe_store.clock_leap where resumed <= moment));
        if moment > last_sure + allowance then
            insert into gbe_store.clock_leap (last_sure, resumed) values (last_sure, moment);
        end if;
    end if;
end
$$;

create or replace function gbe_store.note_accounted_to(moment timestamptz) returns void
language sql security definer set search_path = '' as $$
    update gbe_store.setting set accounted_to = greatest(accounted_to, moment)
    where exists (select from gbe_store.run) or exists (select from gbe_store.aton where logged_since is not null)
$$;

-- What a serving daemon's health says of its clock, and whether that may soon change.
create or replace function gbe_store.judge_clock(moment timestamptz, out fault text, out is_open boolean)
language plpgsql security definer set search_path = '' set timezone = 'UTC' as $$
declare
    allowance constant interval := gbe_store.clock_allowance();
    leap gbe_store.clock_leap;
begin
    update gbe_store.clock_leap l set (confirmed, votes_closed) = (
        select case when count(*) > 0 then 2 * count(*) filter (where gained <= allowance) > count(*) end,
               count(*) >= 25 or moment > l.resumed + interval '1 day'
        from gbe_store.clock_witnesses(l.resumed - interval '1 minute', l.resumed + interval '1 day', l.last_sure))
    where not votes_closed and id = (select max(id) from gbe_store.clock_leap);
    select * into leap from gbe_store.clock_leap order by id desc limit 1;
    is_open := coalesce(not leap.votes_closed and moment < leap.resumed + interval '10 minutes', false);

    fault := case
        when not leap.confirmed then
            format('the clock has leapt %s on from the record, and the controllers'' clocks say that it is wrong',
                   gbe_store.spelt(leap.resumed - leap.last_sure))
        when leap.confirmed is null and not leap.votes_closed and leap.resumed > leap.last_sure + interval '30 days' then
            format('the clock has leapt %s on from the record, and no controller has confirmed it yet',
                   gbe_store.spelt(leap.resumed - leap.last_sure))
        when now() not between moment - allowance and moment + allowance then
            format('the database''s clock says %s, and the daemon''s %s', date_trunc('second', now()), date_trunc('second', moment))
        when (select journal_floor > moment from gbe_store.setting) or exists (select from gbe_store.misdated_runs(moment)) then
            'a wrong clock has damaged the record; stop the daemon and run gbe db mend-clock'
    end;
end
$$;

-- Where the retention period begins. It runs by the slower of the two clocks, and not during a leap.
create or replace function gbe_store.retention_begins(keep_days integer) returns timestamptz
language plpgsql stable as $$
declare
    begins timestamptz := least(now(), (select last_seen from gbe_store.run order by id desc limit 1))
                          - make_interval(hours => 24 * keep_days);
    leap gbe_store.clock_leap;
begin
    for leap in select * from gbe_store.clock_leap order by resumed desc loop
        exit when leap.resumed <= begins;
        begins := begins - (leap.resumed - leap.last_sure);
    end loop;
    return gbe.day_start((begins at time zone gbe.time_zone())::date);
end
$$;

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.check_clock, gbe_store.judge_clock, gbe_store.note_accounted_to');
