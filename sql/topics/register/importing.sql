-- Entering many aids at once.
--
-- An entry is a JSON object of columns. A column that is left out stays as it is, and a null clears it.

-- Fills pg_temp.gbe_entry with each aid as it is stored and as it would be, and the problems of single cells.
-- With `at`, both are as of that time.
create or replace procedure gbe_store.stage_entries(entries jsonb, labels text[], at timestamptz)
language plpgsql as $$
declare
    defaults constant jsonb :=
        '{"floating": false, "light": "night", "flashers": "1", "interval_s": 180, "guard_radius_m": 50, "retired": false,
          "racon": false, "sound_signal": false, "ais_weather": false}';
    blank constant gbe_store.aton := jsonb_populate_record(null::gbe_store.aton, defaults);
begin
    if jsonb_typeof(entries) is distinct from 'array' or entries @? 'strict $[*] ? (@.type() != "object")' then
        raise exception 'the entries must be a JSON array of objects';
    end if;
    create temporary table gbe_entry on commit drop as
    select e.place::integer, coalesce(e.label, 'entry ' || e.place) as label, e.given ->> 'number' as number,
           a.id, e.given, s.stored,
           jsonb_populate_record(case when a.id is null then blank else s.stored end, case
               when a.id is not null or usable ? 'name' then usable
               else usable || jsonb_build_object('name', e.given -> 'number') end) as wanted,
           coalesce(c.problems, '{}') as problems, null::text as old_status, null::text as new_status,
           '{}'::jsonb as kept, '{}'::jsonb as past_before, '{}'::jsonb as past_after,
           null::timestamptz as old_retirement, null::timestamptz as new_retirement
    from rows from (jsonb_array_elements(entries), unnest(labels)) with ordinality as e (given, label, place)
    left join gbe_store.aton a on a.number = e.given ->> 'number'
    cross join lateral (
        select case when at is null or a.id is null then a else jsonb_populate_record(a, gbe_store.columns_at(a.id, at)) end
        offset 0
    ) as s (stored)
    left join lateral (
        select jsonb_object_agg(key, problem) filter (where problem is not null),
               (e.given - coalesce(array_agg(key) filter (where problem is not null), '{}')) || coalesce(
                   jsonb_object_agg(key, case key when 'name' then e.given -> 'number' else defaults -> key end)
                       filter (where value is null), '{}')
        -- offset 0 has each cell judged once, not once for each use.
        from (select *, gbe_store.cell_problem(key, value) as problem from jsonb_each_text(e.given)
              where not gbe_store.is_plain_entry(e.given) offset 0) as cell
        where value is null or problem is not null
        having count(*) > 0
    ) as c (problems, mended) on true
    cross join lateral (select coalesce(c.mended, e.given)) as u (usable)
    where e.given is not null;
    -- Spreadsheets drop a number's last digits. A tenth of a millimetre is no move.
    update pg_temp.gbe_entry set wanted.latitude = (stored).latitude, wanted.longitude = (stored).longitude
    where abs((wanted).latitude - (stored).latitude) + abs((wanted).longitude - (stored).longitude)
          between 1e-300 and 2e-9;
    update pg_temp.gbe_entry set wanted.established_at = null
    where (wanted).established is distinct from (stored).established and (stored).established_at is not null;
    analyze pg_temp.gbe_entry (place, number, id);
end
$$;

-- The planner cannot tell how many entries pass a test of their JSON, and may then search the table once for each.
create or replace procedure gbe_store.index_staged_entries()
language plpgsql as $$
begin
    if to_regclass('pg_temp.gbe_entry_place') is null then
        create index gbe_entry_place on pg_temp.gbe_entry (place);
        create index on pg_temp.gbe_entry (id);
    end if;
end
$$;

-- Whether `given` is what a spreadsheet makes of `stored` when it takes it for a number.
create or replace function gbe_store.lost_its_zeros(stored text, given text) returns boolean
language sql immutable
return stored <> given and stored ~ '^[0-9]+$' and ltrim(stored, '0') = given;

-- The problems of whole entries. A column keeps the first problem found in it.
create or replace procedure gbe_store.check_entries(expect text)
language plpgsql as $$
declare
    zeros constant text := 'the register has the same with more zeros, which a spreadsheet may have dropped';
begin
    with repeated as (
        select number, (array_agg(label order by place))[:2] as labels
        from pg_temp.gbe_entry where number <> '' group by number having count(*) > 1
    ), padded as (
        select trim_scale(a.number::numeric)::text as bare, min(a.number) as number, array_agg(a.name) as names
        from gbe_store.aton a
        where expect is null and a.number ~ '^(0[0-9]+(\.[0-9]+)?|[0-9]+\.[0-9]*0)$' and not a.retired
          and not exists (select from pg_temp.gbe_entry e where e.id = a.id)
        group by 1
    ), judged as (
        select e.place, case
                when e.number is null then 'is required'
                when r.number is not null then format('%L is also in %s', e.number,
                    case e.label when r.labels[1] then r.labels[2] else r.labels[1] end)
                when e.number in (select l.number from gbe_store.leading_line l)
                    then format('%L is the number of a leading line', e.number)
                when e.id is not null and expect = 'new' then format('there is already an aid numbered %L', e.number)
                when e.id is null and expect = 'existing' then format('there is no aid numbered %L', e.number)
                when e.id is null and p.number is not null
                     and (e.given ->> 'name' is null or e.given ->> 'name' = any (p.names)) then format(
                    '%L may be aid %L with its zeros dropped by a spreadsheet; if it is another aid, add it singly',
                    e.number, p.number)
                when e.id is null and coalesce(e.given ->> 'name', t.name) = t.name then format(
                    '%L may be aid %L, stored without its last zeros; if it is another aid, add it singly',
                    e.number, t.number)
            end as number,
            case when placed and (e.wanted).latitude is null then 'is required' end as latitude,
            case when placed and (e.wanted).longitude is null then 'is required' end as longitude,
            case when (e.wanted).ais is not null and (e.wanted).mmsi is null
                 then 'is required when ais is set' end as mmsi,
            case when expect is null and gbe_store.lost_its_zeros((e.stored).serial, (e.wanted).serial)
                 then zeros end as serial,
            case when expect is null and gbe_store.lost_its_zeros((e.stored).key, (e.wanted).key)
                 then zeros end as key
        from pg_temp.gbe_entry e
        cross join lateral (select e.id is not null or expect is distinct from 'existing') as x (placed)
        left join repeated r on r.number = e.number
        left join padded p on p.bare = e.number
        left join gbe_store.aton t
            on expect is null and e.number ~ '^[0-9]+\.[0-9]*0$' and t.number = rtrim(rtrim(e.number, '0'), '.')
           and not t.retired and t.id not in (select id from pg_temp.gbe_entry where id is not null)
    )
    update pg_temp.gbe_entry e set problems = jsonb_strip_nulls(to_jsonb(j) - 'place') || e.problems
    from judged j
    where j.place = e.place and coalesce(j.number, j.latitude, j.longitude, j.mmsi, j.serial, j.key) is not null;
end
$$;

-- Serials and MMSIs are judged on the register as it would end up, so that two aids can swap. With `at`, that is
-- the register at that time. gbe_store.check_histories sees to the times after it.
create or replace procedure gbe_store.check_identities(at timestamptz)
language plpgsql as $$
begin
    -- A refused entry keeps what it would have given up, which can refuse another in turn.
    loop
        with outcome as (
            select e.place, e.number, e.label, (e.wanted).serial, (e.wanted).mmsi,
                   (e.stored).serial as old_serial, (e.stored).mmsi as old_mmsi, (e.stored).retired as was_retired
            from pg_temp.gbe_entry e where e.problems = '{}' and not (e.wanted).retired
            union all
            select null, a.number, null, a.serial, a.mmsi, a.serial, a.mmsi, false
            from gbe_store.aton a
            where at is null and not a.retired
              and not exists (select from pg_temp.gbe_entry e where e.id = a.id and e.problems = '{}')
            union all
            select null, h.number, null, h.serial, h.mmsi, h.serial, h.mmsi, false
            from gbe_store.identities_held() h
            where at is not null and h.span @> at
              and not exists (select from pg_temp.gbe_entry e where e.id = h.aton_id and e.problems = '{}')
        ), claim as (
            select o.place, o.number, o.label, c.*
            from outcome o, lateral (values
                ('serial', o.serial, o.was_retired or o.serial is distinct from o.old_serial),
                ('mmsi', o.mmsi::text, o.was_retired or o.mmsi is distinct from o.old_mmsi)
            ) as c (name, value, is_new)
            where c.value is not null
        ), contested as (
            select c.name, c.value, (array_agg(array[c.number, c.label] order by c.is_new, c.place))[:2] as rivals
            from claim c
            where (c.name, c.value) in (select name, value from claim group by 1, 2 having count(*) > 1)
            group by 1, 2
        ), refused as (
            select c.place, jsonb_object_agg(c.name, format('%L is also used by aid %L', c.value, k.rivals[other][1])
                                                     || coalesce(' in ' || k.rivals[other][2], '')) as problems
            from claim c join contested k using (name, value),
                 lateral (select case c.number when k.rivals[1][1] then 2 else 1 end) as x (other)
            where c.is_new group by c.place
        )
        update pg_temp.gbe_entry e set problems = r.problems from refused r where r.place = e.place;
        exit when not found;
    end loop;
end
$$;

-- Changes the aids that exist, from now on.
create or replace procedure gbe_store.store_changes()
language plpgsql as $$
begin
    update gbe_store.aton a set (
        name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s, guard_radius_m,
        category, "group", serial, key, ais, mmsi, aid_type, width_m, retired, logged_since,
        racon, sound_signal, district, owner, light_season, flat_volts, ais_weather, established, established_at
    ) = (
        (wanted).name, (wanted).latitude, (wanted).longitude, (wanted).floating, (wanted).light, (wanted).flashers,
        (wanted).heel_sensor, (wanted).interval_s, (wanted).guard_radius_m, (wanted).category, (wanted)."group",
        (wanted).serial, (wanted).key, (wanted).ais, (wanted).mmsi, (wanted).aid_type, (wanted).width_m,
        (wanted).retired, (wanted).logged_since,
        (wanted).racon, (wanted).sound_signal, (wanted).district, (wanted).owner, (wanted).light_season,
        (wanted).flat_volts, (wanted).ais_weather, (wanted).established, (wanted).established_at)
    from pg_temp.gbe_entry e
    where e.id = a.id and e.problems = '{}' and e.wanted <> e.stored;
end
$$;

-- Changes only the columns that have no history.
create or replace procedure gbe_store.store_undated_changes()
language plpgsql as $$
begin
    update gbe_store.aton a
    set (key, logged_since, established, established_at)
        = ((wanted).key, (wanted).logged_since, (wanted).established, (wanted).established_at)
    from pg_temp.gbe_entry e
    where e.id = a.id and e.problems = '{}' and (a.key, a.logged_since, a.established, a.established_at)
          is distinct from ((wanted).key, (wanted).logged_since, (wanted).established, (wanted).established_at);
end
$$;

create or replace procedure gbe_store.store_new_aids()
language plpgsql as $$
begin
    insert into gbe_store.aton (
        number, name, latitude, longitude, floating, light, flashers, heel_sensor, interval_s, guard_radius_m,
        category, "group", serial, key, ais, mmsi, aid_type, width_m, retired, logged_since,
        racon, sound_signal, district, owner, light_season, flat_volts, ais_weather, established, established_at)
    select e.number, (wanted).name, (wanted).latitude, (wanted).longitude, (wanted).floating, (wanted).light,
           (wanted).flashers, (wanted).heel_sensor, (wanted).interval_s, (wanted).guard_radius_m, (wanted).category,
           (wanted)."group", (wanted).serial, (wanted).key, (wanted).ais, (wanted).mmsi, (wanted).aid_type,
           (wanted).width_m, (wanted).retired, (wanted).logged_since,
           (wanted).racon, (wanted).sound_signal, (wanted).district, (wanted).owner, (wanted).light_season,
           (wanted).flat_volts, (wanted).ais_weather, (wanted).established, (wanted).established_at
    from pg_temp.gbe_entry e
    where e.id is null and e.problems = '{}'
    order by e.place;
end
$$;

-- What is allowed but looks wrong. Each is said only when the values behind it change.
create or replace function gbe_store.entry_warnings(stored gbe_store.aton, wanted gbe_store.aton) returns jsonb
language sql stable
return jsonb_strip_nulls(jsonb_build_object(
    'mmsi', case
        when ((wanted).mmsi, (wanted).ais) is not distinct from ((stored).mmsi, (stored).ais) then null
        when (wanted).mmsi / 1000000 not between 992 and 997
            then format('%s is not of the form 99MIDxxxx that aids use', (wanted).mmsi)
        when (wanted).ais = 'virtual' and (wanted).mmsi / 1000 % 10 <> 6
            then format('%s is not of the form 99MID6xxx that virtual aids use', (wanted).mmsi)
        when (wanted).ais = 'synthetic' and (wanted).mmsi / 1000 % 10 <> 1
            then format('%s is not of the form 99MID1xxx that physical aids use', (wanted).mmsi) end,
    'key', case
        when (wanted).serial is null or ((wanted).serial, (wanted).key)
            is not distinct from ((stored).serial, (stored).key) then null
        when (wanted).key is null and (wanted).serial like '%:%'
            then 'there is none. A tracker or a sensor needs none, but a controller does'
        when (wanted).key is null then 'the controller has no key'
        when (stored).serial is not null and (wanted).key = (stored).key
            then 'the new controller keeps the key of the old one' end,
    'logged_since', case
        when (wanted).logged_since is not distinct from (stored).logged_since then null
        when (wanted).logged_since > gbe.today() then format('%s is in the future', (wanted).logged_since)
        when (stored).logged_since <= gbe.today() then format(
            'this can move the figures from %s on', least((stored).logged_since, (wanted).logged_since)) end,
    'established', case
        when (wanted).established_at is distinct from (stored).established_at and (wanted).established_at is not null
             and (wanted).logged_since < (wanted).established
            then format('is %s, the date that was given, so the aid has no figures for its log before then', (wanted).established)
        when (stored).logged_since <= gbe.today()
             and (wanted).established > greatest((stored).established, (wanted).logged_since)
            then format('the aid loses its figures before %s', (wanted).established) end,
    'latitude', case
        when (wanted).latitude = 0 and (wanted).longitude = 0
             and ((stored).latitude, (stored).longitude) is distinct from (0, 0)
            then 'the position is 0, 0'
        -- Half a degree is some 50 km. Another authority's aid may have the same number.
        when abs((wanted).latitude - (stored).latitude) > 0.5
             or abs((wanted).longitude - (stored).longitude) between 1 and 359
            then format('the aid moves far, from %s, %s', (stored).latitude, (stored).longitude) end));

create or replace function gbe_store.enter_aids(
    entries jsonb, dry_run boolean, skip_bad boolean, expect text, labels text[], from_start boolean = false,
    at timestamptz = null, comment text = ''
) returns table (place integer, number text, action text, before jsonb, after jsonb, problems jsonb, warnings jsonb)
language plpgsql set jit = off set work_mem = '64MB' as $$
declare
    refusal text;
begin
    if expect not in ('new', 'existing') then
        raise exception 'expect must be new, existing or null';
    end if;
    if dry_run is null or skip_bad is null then
        raise exception 'dry_run and skip_bad must be true or false';
    end if;
    if at is not null and from_start then
        raise exception 'a change holds either from a time or from the start, not both';
    end if;
    at := gbe_store.entry_time(at);
    if not dry_run then
        call gbe_store.lock_register();
    end if;
    call gbe_store.stage_entries(entries, labels, at);
    call gbe_store.check_entries(expect);
    if expect is null then
        call gbe_store.compare_with_download();
    end if;
    call gbe_store.check_dates(at, expect);
    call gbe_store.check_statuses(at);
    call gbe_store.check_identities(at);
    if expect is null then
        call gbe_store.keep_confirmed();
    else
        call gbe_store.warn_of_later_entries(at);
    end if;
    if from_start then
        call gbe_store.stage_corrections();
    end if;

    if not dry_run then
        select format('%s, %s: %s', e.label, p.key, p.value) into refusal
        from pg_temp.gbe_entry e, jsonb_each_text(e.problems) p
        where not skip_bad and e.problems <> '{}' order by e.place limit 1;
        if refusal is not null then
            raise exception '%', refusal;
        end if;
        perform set_config('gbe.comment', coalesce(comment, ''), true);
        -- gbe_store.check_histories names the entry that a serial or an MMSI conflicts with, which a constraint cannot.
        set constraints gbe_store.serial_in_use, gbe_store.mmsi_in_use deferred;
        if at is null and not from_start then
            call gbe_store.store_changes();
        else
            call gbe_store.store_undated_changes();
        end if;
        if from_start then
            call gbe_store.store_corrections();
        end if;
        call gbe_store.store_new_aids();
        call gbe_store.store_dated_entries(at);
        set constraints gbe_store.serial_in_use, gbe_store.mmsi_in_use immediate;
        call gbe_store.store_statuses(at);
        perform set_config('gbe.comment', '', true);
    end if;

    return query
    select e.place, e.number, x.action,
           gbe_store.key_hidden(e.past_before || coalesce(d.before, '{}')),
           gbe_store.key_hidden(case when x.action <> 'add' then e.past_after || coalesce(d.after, '{}')
                                     when e.new_status is not null then e.given - 'number'
                                     else e.given - '{number,status,status_since,status_comment}'::text[] end),
           e.problems,
           case when x.action in ('add', 'change') then e.kept || gbe_store.entry_warnings(e.stored, e.wanted)
                else e.kept end
    from pg_temp.gbe_entry e
    cross join lateral (
        select case when e.problems <> '{}' then 'bad' when e.id is null then 'add'
                    when e.wanted <> e.stored or e.new_status is not null or e.past_after <> '{}'
                         or e.new_retirement is not null then 'change'
                    else 'keep' end
        offset 0
    ) as x (action)
    cross join lateral (
        select jsonb_object_agg(key, o.value), jsonb_object_agg(key, n.value)
        from jsonb_each(to_jsonb(e.stored) || jsonb_build_object(
            'status', e.old_status, 'status_since', null, 'retired_since', gbe_store.time_in_words(e.old_retirement))) o
        join jsonb_each(to_jsonb(e.wanted) || jsonb_build_object(
            'status', e.new_status, 'status_since', case when e.new_status is not null then e.given -> 'status_since' end,
            'retired_since', gbe_store.time_in_words(e.new_retirement)
        )) n using (key)
        where x.action = 'change' and o.value <> n.value and key <> 'established_at'
    ) as d (before, after)
    order by e.place;
    drop table pg_temp.gbe_entry;
    if from_start then
        drop table pg_temp.gbe_correction;
    end if;
end
$$;

create or replace function gbe.import_aids(
    entries jsonb, dry_run boolean = false, skip_bad boolean = false, expect text = null, labels text[] = null
) returns table (place integer, number text, action text, before jsonb, after jsonb, problems jsonb, warnings jsonb)
language sql security definer set search_path = '' set work_mem = '64MB' as $$
    select * from gbe_store.enter_aids(entries, dry_run, skip_bad, expect, labels)
$$;
comment on function gbe.import_aids is
    'Adds and updates aids from a JSON array of objects, and returns the action for each: add, change, keep or bad. '
    'A bad entry is an error, except with dry_run or skip_bad. expect (new or existing) allows only adding or only '
    'changing. labels name the entries in messages. Unless expect is given, an interval or a guard ring that a '
    'controller has confirmed is kept.';

create or replace function gbe.correct_aids(
    entries jsonb, dry_run boolean = false, skip_bad boolean = false, expect text = null, labels text[] = null
) returns table (place integer, number text, action text, before jsonb, after jsonb, problems jsonb, warnings jsonb)
language sql security definer set search_path = '' set work_mem = '64MB' as $$
    select * from gbe_store.enter_aids(entries, dry_run, skip_bad, expect, labels, from_start => true)
$$;
comment on function gbe.correct_aids is 'As import_aids, but the given columns hold for all of each aid''s past.';

create or replace function gbe.enter_aids(
    entries jsonb, at timestamptz = null, from_start boolean = false, comment text = '',
    dry_run boolean = false, skip_bad boolean = false, expect text = null, labels text[] = null
) returns table (place integer, number text, action text, before jsonb, after jsonb, problems jsonb, warnings jsonb)
language sql security definer set search_path = '' set work_mem = '64MB' as $$
    select * from gbe_store.enter_aids(entries, dry_run, skip_bad, expect, labels, from_start, at, comment)
$$;
comment on function gbe.enter_aids is
    'As import_aids, with a comment for the trail, and from a time that is past or planned, or from the start.';

create or replace function gbe.add_discovered_aids(entries jsonb, skip_bad boolean = false)
returns table (place integer, number text, action text, before jsonb, after jsonb, problems jsonb, warnings jsonb)
language plpgsql security definer set search_path = '' as $$
begin
    if exists (select from jsonb_array_elements(entries) as e
               where e ->> 'ais' is distinct from 'real' or e ?| '{serial,key,retired,retired_since,status,logged_since}') then
        raise exception 'a discovered aid must have ais = real, and no serial, key, retired, status or logged_since';
    end if;
    return query select * from gbe_store.enter_aids(entries, false, skip_bad, 'new', null);
end
$$;
comment on function gbe.add_discovered_aids is
    'As import_aids, but only adds aids that have a transponder of their own. The daemon may call it.';

call gbe_store.allow('gbe_admin', 'execute on function gbe.import_aids, gbe.correct_aids, gbe.enter_aids, gbe.add_discovered_aids');
call gbe_store.allow('gbe_daemon', 'execute on function gbe.add_discovered_aids');
