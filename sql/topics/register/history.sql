-- The register's history. Whoever changes the register, and however, it is kept and the accountant hears of it.
--
-- An aid has a first entry, which holds from the start, and later entries, each of which states some columns from
-- its own time on. The aid's state at any time is the first entry with the later ones up to then laid over it, so
-- the order in which entries were made does not matter.
--
--   gbe_store.aton_entry    the later entries
--   gbe_store.aton_history  the first entry, and each state that follows from the later ones, planned ones included
--   gbe_store.aton          the state in force, and the columns that have no history

-- The register may leave it to this default.
create or replace function gbe_store.has_heel_sensor(stated boolean, floating boolean, serial text) returns boolean
language sql immutable parallel safe
return coalesce(stated, floating and serial is not null);

-- The columns of gbe_store.aton that have no history.
create or replace function gbe_store.undated_columns() returns text[]
language sql immutable
return '{id,number,key,logged_since,established,established_at,undone}'::text[];

create or replace function gbe_store.key_hidden(columns jsonb) returns jsonb
language sql immutable
return case when columns ->> 'key' is null then columns else columns || '{"key": "(hidden)"}' end;

-- The members of `columns` whose values are not those of `other`.
create or replace function gbe_store.unlike(columns jsonb, other jsonb) returns jsonb
language sql immutable
return (select coalesce(jsonb_object_agg(key, value), '{}') from jsonb_each(columns) where value is distinct from other -> key);

-- The members of `columns` that `names` has too.
create or replace function gbe_store.picked(columns jsonb, names jsonb) returns jsonb
language sql immutable
return (select coalesce(jsonb_object_agg(key, value), '{}') from jsonb_each(columns) where names ? key);

create or replace aggregate gbe_store.laid_over(jsonb) (sfunc = jsonb_concat, stype = jsonb, initcond = '{}');

-- A time as messages give it.
create or replace function gbe_store.time_in_words(moment timestamptz) returns text
language sql stable
return regexp_replace(to_char(moment at time zone gbe.time_zone(), 'YYYY-MM-DD HH24:MI:SS'), ':00$', '');

-- The import that this transaction is storing, if any.
create or replace function gbe_store.import_under_way() returns integer
language sql stable
return nullif(current_setting('gbe.import_id', true), '')::integer;

-- Identifies the values of a row of the register, for telling later what a download held.
create or replace function gbe_store.entry_fingerprint(columns jsonb) returns text
language sql immutable
return left(encode(sha256(convert_to(jsonb_strip_nulls(
    columns - '{id,key,has_key,in_being,established_at,undone}'::text[]
    || jsonb_build_object('latitude', round((columns -> 'latitude')::numeric, 9),
                          'longitude', round((columns -> 'longitude')::numeric, 9)))::text, 'UTF8')), 'hex'), 10);

-- A row of the history as the columns of an entry.
create or replace function gbe_store.columns_of(state gbe_store.aton_history) returns jsonb
language sql stable
return to_jsonb(state) - '{aton_id,valid_from,changed_by,entry_id,entered_at,heel_sensor_is_default,import_id}'::text[]
       || case when (state).heel_sensor_is_default then '{"heel_sensor": null}' else '{}'::jsonb end;

-- The reverse of gbe_store.columns_of: `state` with these columns.
create or replace function gbe_store.with_columns(state gbe_store.aton_history, columns jsonb) returns gbe_store.aton_history
language sql stable
return jsonb_populate_record(state, columns || jsonb_build_object(
    'heel_sensor_is_default', columns ->> 'heel_sensor' is null,
    'heel_sensor', gbe_store.has_heel_sensor(
        (columns ->> 'heel_sensor')::boolean, (columns ->> 'floating')::boolean, columns ->> 'serial')));

create or replace function gbe_store.columns_at(aid integer, moment timestamptz) returns jsonb
language plpgsql stable as $$
begin
    return (select gbe_store.columns_of(h) from gbe_store.aton_history h where aton_id = aid and valid_from = '-infinity')
           || (select gbe_store.laid_over(columns order by valid_from) from gbe_store.aton_entry
               where aton_id = aid and valid_from <= moment);
end
$$;

-- The time now. If the clock has gone back since an entry that was not planned, it is that entry's time.
create or replace function gbe_store.present_of(aid integer) returns timestamptz
language plpgsql security definer set search_path = '' as $$
begin
    return (select greatest(date_trunc('milliseconds', clock_timestamp()), max(valid_from))
            from gbe_store.aton_entry where aton_id = aid and valid_from <= entered_at);
end
$$;

-- The register as it stands, also where a plan has fallen due and no daemon has applied it yet.
create or replace view gbe_store.aton_now as
select a.*, not retired and coalesce(
           established_at <= statement_timestamp(), established <= (select gbe.today()), true) as in_being
from (
    select id, number, name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s, guard_radius_m,
           category, "group", serial, ais, mmsi, aid_type, width_m, retired, racon, sound_signal, district, owner,
           light_season, flat_volts, ais_weather, key is not null as has_key, logged_since, established, established_at
    from gbe_store.aton
    where not undone and id not in (select aton_id from gbe_store.due_plan where at <= statement_timestamp())
    union all
    select a.id, a.number, h.name, h.latitude, h.longitude, h.floating, h.light, h.flashers,
           case when not h.heel_sensor_is_default then h.heel_sensor end, h.interval_s, h.guard_radius_m,
           h.category, h."group", h.serial, h.ais, h.mmsi, h.aid_type, h.width_m, h.retired, h.racon, h.sound_signal,
           h.district, h.owner, h.light_season, h.flat_volts, h.ais_weather, a.key is not null, a.logged_since,
           a.established, a.established_at
    from gbe_store.aton a
    cross join lateral (select * from gbe_store.aton_history where aton_id = a.id and valid_from <= statement_timestamp()
                        order by valid_from desc limit 1) h
    where not a.undone and a.id in (select aton_id from gbe_store.due_plan where at <= statement_timestamp())
) a;

-- Deriving the history ---------------------------------------------------------------------------------

-- Derives the aids' states from their entries, and tells the accountant from when they differ. If `quietly`, what
-- it then finds in the past notifies nobody.
create or replace procedure gbe_store.derive_history(aids integer[], quietly boolean)
language plpgsql as $$
declare
    states gbe_store.aton_history[];
begin
    with entry as (
        select h.aton_id, h.valid_from, null::bigint as id, h.changed_by, h.entered_at, gbe_store.columns_of(h) as columns
        from unnest(aids) aid join gbe_store.aton_history h on (h.aton_id, h.valid_from) = (aid, '-infinity')
        union all
        select e.aton_id, e.valid_from, e.id, e.entered_by, e.entered_at, e.columns
        from unnest(aids) aid join gbe_store.aton_entry e on e.aton_id = aid
    ), whole as materialized (
        select aton_id, valid_from, id, changed_by, entered_at,
               gbe_store.laid_over(columns) over (partition by aton_id order by valid_from) as columns
        from entry
    ), compared as (
        select *, shown = lag(shown) over (partition by aton_id order by valid_from) as repeats
        from whole, lateral (select columns || jsonb_build_object('heel_sensor', gbe_store.has_heel_sensor(
            (columns ->> 'heel_sensor')::boolean, (columns ->> 'floating')::boolean, columns ->> 'serial'))) as x (shown)
    )
    select array_agg(gbe_store.with_columns(null, columns || jsonb_build_object(
               'aton_id', aton_id, 'valid_from', valid_from, 'entry_id', id, 'changed_by', changed_by, 'entered_at', entered_at)))
    into states from compared where not repeats;

    with former as (
        delete from gbe_store.aton_history where aton_id in (select unnest(aids)) and isfinite(valid_from) returning *
    )
    insert into gbe_store.pending_change (aton_id, since, replayed)
    select aton_id, min(valid_from), quietly and min(valid_from) < now()
    from ((table former except select * from unnest(states)) union all (select * from unnest(states) except table former)) d
    group by aton_id;
    insert into gbe_store.aton_history select * from unnest(states);

    insert into gbe_store.due_plan
    select valid_from, aton_id from gbe_store.aton_entry
    where aton_id in (select unnest(aids)) and valid_from > clock_timestamp()
    on conflict do nothing;
end
$$;

-- Gives gbe_store.aton the state that is in force.
create or replace procedure gbe_store.bring_into_force(aids integer[])
language plpgsql as $$
begin
    with in_force as materialized (
        select aid, gbe_store.columns_at(aid, gbe_store.present_of(aid)) as columns from unnest(aids) aid
    )
    update gbe_store.aton a set (
        name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s, guard_radius_m, category, "group",
        serial, ais, mmsi, aid_type, width_m, retired, racon, sound_signal, district, owner, light_season, flat_volts,
        ais_weather
    ) = (
        select name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s, guard_radius_m, category,
               "group", serial, ais, mmsi, aid_type, width_m, retired, racon, sound_signal, district, owner, light_season,
               flat_volts, ais_weather
        from jsonb_populate_record(a, f.columns))
    from in_force f where a.id = f.aid and not to_jsonb(a) @> f.columns;
end
$$;

-- The one way in which entries are written. Each write replaces the entry at its time; -infinity is the first entry.
-- The caller then checks the result, and calls gbe_store.bring_into_force.
create or replace procedure gbe_store.write_entries(writes gbe_store.entry_write[], quietly boolean, author text = null)
language plpgsql as $$
declare
    written_at constant timestamptz := clock_timestamp();
begin
    if coalesce(cardinality(writes), 0) = 0 then
        return;
    end if;
    perform from gbe_store.write_gate where table_name = 'aton' for key share;
    if gbe_store.import_under_way() is not null then
        insert into gbe_store.aton_undo (import_id, aton_id, valid_from, columns)
        select gbe_store.import_under_way(), w.aton_id, w.valid_from,
               case when isfinite(w.valid_from) then e.columns else gbe_store.columns_at(w.aton_id, '-infinity') end
        from unnest(writes) w left join gbe_store.aton_entry e using (aton_id, valid_from);
    end if;

    with former as (
        delete from gbe_store.aton_history h using unnest(writes) w
        where (h.aton_id, h.valid_from) = (w.aton_id, w.valid_from) and not isfinite(w.valid_from)
        returning gbe_store.with_columns(h, w.columns) as state
    )
    insert into gbe_store.aton_history select (state).* from former;
    insert into gbe_store.pending_change (aton_id, since, replayed)
    select aton_id, valid_from, quietly from unnest(writes) where not isfinite(valid_from);

    delete from gbe_store.aton_entry e using unnest(writes) w
    where (e.aton_id, e.valid_from) = (w.aton_id, w.valid_from) and w.columns is null;
    insert into gbe_store.aton_entry (aton_id, valid_from, columns, entered_by, entered_at)
    select aton_id, valid_from, columns, coalesce(author, (select gbe_store.actor())), written_at
    from unnest(writes) where isfinite(valid_from) and columns is not null
    on conflict (aton_id, valid_from) do update set columns = excluded.columns;

    call gbe_store.derive_history(gbe_store.aids_of(writes), quietly);
end
$$;

create or replace function gbe_store.aids_of(writes gbe_store.entry_write[]) returns integer[]
language sql immutable
return array(select distinct aton_id from unnest(writes));

-- The write that states some columns from a time on, beside what an entry at that very time states. None if the
-- entry states them already.
create or replace function gbe_store.stating(aid integer, moment timestamptz, stated jsonb)
returns setof gbe_store.entry_write
language sql stable rows 1 as $$
    select aid, moment, coalesce(e.columns, '{}') || stated
    from (select) one left join gbe_store.aton_entry e on (e.aton_id, e.valid_from) = (aid, moment)
    where not coalesce(e.columns, '{}') @> stated
$$;

-- The writes that give some columns their values from the entry at `since` until just before `until`.
create or replace function gbe_store.restating(aid integer, since timestamptz, until timestamptz, stated jsonb)
returns setof gbe_store.entry_write
language sql stable rows 2 as $$
    select aid, since, gbe_store.columns_at(aid, since) || stated where not isfinite(since)
    union all
    select aid, e.valid_from, e.columns || case when e.valid_from = since then stated else gbe_store.picked(stated, e.columns) end
    from gbe_store.aton_entry e
    where e.aton_id = aid and e.valid_from >= since and e.valid_from < until
      and (e.valid_from = since or not e.columns @> gbe_store.picked(stated, e.columns))
$$;

-- Changes to gbe_store.aton itself ---------------------------------------------------------------------

-- The comment that the change under way was given, for the trail.
create or replace function gbe_store.comment_under_way() returns text
language sql stable
return coalesce(current_setting('gbe.comment', true), '');

-- It reads no history: a plan made while that table was empty would scan all of it again for each new aid.
create or replace function gbe_store.note_new_aids() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    changed_by constant text := gbe_store.actor();
    added_at constant timestamptz := clock_timestamp();
    by_import constant integer := gbe_store.import_under_way();
begin
    insert into gbe_store.aton_history (
        aton_id, name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s,
        guard_radius_m, category, "group", serial, ais, mmsi, aid_type, width_m, retired,
        racon, sound_signal, district, owner, light_season, flat_volts, ais_weather,
        valid_from, changed_by, entered_at, heel_sensor_is_default, import_id)
    select a.id, a.name, a.latitude, a.longitude, a.floating, a.light, a.flashers,
           gbe_store.has_heel_sensor(a.heel_sensor, a.floating, a.serial), a.interval_s, a.guard_radius_m,
           a.category, a."group", a.serial, a.ais, a.mmsi, a.aid_type, a.width_m, a.retired,
           a.racon, a.sound_signal, a.district, a.owner, a.light_season, a.flat_volts, a.ais_weather,
           '-infinity', changed_by, added_at, a.heel_sensor is null, by_import
    from added a;

    insert into gbe_store.pending_change (aton_id, since, replayed)
    select a.id, gbe.day_start(a.logged_since), true from added a where a.logged_since is not null
    union all
    select a.id, '-infinity', false from added a;

    insert into gbe_store.due_plan
    select coalesce(established_at, gbe.day_start(established)), id from added
    where coalesce(established_at > added_at, established > (select gbe.today()));
    return null;
end
$$;

-- Whether an aid has a past that a change without a date must leave alone: it has been heard, has logged time, or
-- has had another state. Faults alone are no such past, so they may be entered before the aid is fully described.
create or replace function gbe_store.has_a_past(aid integer, logged_since date) returns boolean
language plpgsql stable as $$
begin
    return coalesce(logged_since <= gbe.today(), false)
        or exists (select from gbe_store.aton_history where aton_id = aid and isfinite(valid_from) and valid_from <= now())
        or exists (select from gbe_store.aton_state s where s.aton_id = aid and (
                       coalesce(s.last_contact, s.last_report) is not null
                       or not exists (select from gbe_store.fault f where f.aton_id = aid)))
        or exists (select from gbe_store.session s where s.aton_id = aid);
end
$$;

-- An update of gbe_store.aton is a change from now on. Until the aid has a past, it corrects the first entry instead.
-- That includes the change which gives it logged time.
create or replace function gbe_store.note_register_change() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    writes gbe_store.entry_write[];
begin
    if not exists (select from changed) then
        return null;
    end if;
    insert into gbe_store.pending_change (aton_id, since, replayed)
    select c.id, gbe.day_start(least(f.logged_since, c.logged_since)), true
    from changed c join former f using (id) where c.logged_since is distinct from f.logged_since
    union all
    select c.id, '-infinity', true from changed c join former f using (id)
    where (c.established, c.established_at) is distinct from (f.established, f.established_at)
    union all
    select c.id, date_trunc('milliseconds', clock_timestamp()), false from changed c;

    insert into gbe_store.due_plan
    select coalesce(established_at, gbe.day_start(established)), id from changed
    where coalesce(established_at > clock_timestamp(), established > (select gbe.today()))
    on conflict do nothing;

    with pair as materialized (
        select c.id, to_jsonb(f) as was, to_jsonb(c) as becomes, gbe_store.present_of(c.id) as present,
               f.logged_since, c.retired, f.established_at
        from changed c join former f using (id)
    ), compared as materialized (
        select *, gbe_store.unlike(becomes, was) as changes from pair
    ), split as materialized (
        -- What only brings an entry into force is no new entry.
        select *, gbe_store.unlike(changes - gbe_store.undated_columns(), gbe_store.columns_at(id, present)) as dated,
               gbe_store.picked(changes, '{"key": 0, "logged_since": 0, "established": 0}') as undated
        from compared
    ), timed as materialized (
        select *, case when dated = '{}' then null
                       when established_at > present and not retired then '-infinity'
                       when retired or gbe_store.has_a_past(id, logged_since) then present else '-infinity' end as valid_from
        from split
    ), remembered as (
        insert into gbe_store.aton_former
        select id, gbe_store.entry_fingerprint(was), was - 'key' from timed where changes - 'key' <> '{}'
        on conflict do nothing
    ), kept_for_undoing as (
        insert into gbe_store.aton_undo (import_id, aton_id, columns)
        select gbe_store.import_under_way(), id, gbe_store.picked(was, undated || '{"established_at": 0}')
        from timed where (undated <> '{}' or changes ? 'established_at') and gbe_store.import_under_way() is not null
    ), trail as (
        insert into gbe_store.aton_change (author, aton_id, action, valid_from, bears_from, before, after, comment, import_id)
        select (select gbe_store.actor()), id, 'changed', nullif(valid_from, '-infinity'),
               least(coalesce(valid_from, present),
                     case when undated ? 'logged_since'
                          then gbe.day_start(least(logged_since, (becomes ->> 'logged_since')::date)) end,
                     case when undated ? 'established' then least(
                         coalesce(gbe.day_start((was ->> 'established')::date), '-infinity'),
                         coalesce(gbe.day_start((becomes ->> 'established')::date), '-infinity')) end),
               gbe_store.key_hidden(gbe_store.picked(was, dated || undated)), gbe_store.key_hidden(dated || undated),
               gbe_store.comment_under_way(), gbe_store.import_under_way()
        from timed
        -- Undoing an import writes its own trail.
        where dated || undated <> '{}' and current_setting('gbe.undoing', true) is distinct from 'yes' order by id
    )
    select array_agg(w) into writes
    from timed t, lateral (
        select * from gbe_store.stating(t.id, t.valid_from, t.dated) where isfinite(t.valid_from)
        union all
        select * from gbe_store.restating(t.id, t.valid_from, greatest(t.present, t.established_at) + interval '1 ms', t.dated)
        where not isfinite(t.valid_from)) as r (aton_id, valid_from, columns),
    lateral (select row(r.*)::gbe_store.entry_write) as x (w);

    call gbe_store.write_entries(writes, quietly => false);
    return null;
end
$$;

create or replace trigger history_on_insert after insert on gbe_store.aton
    referencing new table as added for each statement execute function gbe_store.note_new_aids();
create or replace trigger history_on_update after update on gbe_store.aton
    referencing old table as former new table as changed
    for each statement execute function gbe_store.note_register_change();

-- Plans ------------------------------------------------------------------------------------------------

-- Makes the entries and the times out of service take effect whose time has come. While someone else is changing
-- the register it does nothing, and the next call makes up for it.
create or replace function gbe_store.apply_due_plans() returns void
language plpgsql security definer set search_path = '' as $$
declare
    own_aids constant text := coalesce(current_setting('gbe.own_aids', true), '');
    aids integer[];
begin
    if not exists (select from gbe_store.due_plan where at <= clock_timestamp()) then
        return;
    end if;
    perform from gbe_store.write_gate where table_name = 'aton' for update skip locked;
    if not found then
        return;
    end if;
    with due as (delete from gbe_store.due_plan where at <= clock_timestamp() returning *), told as (
        insert into gbe_store.pending_change (aton_id, since) select aton_id, min(at) from due group by 1
    )
    select array_agg(distinct aton_id) into aids from due;
    -- The plans were judged when they were made. They take effect whichever district's account comes by first.
    perform set_config('gbe.own_aids', '', true);
    call gbe_store.bring_into_force(aids);
    call gbe_store.update_discontinued_alarms(aids);
    perform set_config('gbe.own_aids', own_aids, true);
end
$$;

-- Call first in any change to the register. What is checked then still holds when it is written. Readers and the
-- journal do not wait for this.
create or replace procedure gbe_store.lock_register()
language plpgsql as $$
begin
    call gbe_store.keep_writers_out('aton');
    perform gbe_store.apply_due_plans();
end
$$;

-- What was entered by a clock that was ahead holds from just before `moment`. Plans keep their times.
create or replace function gbe_store.bring_register_back(moment timestamptz) returns void
language plpgsql as $$
declare
    aids integer[];
begin
    with moved as (
        update gbe_store.aton_entry e set valid_from = moment - later.place * interval '1 ms', entered_at = moment
        from (select id, row_number() over (partition by aton_id order by valid_from desc) as place
              from gbe_store.aton_entry where valid_from > moment and valid_from <= entered_at) later
        where e.id = later.id
        returning e.aton_id
    )
    select array_agg(distinct aton_id) into aids from moved;
    call gbe_store.derive_history(aids, quietly => false);

    -- A time was planned if it is later than the last change to its record.
    update gbe_store.out_of_service o
    set began = case when began <= c.last_change then least(began, moment - interval '1 ms') else began end,
        ended = case when ended <= c.last_change then least(ended, moment) else ended end
    from (select period_id, max(at) as last_change from gbe_store.out_of_service_change group by 1) c
    where c.period_id = o.id and c.last_change > moment and greatest(began, ended) > moment;
end
$$;

call gbe_store.allow('gbe_reader',
    'select on gbe_store.aton_now',
    'execute on function gbe_store.has_heel_sensor, gbe_store.present_of, gbe_store.entry_fingerprint',
    'execute on function gbe_store.time_in_words');
call gbe_store.allow('gbe_operator', 'execute on function gbe_store.apply_due_plans');
call gbe_store.allow('gbe_daemon', 'execute on function gbe_store.apply_due_plans');
