-- Reading the register, and changing one aid. Every change goes through gbe_store.enter_aids.

create or replace view gbe.register as
select a.number, a.name, a.latitude, a.longitude, a.floating, a.light, a.flashers,
       gbe_store.has_heel_sensor(a.heel_sensor, a.floating, a.serial) as heel_sensor,
       a.heel_sensor is null as heel_sensor_is_default,
       a.interval_s, a.guard_radius_m, a.category, a."group", a.serial, a.has_key,
       a.ais, a.mmsi, a.aid_type, a.width_m, a.retired,
       coalesce(o.kind, 'in service') as status, o.began as status_since, a.logged_since,
       a.racon, a.sound_signal, a.district, a.owner, a.light_season, a.flat_volts, a.ais_weather, a.established
from gbe_store.aton_now a
left join gbe_store.out_of_service o
    on o.aton_id = a.id and o.began <= statement_timestamp() and coalesce(o.ended > statement_timestamp(), true);

create or replace view gbe.register_history as
select a.number, nullif(h.valid_from, '-infinity') as valid_from,
       lead(h.valid_from) over (partition by a.number order by h.valid_from) as valid_until, h.changed_by,
       h.name, h.latitude, h.longitude, h.floating, h.light, h.flashers, h.heel_sensor, h.interval_s,
       h.guard_radius_m, h.category, h."group", h.serial, h.ais, h.mmsi, h.aid_type, h.width_m, h.retired,
       c.corrected_at, c.corrected_by,
       h.racon, h.sound_signal, h.district, h.owner, h.light_season, h.flat_volts, h.ais_weather,
       h.entry_id as entry, h.valid_from > statement_timestamp() as planned, h.entered_at
from gbe_store.aton_history h
join gbe_store.aton a on a.id = h.aton_id and not a.undone
left join lateral (
    select * from gbe_store.aton_correction c
    where c.aton_id = h.aton_id and c.valid_until > h.valid_from and not exists (
        select from gbe_store.aton_history later
        where later.aton_id = h.aton_id and later.valid_from > h.valid_from and later.valid_from <= c.valid_from)
    order by c.id desc limit 1
) c on true;

do $$
declare
    in_both constant text := $columns$
        number: The authority's number for the aid, as text.
        name: The aid's name, or its number if it has none.
        latitude: The assigned position, in degrees north (WGS 84).
        longitude: The assigned position, in degrees east (WGS 84).
        floating: Whether it floats, and so has a location figure.
        light: When its light is owed: night, always or none.
        flashers: The flasher layout: | joins main and standby, + joins sectors.
        heel_sensor: Whether it reports heel.
        interval_s: The reporting interval, in seconds.
        guard_radius_m: The radius of its guard ring, in metres.
        category: Its IALA category, 1 to 3.
        group: Its region or fairway.
        serial: The serial of its controller.
        ais: synthetic or virtual if GBE broadcasts it, real if GBE listens to it.
        mmsi: Its AIS identity.
        aid_type: Its type, as coded in AIS message 21.
        width_m: Its width in metres, for AIS.
        retired: Whether it has been withdrawn for good.
        racon: Whether it has a racon.
        sound_signal: Whether it has a sound signal.
        district: The district that looks after it.
        owner: Who owns it.
        light_season: The first and last day of each year on which its light is owed, as MM-DD..MM-DD. NULL for all year.
        flat_volts: The voltage at which its battery counts as flat. NULL to go by the battery's usual voltage.
        ais_weather: Whether its weather readings are broadcast by AIS.
    $columns$;
begin
    call gbe_store.publish('gbe.register', 'Every aid as it is entered now, retired ones included.', in_both || '
        heel_sensor_is_default: True if heel_sensor was never stated, and follows from floating and serial.
        has_key: Whether its controller has a key.
        status: in service, discontinued or seasonal.
        status_since: When it was taken out of service. NULL while it is in service.
        logged_since: The date from which its fault log is complete. NULL if it never was.
        established: The date before which it did not exist, if that is known.');
    call gbe_store.publish('gbe.register_history', 'Every state that each aid''s entry has had, or is planned to have.', in_both || '
        valid_from: When this state took effect. NULL for the first, which holds for all earlier time.
        valid_until: When the next state took over. NULL for the last.
        changed_by: Who entered it.
        corrected_at: When it was last corrected afterwards, as gbe.register_corrections shows. NULL if never.
        corrected_by: Who made that correction.
        entry: The id of the entry that began this state, for correcting or withdrawing it. NULL for the first.
        planned: Whether its time is still to come.
        entered_at: When it was entered. NULL for a first entry that release 0.2.0 or earlier stored.');
end
$$;

create or replace function gbe.controller_keys() returns table (number text, serial text, key text)
language sql stable security definer set search_path = '' as $$
    select a.number, a.serial, a.key from gbe_store.aton a where a.key is not null
$$;
comment on function gbe.controller_keys is 'The secret of every controller. For administrators only.';

create or replace procedure gbe_store.enter_aid(
    number text, columns jsonb, expect text, from_start boolean = false, at timestamptz = null, comment text = ''
)
language plpgsql as $$
declare
    warning text;
begin
    if jsonb_typeof(columns) is distinct from 'object' then
        raise exception 'the columns must be a JSON object, such as {"name": "Keri"}';
    end if;
    if columns ->> 'number' <> number then
        raise exception 'an aid''s number cannot be changed';
    end if;
    for warning in
        select w.key || ': ' || w.value
        from gbe_store.enter_aids(jsonb_build_array(columns || jsonb_build_object('number', number)),
                                  false, false, expect, array['aid ' || number], from_start, at, comment) e,
             jsonb_each_text(e.warnings) w
    loop
        raise warning '%', warning;
    end loop;
end
$$;

create or replace function gbe.add_aid(
    number text, latitude double precision, longitude double precision, columns jsonb = '{}'
) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.enter_aid(
        number, columns || jsonb_build_object('latitude', latitude, 'longitude', longitude), 'new');
end
$$;
comment on function gbe.add_aid is 'Adds an aid. Further columns come as a JSON object.';

create or replace function gbe.change_aid(number text, columns jsonb) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.enter_aid(number, columns, 'existing');
end
$$;
comment on function gbe.change_aid is 'Changes the columns that a JSON object names. A null clears one.';

create or replace function gbe.enter_aid_at(
    number text, columns jsonb, at timestamptz, comment text = '', expect text = 'existing'
) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.enter_aid(number, columns, expect, false, at, comment);
end
$$;
comment on function gbe.enter_aid_at is
    'As change_aid, from a time that is past or planned. With expect => ''new'' it adds an aid, established then.';

create or replace function gbe.retire_aid(number text) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.enter_aid(number, '{"retired": true}', 'existing');
end
$$;
comment on function gbe.retire_aid is 'Withdraws an aid for good. Its figures stay; its serial and MMSI become free.';

-- gen_random_uuid is the one strong source of randomness that needs no extension. Each gives 122 bits.
create or replace function gbe_store.new_key() returns text
language sql volatile
return encode(sha256(uuid_send(gen_random_uuid()) || uuid_send(gen_random_uuid())), 'hex');

create or replace function gbe.generate_key(number text) returns text
language plpgsql security definer set search_path = '' as $$
declare
    key text := gbe_store.new_key();
begin
    call gbe_store.enter_aid(number, jsonb_build_object('key', key), 'existing');
    return key;
end
$$;
comment on function gbe.generate_key is 'Gives an aid''s controller a new random key, and returns it.';

create or replace function gbe.replace_controller(number text, serial text, key text = null) returns text
language plpgsql security definer set search_path = '' as $$
begin
    key := coalesce(key, gbe_store.new_key());
    call gbe_store.enter_aid(number, jsonb_build_object('serial', coalesce(serial, ''), 'key', key), 'existing');
    return key;
end
$$;
comment on function gbe.replace_controller is
    'Gives an aid another controller, and returns its key: the one given, or a new random one.';

call gbe_store.allow('gbe_reader',
    'select (logged_since, established, established_at, racon, sound_signal, district, owner, light_season, flat_volts, ais_weather)
     on gbe_store.aton');
call gbe_store.allow('gbe_admin',
    'execute on function gbe.controller_keys, gbe.add_aid, gbe.change_aid, gbe.enter_aid_at, gbe.retire_aid',
    'execute on function gbe.generate_key, gbe.replace_controller');
