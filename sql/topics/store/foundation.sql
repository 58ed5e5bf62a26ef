-- Roles, and the small functions that the other topics are written with.
--
-- gbe_reader < gbe_operator < gbe_admin, each with the rights of the one before. gbe_daemon runs
-- `gbe serve` and `gbe replay`. gbe_console is an administrator that acts in its users' names.

do $$
declare
    wanted text[];
begin
    foreach wanted slice 1 in array array[
        ['gbe_reader', null], ['gbe_operator', 'gbe_reader'], ['gbe_admin', 'gbe_operator'],
        ['gbe_console', 'gbe_admin'], ['gbe_daemon', 'gbe_reader']
    ] loop
        begin
            if to_regrole(wanted[1]) is null then
                execute format('create role %I', wanted[1]) || coalesce(' in role ' || wanted[2], '');
            end if;
        exception
            -- Roles belong to the whole server, so another database's set-up may have made it just now.
            when duplicate_object or unique_violation then null;
            -- An owner who may not create roles can still use everything. See docs/reference/rights.md.
            when insufficient_privilege then return;
        end;
    end loop;
end
$$;

create or replace procedure gbe_store.allow(role_name text, variadic rights text[])
language plpgsql as $$
declare
    one_right text;
begin
    if to_regrole(role_name) is not null then
        foreach one_right in array rights loop
            execute format('grant %s to %I', one_right, role_name);
        end loop;
    end if;
end
$$;

-- Comments a view and its columns, given as lines of "column: meaning", and opens it to readers.
create or replace procedure gbe_store.publish(target regclass, purpose text, columns text, reader text = 'gbe_reader')
language plpgsql as $$
declare
    part text[];
begin
    execute format('comment on view %s is %L', target, purpose);
    for part in select regexp_matches(columns, '^\s*(\w+): (.+)$', 'gn') loop
        execute format('comment on column %s.%I is %L', target, part[1], part[2]);
    end loop;
    call gbe_store.allow(reader, format('select on %s', target));
end
$$;

create or replace function gbe_store.from_ms(unix_ms bigint) returns timestamptz
language sql immutable parallel safe
return to_timestamp(unix_ms::double precision / 1000);

create or replace function gbe_store.to_ms(moment timestamptz) returns bigint
language sql stable parallel safe
return round(date_part('epoch', moment) * 1000);

-- Who is acting. Only the owner and the console may speak for someone else, through gbe.actor.
create or replace function gbe_store.actor() returns text
language sql stable
return coalesce(
    (select nullif(current_setting('gbe.actor', true), '')
     from pg_namespace
     where nspname = 'gbe_store'
       and (pg_has_role(session_user, nspowner, 'member')
            or pg_has_role(session_user, to_regrole('gbe_console')::oid, 'member'))),
    session_user
);

-- AT TIME ZONE reads these four as abbreviations, which have no summer time. The tz database defines them as links.
create or replace function gbe_store.unambiguous_zone(zone text) returns text
language sql immutable parallel safe
return case zone when 'WET' then 'Europe/Lisbon' when 'CET' then 'Europe/Brussels' when 'MET' then 'Europe/Brussels'
                 when 'EET' then 'Europe/Athens' else zone end;

-- In PL/pgSQL, which keeps its plan. As an SQL function it would be planned again in every query that asks.
create or replace function gbe.time_zone() returns text
language plpgsql stable parallel safe security definer set search_path = '' as $$
begin
    return (select gbe_store.unambiguous_zone(time_zone) from gbe_store.setting);
end
$$;
comment on function gbe.time_zone is 'The zone in which days begin, by a name that AT TIME ZONE reads rightly.';

create or replace function gbe.today() returns date
language sql stable parallel safe
return (now() at time zone gbe.time_zone())::date;
comment on function gbe.today is 'The date now, in the configured zone.';

-- Where the clocks go back and repeat midnight, PostgreSQL picks the second one. So the old clock is tried first.
create or replace function gbe_store.day_start_in(zone text, day date) returns timestamptz
language sql stable parallel safe
return case when ((day - 1)::timestamp at time zone zone + interval '24 hours') at time zone zone = day::timestamp
            then (day - 1)::timestamp at time zone zone + interval '24 hours' else day::timestamp at time zone zone end;

create or replace function gbe.day_start(day date) returns timestamptz
language sql stable parallel safe
return (select gbe_store.day_start_in(zone, day) from gbe.time_zone() as zone);
comment on function gbe.day_start is 'The moment at which a day begins, in the configured zone.';

create or replace function gbe.set_time_zone(zone text) returns void
language plpgsql security definer set search_path = '' as $$
begin
    if gbe_store.unambiguous_zone(zone) = gbe.time_zone() then
        return;
    end if;
    if not exists (select from pg_timezone_names where name = zone) then
        raise exception 'time_zone: PostgreSQL does not know the zone %', zone;
    end if;
    if exists (select from gbe_store.session) or exists (select from gbe_store.pack)
            or exists (select from gbe_store.day) or exists (select from gbe_store.quiet_year)
            or exists (select from gbe_store.run) then
        raise exception 'time_zone is %, but the days in this database begin in %', zone, gbe.time_zone()
            using hint = 'The zone is fixed once data exists.';
    end if;
    update gbe_store.setting set time_zone = zone;
end
$$;
comment on function gbe.set_time_zone is 'Sets the zone in which days begin. Refused once data exists.';

create or replace function gbe_store.aton_id(wanted_number text) returns integer
language plpgsql stable security definer set search_path = '' as $$
declare
    found_id integer := (select id from gbe_store.aton where number = wanted_number);
begin
    if found_id is null then
        raise exception 'there is no aid numbered %', quote_nullable(wanted_number);
    end if;
    return found_id;
end
$$;

create or replace function gbe_store.required_comment(comment text) returns text
language plpgsql immutable as $$
begin
    if coalesce(comment !~ '\S', true) then
        raise exception 'a comment is required';
    end if;
    return comment;
end
$$;

call gbe_store.allow('gbe_reader',
    'usage on schema gbe, gbe_store',
    'select on gbe_store.applied_file',
    'execute on function gbe.time_zone, gbe.today, gbe.day_start, gbe_store.day_start_in',
    'execute on function gbe_store.from_ms, gbe_store.to_ms, gbe_store.aton_id, gbe_store.unambiguous_zone');
call gbe_store.allow('gbe_admin', 'execute on function gbe.set_time_zone');
call gbe_store.allow('gbe_daemon', 'execute on function gbe.set_time_zone');
