-- Reading sessions. Each is either a row of gbe_store.session or within one of gbe_store.pack, so whatever
-- may look further back than the last flush reads them through these.

create or replace function gbe_store.utc_day(moment timestamptz) returns date
language sql immutable parallel safe
return (moment at time zone 'UTC')::date;

create or replace function gbe_store.has_sessions(aid integer) returns boolean
language sql stable parallel safe
return exists (select from gbe_store.session s where s.aton_id = aid)
    or exists (select from gbe_store.pack p where p.aton_id = aid);

-- An aid's sessions in a span, both ends included. It unpacks each day, so ask once for a span and not for each moment.
create or replace function gbe_store.sessions_between(aid integer, since timestamptz, until timestamptz)
returns setof gbe_store.session
language sql stable parallel safe as $$
    select * from gbe_store.session s where s.aton_id = aid and s.arrived between since and until
    union all
    select s.* from gbe_store.pack p, unnest(p.sessions) s
    where p.aton_id = aid and p.utc_day between gbe_store.utc_day(since) and gbe_store.utc_day(until)
      and s.arrived between since and until
$$;

-- The newest of those, newest first. It unpacks no more days than it needs.
create or replace function gbe_store.latest_sessions(
    aid integer, since timestamptz, until timestamptz, wanted bigint,
    only_completed boolean = false, only_controllers boolean = false
) returns setof gbe_store.session
language plpgsql stable parallel safe rows 10 set plan_cache_mode = force_generic_plan as $$
declare
    loose gbe_store.session[] := array(
        select s from gbe_store.session s
        where s.aton_id = aid and s.arrived between since and until
          and (s.completed or not only_completed) and (s.version is not null or not only_controllers)
        order by s.arrived desc, s.id desc limit wanted);
    packed gbe_store.session[] := '{}';
    day date;
begin
    if cardinality(loose) = wanted then
        since := (loose[wanted]).arrived;
    end if;
    for day in
        select distinct p.utc_day from gbe_store.pack p
        where p.aton_id = aid and p.utc_day between gbe_store.utc_day(since) and gbe_store.utc_day(until)
        order by 1 desc
    loop
        packed := packed || array(
            select s from gbe_store.pack p, unnest(p.sessions) s
            where p.aton_id = aid and p.utc_day = day and s.arrived between since and until
              and (s.completed or not only_completed) and (s.version is not null or not only_controllers));
        exit when cardinality(packed) >= wanted;
    end loop;
    return query select * from unnest(loose || packed) s order by s.arrived desc, s.id desc limit wanted;
end
$$;

create or replace view gbe.sessions as
select a.number, s.arrived, s.completed, s.version, s.statuses, s.unreadable, s.clock_offset_ms, s.replayed,
       encode(s.raw, 'escape') as raw, s.utc_day
from gbe_store.aton a, lateral (
    select s.*, gbe_store.utc_day(s.arrived) from gbe_store.session s where s.aton_id = a.id
    union all
    select s.*, p.utc_day from gbe_store.pack p, unnest(p.sessions) s where p.aton_id = a.id
) s;

call gbe_store.publish('gbe.sessions', 'Every contact with a known aid, and every attempt at one.', $$
    number: The aid.
    arrived: When it ended or broke off.
    completed: Whether it reached a valid END.
    version: The controller's protocol version. NULL for an AIS message.
    statuses: How many statuses it brought.
    unreadable: How many of those could not be read.
    clock_offset_ms: GBE's clock less the controller's.
    replayed: Whether it came from a recording.
    raw: The lines as they came, less END. Bytes outside ASCII are shown in octal.
    utc_day: The date in UTC on which it arrived. Past days are packed, and a condition on this spares unpacking the others.
$$);

call gbe_store.allow('gbe_reader',
    'select on gbe_store.pack',
    'execute on function gbe_store.utc_day, gbe_store.has_sessions, gbe_store.sessions_between, gbe_store.latest_sessions');
