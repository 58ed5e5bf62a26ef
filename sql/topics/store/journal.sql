-- Writing the journal, and keeping its partitions.

-- The same report again changes nothing. With other content, the later arrival wins.
create or replace function gbe_store.store_reports(reports gbe_store.report[]) returns void
language plpgsql as $$
begin
    insert into gbe_store.report as r select * from unnest(reports)
    on conflict (aton_id, time, source) do update set (
        arrived, fix_time, latitude, longitude, volts, temperature_c, heel_deg, heel_alert,
        flashers, position, flags, racon, accuracy_m, readings, dropped
    ) = (
        excluded.arrived, excluded.fix_time, excluded.latitude, excluded.longitude, excluded.volts,
        excluded.temperature_c, excluded.heel_deg, excluded.heel_alert,
        excluded.flashers, excluded.position, excluded.flags, excluded.racon,
        excluded.accuracy_m, excluded.readings, excluded.dropped)
    where excluded.arrived >= r.arrived and (
        r.fix_time, r.latitude, r.longitude, r.volts, r.temperature_c, r.heel_deg, r.heel_alert,
        r.flashers, r.position, r.flags, r.racon, r.accuracy_m, r.readings, r.dropped
    ) is distinct from (
        excluded.fix_time, excluded.latitude, excluded.longitude, excluded.volts,
        excluded.temperature_c, excluded.heel_deg, excluded.heel_alert,
        excluded.flashers, excluded.position, excluded.flags, excluded.racon,
        excluded.accuracy_m, excluded.readings, excluded.dropped);
end
$$;

-- Gives the sessions rising ids, in their order, and returns those.
create or replace function gbe_store.add_to_journal(sessions gbe_store.session[], reports gbe_store.report[])
returns bigint[]
language plpgsql as $$
declare
    ids bigint[];
begin
    with added as (
        insert into gbe_store.session
        select nextval('gbe_store.session_id'), arrived, first_report, last_report, clock_offset_ms, aton_id,
               fingerprint, statuses, unreadable, version, completed, replayed, flashers, position, raw
        from unnest(sessions)
        returning id
    )
    select array_agg(id order by id) into ids from added;
    perform gbe_store.store_reports(reports);
    if exists (select from gbe_store.sign_off) then
        perform gbe_store.note_late_sessions(sessions);
    end if;
    return ids;
end
$$;

create or replace function gbe_store.store_live(term bigint, sessions gbe_store.session[], reports gbe_store.report[])
returns bigint[]
language plpgsql security definer set search_path = '' as $$
begin
    perform gbe_store.fence(term);
    return gbe_store.add_to_journal(sessions, reports);
end
$$;

create or replace function gbe_store.store_replayed(sessions gbe_store.session[], reports gbe_store.report[])
returns void
language plpgsql security definer set search_path = '' as $$
begin
    perform gbe_store.add_to_journal(sessions, reports);
    insert into gbe_store.pending_change (aton_id, since, replayed)
    select aton_id, min(least(arrived, first_report)), true from unnest(sessions) group by aton_id;
end
$$;

create or replace function gbe_store.add_recording(began timestamptz, ended timestamptz) returns void
language plpgsql security definer set search_path = '' as $$
begin
    insert into gbe_store.recording values (began, ended) on conflict do nothing;
    if found and add_recording.began < coalesce((select min(r.began) from gbe_store.run r), 'infinity') then
        -- More time is now monitored, for every aid: the recording, and any gap of under an hour before it.
        insert into gbe_store.pending_change (aton_id, since, replayed)
        select a.id, add_recording.began - interval '1 hour', true from gbe_store.aton a
        where exists (select from gbe_store.aton_state s where s.aton_id = a.id)
           or exists (select from gbe_store.session s where s.aton_id = a.id);
    end if;
end
$$;

-- Makes the partitions for the UTC month of `moment`, and moves in any rows that came before them.
create or replace function gbe_store.add_journal_month(moment timestamptz) returns void
language plpgsql security definer set search_path = '' set lock_timeout = '200ms' set timezone = 'UTC' as $$
declare
    month timestamptz := date_trunc('month', moment);
    next_month timestamptz := month + interval '1 month';
    journal text[];
    part text;
begin
    foreach journal slice 1 in array array[['session', 'arrived'], ['report', 'time'], ['pack', 'utc_day']] loop
        part := journal[1] || to_char(month, '_YYYY_MM');
        continue when to_regclass('gbe_store.' || part) is not null;
        -- Writers queue at the parent, so none is left holding a row for the wrong partition.
        execute format('lock table only gbe_store.%I in share row exclusive mode', journal[1]);
        execute format('create table gbe_store.%I (like gbe_store.%I including constraints)', part, journal[1]);
        execute format(
            'with moved as (delete from gbe_store.%I where %2$I >= $1 and %2$I < $2 returning *)
             insert into gbe_store.%3$I select * from moved', journal[1] || '_other', journal[2], part)
            using month, next_month;
        execute format('alter table gbe_store.%I attach partition gbe_store.%I for values from (%L) to (%L)',
                       journal[1], part, month, next_month);
    end loop;
exception
    -- A backup or a long query is in the way. Rows wait in the default partitions until next time.
    when lock_not_available or duplicate_table or deadlock_detected then null;
end
$$;

-- Drops the months that lie wholly before the retention period. Returns how many tables went.
create or replace function gbe_store.prune_journal(term bigint, keep_days integer) returns integer
language plpgsql security definer set search_path = '' set lock_timeout = '200ms' set timezone = 'UTC' as $$
declare
    new_floor timestamptz := gbe_store.retention_begins(keep_days);
    expired regclass[] := array(
        select c.oid from pg_inherits i join pg_class c on c.oid = i.inhrelid
        where i.inhparent in ('gbe_store.session'::regclass, 'gbe_store.report'::regclass, 'gbe_store.pack'::regclass)
          and substring(c.relname from '\d{4}_\d\d$') < to_char(new_floor, 'YYYY_MM'));
    part regclass;
begin
    -- Figures that wait to be worked out again still need their journal.
    if expired = '{}' or exists (select from gbe_store.pending_change where since < new_floor and replayed)
            or exists (select from gbe_store.aton_state where late_since < new_floor) then
        perform gbe_store.fence(term);
        return 0;
    end if;
    -- Before the fence, since this can take minutes and a standby must not have to wait for it.
    perform gbe_store.keep_reading_days(new_floor);
    perform gbe_store.fence(term);
    delete from gbe_store.session_other where arrived < new_floor;
    delete from gbe_store.pack_other where utc_day < gbe_store.utc_day(new_floor);
    delete from gbe_store.report_other where time < new_floor;
    delete from gbe_store.opening o where exists (
        select from gbe_store.opening later
        where later.aton_id = o.aton_id and later.midnight > o.midnight and later.midnight <= new_floor);
    update gbe_store.setting set journal_floor = greatest(journal_floor, new_floor);
    -- Last, since dropping keeps the journal's writers waiting until the commit.
    foreach part in array expired loop
        execute format('drop table %s', part);
    end loop;
    return cardinality(expired);
exception
    when lock_not_available or deadlock_detected then return 0;
end
$$;

create or replace view gbe.reports as
select a.number, r.time, r.arrived,
       case r.source when 0 then 'controller' when 1 then 'telemetry' else 'ais ' || r.source end as source,
       r.flashers, nullif(r.position, '') as position, r.latitude, r.longitude, r.fix_time,
       r.volts::numeric as volts, r.temperature_c::numeric as temperature_c, r.flags,
       r.heel_alert, r.heel_deg::numeric as heel_deg, r.racon, r.accuracy_m::numeric as accuracy_m, r.dropped
from gbe_store.report r join gbe_store.aton a on a.id = r.aton_id
-- An AIS weather message says nothing of the aid itself, and is only in gbe.readings.
where r.source <> 8;

call gbe_store.publish('gbe.reports', 'What each aid said of itself: a row per report.', $$
    number: The aid.
    time: When the report was taken, corrected for a wrong controller clock.
    arrived: When it reached GBE.
    source: controller, telemetry, ais 21 or ais 6.
    flashers: A character for each flasher: 1 lit, W lit with a warning, 0 off, F failed, ? missing.
    position: The aid's verdict on its guard ring: IN, OUT or NOFIX.
    latitude: Of the fix, in degrees north. NULL without one. It is as the aid gave it, and may have been doubted.
    longitude: Of the fix, in degrees east.
    fix_time: When the fix was taken.
    volts: Supply voltage.
    temperature_c: Temperature in degrees Celsius.
    flags: R it has reset, B low battery, H the upper heel threshold was passed.
    heel_alert: Whether the lower heel threshold was passed.
    heel_deg: Heel angle in degrees.
    racon: unmonitored, working or error.
    accuracy_m: How far the fix may be from the true position, if the sender said.
    dropped: The fields of the message that could not be read, each with the reason. The rest of it counts.
$$);

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.store_live, gbe_store.store_replayed, gbe_store.add_recording',
    'execute on function gbe_store.add_journal_month, gbe_store.prune_journal',
    'select on gbe_store.session, gbe_store.report, gbe_store.session_id');
