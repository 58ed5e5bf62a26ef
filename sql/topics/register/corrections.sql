-- Correcting an entry for all of its past, on the entries that gbe_store.stage_entries has staged.

-- Fills pg_temp.gbe_correction with each value of the history that the given columns would replace.
create or replace procedure gbe_store.stage_corrections()
language plpgsql as $$
begin
    create temporary table gbe_correction on commit drop as
    with state as (
        select e.place, h as was, e.wanted, e.given,
               lead(h.valid_from) over (partition by e.place order by h.valid_from) as valid_until,
               jsonb_populate_record(h, (
                   select jsonb_object_agg(key, value) from jsonb_each(to_jsonb(e.wanted)) where e.given ? key
               )) as meant
        from pg_temp.gbe_entry e join gbe_store.aton_history h on h.aton_id = e.id
        where e.problems = '{}'
    )
    select s.place, (was).aton_id, (was).valid_from, s.valid_until, key as name, o.value as old, n.value as new
    from state s
    cross join lateral (
        -- The history does not say whether a heel sensor was stated. One that equals its default is taken for that.
        select (wanted).heel_sensor is null
               and (given ? 'heel_sensor' or (was).heel_sensor = gbe_store.has_heel_sensor(null, (was).floating, (was).serial))
    ) as x (heel_is_default)
    cross join lateral jsonb_each(to_jsonb(s.was)) o
    join lateral jsonb_each(to_jsonb(s.meant) || case when heel_is_default
        then jsonb_build_object('heel_sensor', gbe_store.has_heel_sensor(null, (meant).floating, (meant).serial)) else '{}' end
    ) n using (key)
    where o.value <> n.value;

    update pg_temp.gbe_entry e set past_before = c.before, past_after = c.after
    from (select place, jsonb_object_agg(name, old order by valid_from), jsonb_object_agg(name, new order by valid_from)
          from pg_temp.gbe_correction group by place) as c (place, before, after)
    where c.place = e.place;
end
$$;

-- Call after gbe_store.store_entries, which has the present state entered.
create or replace procedure gbe_store.store_corrections()
language plpgsql as $$
declare
    corrected_at timestamptz := date_trunc('milliseconds', clock_timestamp());
    corrected_by text := gbe_store.actor();
begin
    insert into gbe_store.aton_correction (
        aton_id, corrected_at, corrected_by, column_name, valid_from, valid_until, old_value, new_value)
    select c.aton_id, corrected_at, corrected_by, c.name, c.valid_from, coalesce(c.valid_until, corrected_at),
           c.old #>> '{}', c.new #>> '{}'
    from pg_temp.gbe_correction c order by c.place, c.name, c.valid_from;

    update gbe_store.aton_history h set (
        name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s, guard_radius_m,
        category, "group", serial, ais, mmsi, aid_type, width_m, retired,
        racon, sound_signal, district, owner, light_season, flat_volts, ais_weather
    ) = (
        select name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s, guard_radius_m,
               category, "group", serial, ais, mmsi, aid_type, width_m, retired,
        racon, sound_signal, district, owner, light_season, flat_volts, ais_weather
        from jsonb_populate_record(h, c.columns))
    from (select aton_id, valid_from, jsonb_object_agg(name, new) as columns
          from pg_temp.gbe_correction group by 1, 2) c
    where (h.aton_id, h.valid_from) = (c.aton_id, c.valid_from);

    -- A state that no longer differs from the one before it marks no change.
    delete from gbe_store.aton_history h
    using (select s.aton_id, s.valid_from, x.state = lag(x.state) over (partition by s.aton_id order by s.valid_from)
           from gbe_store.aton_history s, lateral (select to_jsonb(s) - '{valid_from,changed_by}'::text[]) as x (state)
           where s.aton_id in (select aton_id from pg_temp.gbe_correction)) as r (aton_id, valid_from, repeats)
    where r.repeats and (h.aton_id, h.valid_from) = (r.aton_id, r.valid_from);

    -- As after a replay, what this finds in the past notifies nobody.
    insert into gbe_store.pending_change (aton_id, since, replayed)
    select distinct aton_id, '-infinity'::timestamptz, true from pg_temp.gbe_correction;
end
$$;

create or replace function gbe.correct_aid(number text, columns jsonb) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.enter_aid(number, columns, 'existing', from_start => true);
end
$$;
comment on function gbe.correct_aid is
    'As change_aid, but for all of the aid''s past. Its figures are worked out again, and nobody is notified.';

create or replace view gbe.register_corrections as
select a.number, c.corrected_at, c.corrected_by, c.column_name, nullif(c.valid_from, '-infinity') as valid_from,
       c.valid_until, c.old_value, c.new_value
from gbe_store.aton_correction c
join gbe_store.aton a on a.id = c.aton_id;

call gbe_store.publish('gbe.register_corrections', 'Each value of an entry''s past that a correction replaced.', $$
    number: The aid's number.
    corrected_at: When it was corrected.
    corrected_by: Who corrected it.
    column_name: The column of the register.
    valid_from: From when the old value had held. NULL for all earlier time.
    valid_until: Until when the old value had held.
    old_value: The value that was replaced, as text.
    new_value: The value that replaced it, as text.
$$);

call gbe_store.allow('gbe_admin', 'execute on function gbe.correct_aid');
