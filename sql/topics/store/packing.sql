-- Moving the sessions of past days into gbe_store.pack. `moment` is the caller's clock.

-- The sessions that can be packed: those of days that are over by both clocks, and that a flush has counted.
-- A daemon that starts looks for uncounted sessions only among those that are not packed.
create or replace function gbe_store.packable(aid integer, moment timestamptz) returns setof gbe_store.session
language sql stable as $$
    select * from gbe_store.session s
    where s.aton_id = aid and s.arrived < date_trunc('day', least(now(), moment), 'UTC')
      and (s.replayed or s.id <= (select accounted_session_id from gbe_store.lease))
$$;

-- Only aids with a saved ledger are packed, so "has been heard" need not look into packs.
create or replace function gbe_store.is_worth_packing(moment timestamptz) returns boolean
language sql stable security definer set search_path = '' set jit = off as $$
    select exists (
        select from gbe_store.aton_state a, lateral (select from gbe_store.packable(a.aton_id, moment) offset 0) s
        offset 2000)
$$;

-- One short step, through the aids from `first_aid` on. Returns the aid to go on from, or NULL after the last.
create or replace function gbe_store.pack_sessions(term bigint, moment timestamptz, first_aid integer) returns integer
language plpgsql security definer set search_path = '' set plan_cache_mode = force_generic_plan as $$
declare
    most_sessions constant integer := 2000;
    most_bytes constant integer := 500000;
    room integer := 5000;
    aid integer;
    since timestamptz;
    until timestamptz;
    taken gbe_store.session[];
begin
    perform gbe_store.fence(term);
    for aid in select aton_id from gbe_store.aton_state where aton_id >= first_aid order by 1 limit room + 1 loop
        until := '-infinity';
        loop
            if room <= 0 then
                return aid;
            end if;
            room := room - 1;
            select arrived into since from gbe_store.packable(aid, moment) where arrived >= until order by 1 limit 1;
            exit when not found;
            select coalesce(max(arrived), since) into until
            from (select arrived, sum(octet_length(raw)) over (order by arrived) as bytes
                  from gbe_store.packable(aid, moment)
                  where arrived >= since and arrived < date_trunc('day', since, 'UTC') + interval '24 hours'
                  order by arrived limit most_sessions) s
            where bytes <= most_bytes;
            with gone as (
                delete from gbe_store.session s
                where s.aton_id = aid and s.arrived between since and until
                  and (s.replayed or s.id <= (select accounted_session_id from gbe_store.lease))
                returning s
            )
            select array_agg(s order by (s).arrived, (s).id) into taken from gone;
            insert into gbe_store.pack values (aid, gbe_store.utc_day(since), taken);
            room := room - cardinality(taken);
        end loop;
    end loop;
    return null;
end
$$;

-- Unpacks each pack that holds a live session from this span.
create or replace function gbe_store.unpack_live_sessions(since timestamptz, until timestamptz) returns void
language sql as $$
    with gone as (
        delete from gbe_store.pack p
        where p.utc_day between gbe_store.utc_day(since) and gbe_store.utc_day(until)
          and exists (select from unnest(p.sessions) s where s.arrived between since and until and not s.replayed)
        returning sessions
    )
    insert into gbe_store.session select s.* from gone, unnest(gone.sessions) s
$$;

-- VACUUM shrinks an emptied table but not its indexes. TRUNCATE would hide rows from an older snapshot, so it
-- is used only where VACUUM has left no page at all.
create or replace function gbe_store.shrink_emptied_months() returns void
language plpgsql security definer set search_path = '' as $$
declare
    part regclass;
begin
    for part in
        select inhrelid from pg_inherits
        where inhparent = 'gbe_store.session'::regclass
          and pg_relation_size(inhrelid) = 0 and pg_indexes_size(inhrelid) > 65536
    loop
        execute format('lock table %s nowait', part);
        if pg_relation_size(part) = 0 then
            execute format('truncate %s', part);
        end if;
    end loop;
exception
    when lock_not_available then null;
end
$$;

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.is_worth_packing, gbe_store.pack_sessions, gbe_store.shrink_emptied_months');
