-- Whoever changes the register, and however, its history is kept and the accountant hears of it.

-- The register may leave it to this default.
create or replace function gbe_store.has_heel_sensor(stated boolean, floating boolean, serial text) returns boolean
language sql immutable parallel safe
return coalesce(stated, floating and serial is not null);

-- It reads no history: a plan made while that table was empty would scan all of it again for each new aid.
create or replace function gbe_store.note_new_aids() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    changed_by text := gbe_store.actor();
begin
    insert into gbe_store.aton_history (
        aton_id, name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s,
        guard_radius_m, category, "group", serial, ais, mmsi, aid_type, width_m, retired,
        racon, sound_signal, district, owner, light_season, flat_volts, ais_weather, valid_from, changed_by)
    select a.id, a.name, a.latitude, a.longitude, a.floating, a.light, a.flashers,
           gbe_store.has_heel_sensor(a.heel_sensor, a.floating, a.serial), a.interval_s, a.guard_radius_m,
           a.category, a."group", a.serial, a.ais, a.mmsi, a.aid_type, a.width_m, a.retired,
           a.racon, a.sound_signal, a.district, a.owner, a.light_season, a.flat_volts, a.ais_weather,
           '-infinity', changed_by
    from added a;

    insert into gbe_store.pending_change (aton_id, since, replayed)
    select a.id, gbe.day_start(a.logged_since), true from added a where a.logged_since is not null
    union all
    select a.id, '-infinity', false from added a;
    return null;
end
$$;

create or replace function gbe_store.note_register_change() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    changed_at timestamptz := date_trunc('milliseconds', clock_timestamp());
    changed_by text := gbe_store.actor();
    with_logged_time integer[] := array(select f.id from former f where f.logged_since <= (select gbe.today()));
begin
    insert into gbe_store.pending_change (aton_id, since, replayed)
    select c.id, gbe.day_start(least(f.logged_since, c.logged_since)), true
    from changed c join former f using (id) where c.logged_since is distinct from f.logged_since
    union all
    select c.id, '-infinity', true
    from changed c join former f using (id) where c.established is distinct from f.established;

    with entry as (
        select a.id, a.name, a.latitude, a.longitude, a.floating, a.light, a.flashers,
               gbe_store.has_heel_sensor(a.heel_sensor, a.floating, a.serial) as heel_sensor, a.interval_s,
               a.guard_radius_m, a.category, a."group", a.serial, a.ais, a.mmsi, a.aid_type, a.width_m, a.retired,
               a.racon, a.sound_signal, a.district, a.owner, a.light_season, a.flat_volts, a.ais_weather
        from changed a
    ), versioned as (
        -- Until an aid has been heard or has logged time there is no past to protect, so a change corrects its
        -- first entry. That includes the change which gives it logged time.
        select e.*, case when h.aton_id is null or h.valid_from = '-infinity' and not e.retired
                              and e.id not in (select unnest(with_logged_time)) and not exists (
                                  select from gbe_store.aton_state s where s.aton_id = e.id
                                  union all
                                  select from gbe_store.session s where s.aton_id = e.id)
                         then '-infinity' else greatest(changed_at, h.valid_from) end as valid_from
        from entry e
        left join lateral (
            select * from gbe_store.aton_history h where h.aton_id = e.id order by h.valid_from desc limit 1
        ) h on true
        where row(e.*) is distinct from (
            h.aton_id, h.name, h.latitude, h.longitude, h.floating, h.light, h.flashers, h.heel_sensor, h.interval_s,
            h.guard_radius_m, h.category, h."group", h.serial, h.ais, h.mmsi, h.aid_type, h.width_m, h.retired,
            h.racon, h.sound_signal, h.district, h.owner, h.light_season, h.flat_volts, h.ais_weather)
    ), kept as (
        insert into gbe_store.aton_history as h (
            aton_id, name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s,
            guard_radius_m, category, "group", serial, ais, mmsi, aid_type, width_m, retired,
        racon, sound_signal, district, owner, light_season, flat_volts, ais_weather, valid_from, changed_by)
        select v.*, changed_by from versioned v
        on conflict (aton_id, valid_from) do update set (
            name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s, guard_radius_m,
            category, "group", serial, ais, mmsi, aid_type, width_m, retired,
            racon, sound_signal, district, owner, light_season, flat_volts, ais_weather, changed_by
        ) = (
            excluded.name, excluded.latitude, excluded.longitude, excluded.floating, excluded.light,
            excluded.flashers, excluded.heel_sensor, excluded.interval_s, excluded.guard_radius_m, excluded.category,
            excluded."group", excluded.serial, excluded.ais, excluded.mmsi, excluded.aid_type, excluded.width_m,
            excluded.retired,
            excluded.racon, excluded.sound_signal, excluded.district, excluded.owner, excluded.light_season, excluded.flat_volts, excluded.ais_weather, excluded.changed_by)
        returning h.aton_id, h.valid_from
    )
    insert into gbe_store.pending_change (aton_id, since)
    select c.id, coalesce(k.valid_from, changed_at) from changed c left join kept k on k.aton_id = c.id;
    return null;
end
$$;

create or replace trigger history_on_insert after insert on gbe_store.aton
    referencing new table as added for each statement execute function gbe_store.note_new_aids();
create or replace trigger history_on_update after update on gbe_store.aton
    referencing old table as former new table as changed
    for each statement execute function gbe_store.note_register_change();

create or replace function gbe_store.note_service_change() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
    insert into gbe_store.pending_change (aton_id, since)
    values (coalesce(new.aton_id, old.aton_id),
            case when new.began = old.began and new.kind = old.kind
                 then coalesce(least(new.ended, old.ended), now()) else least(new.began, old.began) end);
    return null;
end
$$;

create or replace trigger tell_the_accountant after insert or update or delete on gbe_store.out_of_service
    for each row execute function gbe_store.note_service_change();

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.has_heel_sensor');
