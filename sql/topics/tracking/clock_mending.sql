-- Taking back what was written by a wrong clock. Nothing that an aid said is lost.

-- Moves the live sessions and the runs of a span to their true time, by the controllers' clocks or else by
-- `gained`. If neither tells, those that cannot be where they are get set aside.
create or replace function gbe_store.redate(
    since timestamptz, until timestamptz, last_sure timestamptz, moment timestamptz, gained interval
) returns void
language plpgsql set timezone = 'UTC' as $$
declare
    allowance constant interval := gbe_store.clock_allowance();
    zone constant text := gbe.time_zone();
    newest timestamptz := (select max(last_seen) from gbe_store.run where began between since and until);
    gained_ms bigint;
    touched tstzrange[];
begin
    gained := coalesce((select percentile_disc(0.5) within group (order by w.gained)
                        from gbe_store.clock_witnesses(since, until, last_sure) w
                        where w.gained not between -allowance and allowance), gained);
    if gained is null and since < moment and until > moment then
        since := moment;
    elsif newest - gained > moment + interval '5 seconds' then
        gained := null;
    end if;
    gained_ms := date_part('epoch', gained) * 1000;

    perform gbe_store.unpack_live_sessions(since, until);
    create temporary table misdated on commit drop as
    select s.*,
           -- A controller's statuses were moved by its own offset, which may differ by a second.
           case when version is not null and abs(clock_offset_ms - gained_ms) <= 60000
                then clock_offset_ms * interval '1 ms' else gained end as reports_gained
    from gbe_store.session s where arrived between since and until and not replayed;
    delete from gbe_store.session where arrived between since and until and not replayed;
    create temporary table misdated_report on commit drop as
    select distinct on (r.aton_id, r.time, r.source) r.*, s.reports_gained, s.version is not null as by_time_of_day
    from pg_temp.misdated s join gbe_store.report r
        on r.aton_id = s.aton_id and r.time between s.first_report and s.last_report and r.arrived = s.arrived;
    -- AIS weather messages have no sessions.
    insert into pg_temp.misdated_report
    select r.*, gained, false from gbe_store.report r
    where r.source = 8 and r.arrived between since and until and r.time between since - interval '7 days' and until
      and (r.aton_id, r.time, r.source) not in (select aton_id, time, source from pg_temp.misdated_report);
    delete from gbe_store.report r using pg_temp.misdated_report m
    where (r.aton_id, r.time, r.source) = (m.aton_id, m.time, m.source);

    if gained is null then
        insert into gbe_store.untimed_session
        select id, arrived, first_report, last_report, clock_offset_ms, aton_id, fingerprint, statuses, unreadable,
               version, completed, replayed, flashers, position, raw
        from pg_temp.misdated;
    else
        insert into gbe_store.session
        select id, arrived - gained, first_report - reports_gained, last_report - reports_gained,
               case when version is not null and completed then clock_offset_ms - gained_ms else clock_offset_ms end,
               aton_id, fingerprint, statuses, unreadable, version, completed, replayed, flashers, position, raw
        from pg_temp.misdated;
        insert into gbe_store.report
        select time - reports_gained, arrived - gained,
               -- A receiver gives only the time of day, which was put on the nearest date.
               case when by_time_of_day
                    then fix_time + round(date_part('epoch', time - reports_gained - fix_time) / 86400) * interval '24 h'
                    else fix_time - gained end,
               latitude, longitude, aton_id, volts, temperature_c, heel_deg, source, heel_alert, flashers, position,
               flags, racon, accuracy_m, readings, dropped
        from pg_temp.misdated_report
        on conflict do nothing;
        insert into gbe_store.pending_change (aton_id, since)
        select aton_id, min(least(arrived - gained, first_report - reports_gained)) from pg_temp.misdated group by aton_id;
    end if;
    drop table pg_temp.misdated, pg_temp.misdated_report;

    touched := array(select tstzrange(began - moved, last_seen - moved, '[]')
                     from gbe_store.run, unnest(array[interval '0', coalesce(gained, '0')]) as moved
                     where began between since and until);
    delete from gbe_store.run where began between since and until and gained is null;
    update gbe_store.run set began = began - gained, last_seen = last_seen - gained, stopped = true
    where began between since and until;
    perform gbe_store.count_uptime((lower(span) at time zone zone)::date, (upper(span) at time zone zone)::date)
    from unnest(touched) as span;
    delete from gbe_store.uptime_day where uptime_ms = 0 and uptime_correction_ms = 0;
    delete from gbe_store.link_event where at between since and until;
    delete from gbe_store.safety_broadcast where acked_at between since and until;
end
$$;

-- What people entered by a clock that was surely ahead stands, from now.
create or replace function gbe_store.bring_entries_back(moment timestamptz) returns void
language sql as $$
    select gbe_store.bring_register_back(moment);
    update gbe_store.fault
    set last_seen_working = case when last_seen_working is not null then least(last_seen_working, moment) end,
        began = least(began, moment), ended = case when ended is not null then least(ended, moment) end,
        reported = case when reported is not null then least(reported, moment) end
    where greatest(began, ended, reported) > moment;
$$;

-- Leaves no figure or alarm later than `moment`, and has every aid worked out again from `since`.
create or replace function gbe_store.forget_the_future(moment timestamptz, since timestamptz) returns void
language plpgsql as $$
declare
    today constant date := (moment at time zone gbe.time_zone())::date;
    just_before constant timestamptz := moment - interval '1 ms';
begin
    delete from gbe_store.clock_leap where resumed > least(moment, since) and last_sure >= since or resumed > moment;
    update gbe_store.run set last_seen = greatest(began, moment) where last_seen > moment;
    update gbe_store.setting
    set accounted_to = case when accounted_to <= moment then accounted_to end,
        logged_to = case when logged_to <= moment then logged_to end;
    delete from gbe_store.day where date > today;
    call gbe_store.forget_quiet_days(today + 1);
    delete from gbe_store.uptime_day where date > today;
    update gbe_store.ais_failure set counted_to = moment where counted_to > moment;
    -- Until the aids have been worked out again, nothing is known of them.
    update gbe_store.aton_state
    set contact_until = moment, light_until = moment, heel_until = moment, location_until = moment
    where last_contact > moment;

    update gbe_store.alarm
    set began = least(began, just_before), last_began = least(last_began, just_before), raised_at = least(raised_at, moment),
        anchor = null,
        ended = case when ended is not null then least(ended, moment) end
    where greatest(began, last_began, raised_at, ended) > moment;
    update gbe_store.alarm_event set at = least(at, moment), took_effect = case when took_effect is not null then least(took_effect, moment) end
    where greatest(at, took_effect) > moment;

    insert into gbe_store.pending_change (aton_id, since) select aton_id, least(since, moment) from gbe_store.aton_state;
end
$$;

-- Takes the clock for right, and makes the record agree. Returns the misdated runs, and for a journal that was
-- dropped too early, the last moment before that.
create or replace function gbe_store.mend_clock(term bigint, moment timestamptz, out runs integer, out lost_to timestamptz)
language plpgsql security definer set search_path = '' set timezone = 'UTC' as $$
declare
    wrong gbe_store.run[] := array(select r from gbe_store.misdated_runs(moment) r order by r.id);
    one gbe_store.run;
    last_sure timestamptz;
    since timestamptz := moment;
    first_true timestamptz;
begin
    perform gbe_store.fence(term);
    runs := cardinality(wrong);
    foreach one in array wrong loop
        last_sure := coalesce(
            (select max(r.last_seen) from gbe_store.run r where r.id < one.id and r.last_seen <= moment
                                                            and r.id not in (select id from unnest(wrong))),
            (select max(ended) from gbe_store.recording where ended <= moment), moment - interval '366 days');
        since := least(since, case when one.last_seen > moment then last_sure else '-infinity' end);
        if one.last_seen > moment and (select journal_floor > last_sure from gbe_store.setting) then
            lost_to := least(lost_to, last_sure);
        end if;
        perform gbe_store.redate(one.began - interval '1 minute', one.last_seen + interval '1 minute', last_sure, moment, null);
    end loop;
    if lost_to is null and (select journal_floor > moment from gbe_store.setting) then
        lost_to := moment;
    end if;

    if since = '-infinity' then
        -- A recomputation cannot reach before the journal's retention, and would leave the counts of AIS.
        first_true := least((select min(began) from gbe_store.run), (select min(began) from gbe_store.recording), moment);
        delete from gbe_store.day
        where date < (first_true at time zone gbe.time_zone())::date and logged_ms = 0;
        delete from gbe_store.stretch s
        where s.began < first_true and not exists (
            select from gbe_store.every_day d
            where (d.aton_id, d.date) = (s.aton_id, (s.began at time zone gbe.time_zone())::date) offset 0);
        with gone as (
            delete from gbe_store.episode e
            where e.began < first_true and not exists (
                select from gbe_store.fault f where f.aton_id = e.aton_id and f.began <= e.began)
            returning alarm_id
        )
        update gbe_store.alarm set withdrawn = true, ended = coalesce(ended, moment) where id in (select alarm_id from gone);
    end if;
    if runs > 0 or lost_to is not null or gbe_store.record_ends() > moment then
        perform gbe_store.bring_entries_back(moment);
        perform gbe_store.forget_the_future(moment, since);
    end if;
    update gbe_store.clock_leap set confirmed = true, votes_closed = true where confirmed is not true;
end
$$;

-- The figures go on from these ledgers, since the journal before them is gone.
create or replace function gbe_store.restart_from(term bigint, moment timestamptz, openings gbe_store.opening[]) returns void
language plpgsql security definer set search_path = '' as $$
begin
    perform gbe_store.fence(term);
    delete from gbe_store.opening where midnight >= moment;
    insert into gbe_store.opening select * from unnest(openings);
    update gbe_store.setting set journal_floor = moment;
end
$$;

create or replace view gbe.untimed_sessions as
select a.number, s.arrived, s.completed, encode(s.raw, 'escape') as raw
from gbe_store.untimed_session s join gbe_store.aton a on a.id = s.aton_id;

call gbe_store.publish('gbe.untimed_sessions',
    'Sessions that came while GBE''s clock was wrong by an unknown amount. They count in no figure.', $$
    number: The aid.
    arrived: When it came, by the wrong clock.
    completed: Whether it reached a valid END.
    raw: The lines as they came.
$$);

call gbe_store.allow('gbe_daemon', 'execute on function gbe_store.mend_clock, gbe_store.restart_from');
