-- What is known of each controller, and the verbs that it can be given.

-- 1 is the serial, 2 the version, 3 the clock, 4 the challenge and 5 the firmware.
create or replace function gbe_store.hello_field(raw bytea, place integer) returns text
language sql immutable
return split_part(split_part(encode(substring(raw for 512), 'escape'), '*', 1), ',', 2 + place);

-- From the last completed session of the controller that the aid has now.
create or replace function gbe_store.last_hello(aton gbe_store.aton)
returns table (version smallint, takes_commands boolean, arrived timestamptz)
language sql stable security definer set search_path = '' rows 1 as $$
    select s.version, gbe_store.hello_field(s.raw, 4) ~ '^[0-9a-fA-F]{16,64}$', s.arrived
    from gbe_store.latest_sessions((aton).id, coalesce((
          select min(valid_from) from gbe_store.aton_history
          where aton_id = (aton).id and valid_from > (
              select max(valid_from) from gbe_store.aton_history
              where aton_id = (aton).id and serial is distinct from (aton).serial and valid_from <= now())), '-infinity'),
          'infinity', 1, only_completed => true, only_controllers => true) s
    where (aton).serial is not null
$$;

create or replace view gbe.controllers as
select a.number, a.serial, a.key is not null as has_key, h.version, h.takes_commands,
       f.firmware, f.since as firmware_since, d.normal_interval_s
from gbe_store.aton a
left join lateral gbe_store.last_hello(a) h on true
left join lateral (
    select * from gbe_store.firmware_history f where f.aton_id = a.id order by f.since desc limit 1
) f on true
left join gbe_store.adrift d on d.aton_id = a.id
where a.serial is not null and not a.retired;

call gbe_store.publish('gbe.controllers', 'Each controller in the register, and what it has said of itself.', $$
    number: Its aid.
    serial: Its serial.
    has_key: Whether it has a key. Without one it takes no commands.
    version: Its protocol version. NULL until it has been heard.
    takes_commands: Whether its last HELLO held a challenge. NULL until it has been heard.
    firmware: The firmware that it last named. NULL if it never has; unknown if it no longer does.
    firmware_since: When it first named that.
    normal_interval_s: The interval that it goes back to. NULL unless it reports faster because it is adrift.
$$);

create or replace view gbe.command_verbs as
select * from (values
    (1, 'read-setup', '', 0, 0, 1, 'Asks for the controller''s set-up.'),
    (2, 'set-interval', 'SECONDS', 1, 1, 1, 'Sets the reporting interval.'),
    (3, 'set-guard-ring', 'METRES', 1, 1, 1, 'Sets the guard ring''s radius, around the assigned position.'),
    (4, 'set-heel-thresholds', 'LOWER UPPER', 2, 2, 2, 'Sets the two heel thresholds, in degrees.'),
    (5, 'read-log', 'FROM [TO]', 1, 2, 1, 'Asks for the log between two ISO 8601 times. TO defaults to now.'),
    (6, 'reset', '', 0, 0, 1, 'Restarts the controller.')
) as v (place, verb, arguments, fewest_arguments, most_arguments, since_version, meaning);

call gbe_store.publish('gbe.command_verbs', 'The verbs that gbe.send_command takes.', $$
    place: The order in which to list them.
    verb: The verb.
    arguments: The names of its arguments, with optional ones in brackets.
    fewest_arguments: How many it needs.
    most_arguments: How many it takes.
    since_version: The first protocol version that has it.
    meaning: What it does.
$$);

create or replace function gbe_store.whole_argument(given text, name text, lowest integer, highest integer)
returns integer
language plpgsql immutable as $$
begin
    if given ~ '^\s*[0-9]{1,9}\s*$' and given::integer between lowest and highest then
        return given::integer;
    end if;
    raise exception '% must be a whole number from % to %, not %', name, lowest, highest, quote_nullable(given);
end
$$;

create or replace function gbe_store.time_argument(given text, name text) returns timestamptz
language plpgsql stable as $$
declare
    part text[] := regexp_match(
        given, '^\s*([12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?)\s*(Z|[+-]\d\d(?::?\d\d)?)?\s*$');
begin
    if part is null then
        raise data_exception;
    end if;
    return case when part[2] is null then part[1]::timestamp at time zone gbe.time_zone()
                else (part[1]::timestamp || part[2])::timestamptz end;
exception when data_exception then
    raise exception '% must be an ISO 8601 time, such as 2026-03-29T21:00:00Z, not %', name, quote_nullable(given);
end
$$;

create or replace function gbe_store.wire_time(moment timestamptz) returns text
language sql stable
return to_char(moment at time zone 'UTC', 'YYYYMMDD"T"HH24MISS"Z"');

-- A user's arguments, checked and as they go on the wire.
create or replace function gbe_store.checked_arguments(verb text, given text[]) returns text[]
language plpgsql stable as $$
declare
    known gbe.command_verbs;
    lower_deg integer;
    began timestamptz;
    ended timestamptz;
begin
    select * into known from gbe.command_verbs v where v.verb = checked_arguments.verb;
    given := array(select unnest(given));
    if not found then
        raise exception 'there is no verb %', quote_nullable(verb)
            using hint = (select 'There are ' || string_agg(v.verb, ', ' order by place) || '.' from gbe.command_verbs v);
    elsif cardinality(given) not between known.fewest_arguments and known.most_arguments then
        raise exception '% takes %', verb, coalesce(nullif(known.arguments, ''), 'no arguments');
    end if;
    case verb
        when 'set-interval' then
            return array[gbe_store.whole_argument(given[1], 'SECONDS', 1, 604800)];
        when 'set-guard-ring' then
            return array[gbe_store.whole_argument(given[1], 'METRES', 1, 100000)];
        when 'set-heel-thresholds' then
            lower_deg := gbe_store.whole_argument(given[1], 'LOWER', 1, 89);
            return array[lower_deg, gbe_store.whole_argument(given[2], 'UPPER', lower_deg + 1, 90)];
        when 'read-log' then
            began := gbe_store.time_argument(given[1], 'FROM');
            ended := least(now(), case when given[2] is not null then gbe_store.time_argument(given[2], 'TO') end);
            if began >= ended then
                raise exception 'FROM must be in the past, and before TO';
            end if;
            return array[gbe_store.wire_time(began), gbe_store.wire_time(ended)];
        else
            return '{}';
    end case;
end
$$;

-- Why a controller of this version cannot be given the verb. NULL if it can.
create or replace function gbe_store.version_refusal(verb text, version integer) returns text
language sql stable
return (select format('its controller speaks version %s, which lacks %s', version, v.verb)
        from gbe.command_verbs v where v.verb = version_refusal.verb and v.since_version > version);

create or replace function gbe_store.command_refusal(aton gbe_store.aton, verb text, version integer) returns text
language sql stable
return case when (aton).retired then 'it is retired'
            when (aton).serial is null then 'it has no controller'
            when (aton).key is null then 'its controller has no key, and so takes no commands'
            when verb = 'set-guard-ring' and not (aton).floating then 'it is a fixed aid, with no guard ring'
            else gbe_store.version_refusal(verb, version) end;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.last_hello');
