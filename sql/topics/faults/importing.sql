-- Importing a fault log. Each step works on all entries at once, in the temporary table gbe_fault_entry.

create or replace procedure gbe_store.stage_faults(entries jsonb, labels text[])
language plpgsql as $$
declare
    known constant text[] :=
        '{number,other_number,id,kind,began,ended,reported,last_seen_working,source,comment,withdrawn,'
        'latitude,longitude,district,list}';
begin
    if to_regclass('pg_temp.gbe_fault_entry') is not null then
        drop table pg_temp.gbe_fault_entry;
    end if;
    create temporary table gbe_fault_entry on commit drop as
    select e.place::integer, coalesce(l.label, 'entry ' || e.place) as label, a.id as aton_id,
           coalesce(a.number, e.given ->> 'number') as number, nullif(e.given ->> 'id', '') as file_id,
           (s.fault).kind, (s.fault).began, (s.fault).reported,
           -- The given columns in one spelling, to compare with as_imported.
           (select jsonb_object_agg(key, to_jsonb(s.fault) -> key) from jsonb_object_keys(g.columns) as key)
               || jsonb_build_object('number', a.number) as said,
           g.problems || jsonb_strip_nulls(jsonb_build_object(
               'number', case when e.given ->> 'number' is null then 'a number is required'
                              when a.id is null then 'there is no aid numbered ' || concat_ws(
                                  ' or ', quote_literal(e.given ->> 'number'), quote_literal(e.given ->> 'other_number')) end,
               'kind', case when e.given ->> 'kind' is null then 'a kind is required' end,
               'began', case when e.given ->> 'began' is null then 'a time is required' end,
               'id', case when length(e.given ->> 'id') > 200 then 'it may have 200 characters' end)) as problems,
           -- What is kept in as_imported beside what the file said.
           jsonb_strip_nulls(jsonb_build_object('list', e.given -> 'list')) as marks,
           '{}'::jsonb as warnings, false as is_repeat, null::integer as fault_id,
           null::gbe_store.fault as former, null::gbe_store.fault as wanted, '{}'::jsonb as before, '{}'::jsonb as after
    from jsonb_array_elements(entries) with ordinality as e (given, place)
    left join unnest(labels) with ordinality as l (label, place) using (place)
    left join gbe_store.aton by_number on by_number.number = e.given ->> 'number'
    left join gbe_store.aton by_other on by_other.number = e.given ->> 'other_number'
    cross join lateral (select coalesce(by_number.id, by_other.id), coalesce(by_number.number, by_other.number))
        as a (id, number)
    cross join lateral (
        select e.given - coalesce(array_agg(key), '{}') - '{number,other_number,id,latitude,longitude,district,list}'::text[],
               coalesce(jsonb_object_agg(key, case when key = any (known) then 'is empty'
                                                   else 'is not a column of the fault log' end), '{}')
        from jsonb_each_text(e.given) where value = '' or key <> all (known)) as g (columns, problems)
    cross join lateral (select gbe_store.fault_with(null, g.columns) offset 0) as s (fault);
    analyze pg_temp.gbe_fault_entry (place, aton_id, file_id, kind, began, fault_id);
end
$$;

create or replace procedure gbe_store.mark_repeated_faults()
language plpgsql as $$
begin
    update pg_temp.gbe_fault_entry e
    set is_repeat = e.said = r.first_said,
        warnings = case when e.said = r.first_said then jsonb_build_object('', 'it repeats ' || r.first_label) else '{}' end,
        problems = case when e.said = r.first_said then '{}' else jsonb_build_object('', case
            when e.file_id is null then format('%s has the same aid, kind and beginning, but other values; '
                                               'join the two, or give each an id', r.first_label)
            else format('%s has the same id, aid and kind, but other values', r.first_label) end) end
    from (select place, row_number() over alike as turn,
                 first_value(said) over alike as first_said, first_value(label) over alike as first_label
          from pg_temp.gbe_fault_entry where problems = '{}'
          window alike as (partition by aton_id, kind, file_id, case when file_id is null then began end order by place)) r
    where r.place = e.place and r.turn > 1;
end
$$;

-- Of what an entry says, only what its file has not said before is applied.
drop function if exists gbe_store.fault_as_imported(gbe_store.fault, jsonb, integer, text);
create or replace function gbe_store.fault_as_imported(
    former gbe_store.fault, said jsonb, aid integer, file_id text, marks jsonb
) returns gbe_store.fault
language plpgsql as $$
declare
    news jsonb := said - array(select key from jsonb_each(former.as_imported) where value = said -> key);
    wanted gbe_store.fault := gbe_store.fault_with(former, news);
begin
    wanted.aton_id := case when news ? 'number' then aid else former.aton_id end;
    wanted.external_id := coalesce(former.external_id, file_id);
    wanted.as_imported := coalesce(case when former.withdrawn then former.as_imported else former.as_imported - 'undone' end, '{}') || said
        -- A fault stays with the list whose editions gave it.
        || case when former.as_imported ? 'listed' then marks - 'list' else marks end;
    -- Logs close a false alarm at any time at all.
    if wanted.withdrawn and wanted.ended not between wanted.began and clock_timestamp() then
        wanted.ended := null;
    end if;
    return wanted;
end
$$;

create or replace procedure gbe_store.judge_faults()
language plpgsql as $$
begin
    update pg_temp.gbe_fault_entry e set (wanted, problems, before, after) = (
        select w.fault, gbe_store.fault_problems(w.fault) || e.problems,
               case when e.fault_id is null then '{}' else gbe_store.differing(v.former, v.wanted) end,
               case when e.fault_id is not null then gbe_store.differing(v.wanted, v.former)
                    when (w.fault).withdrawn then v.wanted else v.wanted - 'withdrawn' end
        from (select gbe_store.fault_as_imported(e.former, e.said, e.aton_id, e.file_id, e.marks) offset 0) as w (fault),
             lateral (select gbe_store.fault_values(e.former) - 'external_id',
                             gbe_store.fault_values(w.fault) - 'external_id' offset 0) as v (former, wanted))
    where not e.is_repeat and e.said is not null;
end
$$;

create or replace procedure gbe_store.warn_of_faults()
language plpgsql as $$
begin
    with absent as materialized (
        select * from gbe_store.fault f
        where not f.withdrawn and not exists (select from pg_temp.gbe_fault_entry e where e.fault_id = f.id)
    ), alike as (
        select e.place, min(f.id) filter (where f.external_id = e.file_id and f.ended is null) as dropped,
               min(f.id) filter (where e.fault_id is null and not (e.wanted).withdrawn and (
                   f.began = e.began or f.kind = e.kind
                   and f.began < coalesce((e.wanted).ended, 'infinity') and e.began < coalesce(f.ended, 'infinity'))) as twin
        from pg_temp.gbe_fault_entry e join absent f using (aton_id) group by e.place
    )
    update pg_temp.gbe_fault_entry e set warnings = e.warnings || jsonb_build_object('', coalesce(
        'fault ' || a.dropped || ' came with the same id and is no longer stated; it stays open until you end it',
        'it overlaps fault ' || a.twin || ', which is not in this file; if they are one, withdraw either'))
    from alike a where a.place = e.place and e.problems = '{}' and not e.is_repeat and coalesce(a.dropped, a.twin) > 0;

    update pg_temp.gbe_fault_entry e set warnings = e.warnings || jsonb_strip_nulls(jsonb_build_object(
        'kind', case when e.after ?| '{number,kind,began,ended}' and not (e.wanted).withdrawn
                          and (e.wanted).kind in (select kind from gbe.fault_kinds where against_light or against_location)
                     then 'it changes no figure: ' || gbe_store.why_uncounted(e.wanted) end,
        'ended', case when (e.wanted).ended is not null and (e.former).as_imported ->> 'ended' is not null
                           and not e.said ? 'ended'
                      then format('it is now empty, but fault %s stays ended unless the column is cleared', e.fault_id) end,
        'withdrawn', case when (e.wanted).withdrawn and (e.former).as_imported -> 'withdrawn' = 'true'
                               and not e.said ? 'withdrawn'
                          then format('fault %s stays withdrawn until you restore it', e.fault_id) end))
        || case when e.fault_id is null or (e.wanted).withdrawn then '{}' else (
            select coalesce(jsonb_object_agg(key, format('fault %s was changed by hand, and stays so', e.fault_id)), '{}')
            from jsonb_each(e.said - 'number') where value <> to_jsonb(e.wanted) -> key) end
    where e.problems = '{}' and not e.is_repeat;
end
$$;

-- Says what becomes of each entry, and stores the good ones.
create or replace function gbe_store.store_staged_faults(skip_bad boolean, dry_run boolean, reason text)
returns table (
    place integer, number text, action text, before jsonb, after jsonb, problems jsonb, warnings jsonb, days_kept date[],
    fault_id integer
)
language plpgsql set timezone = 'UTC' as $$
#variable_conflict use_column
declare
    floor timestamptz := (select journal_floor from gbe_store.setting);
    this_import integer := gbe_store.current_import();
    first_problem text;
    saved integer[];
    places integer[];
begin
    select concat_ws(', column ', e.label, nullif(p.key, '')) || ': ' || p.value into first_problem
    from pg_temp.gbe_fault_entry e, jsonb_each_text(e.problems) p order by e.place limit 1;
    if first_problem is not null and not (skip_bad or dry_run) then
        raise exception 'nothing was stored; %', first_problem;
    end if;

    return query
    select e.place, e.number,
           case when e.problems <> '{}' then 'bad' when e.after = '{}' then 'keep'
                when e.fault_id is null then 'add' else 'change' end,
           case when e.problems = '{}' then e.before else '{}' end,
           case when e.problems = '{}' then e.after else '{}' end, e.problems, e.warnings,
           case when e.problems = '{}' and e.after <> '{}' and floor is not null
                then array(select r.date from gbe_store.days_out_of_reach(e.former, e.wanted) r) else '{}' end,
           e.fault_id
    from pg_temp.gbe_fault_entry e order by e.place;
    if dry_run then
        return;
    end if;

    select gbe_store.save_faults(coalesce(array_agg(e.wanted order by e.place), '{}'), reason),
           array_agg(e.place order by e.place)
    into saved, places
    from pg_temp.gbe_fault_entry e where e.problems = '{}' and not e.is_repeat and e.wanted is distinct from e.former;
    if this_import is not null then
        insert into gbe_store.imported_fault
        select this_import, s.id, case when e.fault_id is not null then to_jsonb(e.former) end,
               to_jsonb(e.wanted) || jsonb_build_object('id', s.id)
        from unnest(saved, places) as s (id, place) join pg_temp.gbe_fault_entry e using (place);
        update gbe_store.import set stated_faults = array(
            select unnest(saved) union select e.fault_id from pg_temp.gbe_fault_entry e where e.fault_id is not null)
        where id = this_import;
    end if;
end
$$;

-- Times are read and spelt in the zone of the database. The SET clause undoes that on return.
drop function if exists gbe.import_faults(jsonb, boolean, boolean, text, text[]);
create or replace function gbe.import_faults(
    entries jsonb, skip_bad boolean = false, dry_run boolean = false, comment text = 'Imported', labels text[] = null,
    similar_rows text = null
) returns table (
    place integer, number text, action text, before jsonb, after jsonb, problems jsonb, warnings jsonb, days_kept date[],
    fault_id integer
)
language plpgsql security definer set search_path = '' set timezone = 'UTC' set jit = off as $$
declare
    reason text := gbe_store.required_comment(import_faults.comment);
begin
    if jsonb_typeof(entries) is distinct from 'array' or entries @? 'strict $[*] ? (@.type() != "object")' then
        raise exception 'the entries must be a JSON array of objects, such as [{"number": "159", "kind": "unlit", ...}]';
    elsif similar_rows not in ('same', 'new') then
        raise exception 'similar_rows must be same, new or null';
    end if;
    if not dry_run then
        call gbe_store.keep_writers_out('fault');
    end if;
    perform set_config('timezone', gbe.time_zone(), true);
    call gbe_store.stage_faults(entries, labels);
    call gbe_store.check_fault_places(entries);
    call gbe_store.mark_repeated_faults();
    call gbe_store.match_faults();
    if similar_rows is distinct from 'new' then
        call gbe_store.match_edited_faults(similar_rows);
    end if;
    call gbe_store.judge_faults();
    call gbe_store.warn_of_faults();
    return query select * from gbe_store.store_staged_faults(skip_bad, dry_run, reason);
end
$$;
comment on function gbe.import_faults is
    'Adds and updates faults from a JSON array of objects, and says what became of each. See docs/reference/faults.md.';

call gbe_store.allow('gbe_operator', 'execute on function gbe.import_faults');
