-- Finding the stored fault that each entry of pg_temp.gbe_fault_entry stands for.

-- Whether a fault is left over from an import that was undone or replaced. It is as if it had never been entered.
create or replace function gbe_store.is_undone(fault gbe_store.fault) returns boolean
language sql immutable
return (fault).withdrawn and coalesce((fault).as_imported ? 'undone', false);

-- The faults that a file's previous edition had, and that it lacks. `stated` are those that it has.
-- Its previous edition is the latest import that had any of them too.
create or replace function gbe_store.faults_left_out(stated integer[]) returns table (fault_id integer, file_name text)
language plpgsql stable security definer set search_path = '' as $$
declare
    previous record;
begin
    for previous in
        select i.id, i.file_name, i.stated_faults from gbe_store.import i
        where i.kind = 'faults' and i.undone_at is null and i.added is not null and cardinality(stated) > 0
          and not exists (select from gbe_store.list_edition e where e.import_id = i.id)
        order by i.id desc limit 100
    loop
        if exists (select unnest(previous.stated_faults) intersect select unnest(stated)) then
            return query
            select f.id, previous.file_name
            from (select unnest(previous.stated_faults) except select unnest(stated)) as lacking (id)
            join gbe_store.fault f using (id) where not f.withdrawn order by f.id;
            return;
        end if;
    end loop;
end
$$;

-- Pairs entries with stored faults one to one, the surest pairs first.
create or replace procedure gbe_store.match_faults()
language plpgsql as $$
begin
    loop
        with entry as materialized (
            select place, aton_id, file_id, kind, began, reported from pg_temp.gbe_fault_entry
            where fault_id is null and problems = '{}' and not is_repeat
        ), free as (
            select * from gbe_store.fault f
            where not exists (select from pg_temp.gbe_fault_entry e where e.fault_id = f.id)
              -- GBE's own export lists the undone ones too.
              and (not gbe_store.is_undone(f) or f.id::text in (
                  select file_id from pg_temp.gbe_fault_entry where said -> 'withdrawn' = 'true'))
        ), stored as materialized (
            -- A file does not know what has been changed here since.
            select f.id, f.external_id, a.id as aton_id, f.as_imported ->> 'kind' as kind,
                   (f.as_imported ->> 'began')::timestamptz as began, f.reported, 0 as by_hand
            from free f join gbe_store.aton a on a.number = f.as_imported ->> 'number'
            union all
            select id, external_id, aton_id, kind, began, reported, 1 from free
        ), pair as (
            select e.place, s.id, s.by_hand, case when e.kind <> s.kind then 4 when e.began <> s.began then 2 else 0 end as doubt
            from entry e join stored s on (s.external_id, s.aton_id) = (e.file_id, e.aton_id)
            union all
            -- GBE's own export has its own ids.
            select e.place, s.id, s.by_hand, case when e.file_id = s.id::text then 1 else 3 end
            from entry e join stored s using (aton_id, kind, began)
            where e.file_id is null or s.external_id is null or e.file_id = s.id::text
            union all
            select e.place, s.id, s.by_hand, 5
            from entry e join stored s on (s.external_id, s.began) = (e.file_id, e.began)
            union all
            select e.place, s.id, s.by_hand, 6
            from entry e join stored s on (s.id::text, s.aton_id, s.reported) = (e.file_id, e.aton_id, e.reported)
        ), ranked as (
            select place, id, row_number() over (partition by place order by doubt, by_hand, id) as for_entry,
                   row_number() over (partition by id order by doubt, by_hand, place) as for_fault
            from pair
        )
        update pg_temp.gbe_fault_entry e set fault_id = f.id, former = f
        from ranked r join gbe_store.fault f using (id) where r.place = e.place and (r.for_entry, r.for_fault) = (1, 1);
        exit when not found;
    end loop;
end
$$;

-- A row without an id whose kind or times were edited looks like a new fault, beside a stored one that its file lacks.
-- A pair that is surely one fault is matched. Any other is a problem, unless `similar_rows` says that it is the same.
create or replace procedure gbe_store.match_edited_faults(similar_rows text)
language plpgsql as $$
declare
    slip constant interval := '48 hours';
    left_out integer[];
    earliest timestamptz := (select min(began) from pg_temp.gbe_fault_entry);
begin
    loop
        left_out := array(select fault_id from gbe_store.faults_left_out(
            array(select fault_id from pg_temp.gbe_fault_entry where fault_id is not null)));
        with entry as materialized (
            select place, aton_id, kind, began, (said ->> 'ended')::timestamptz as ended, said ->> 'source' as source
            from pg_temp.gbe_fault_entry
            where fault_id is null and file_id is null and problems = '{}' and not is_repeat
        ), stored as materialized (
            -- As its file last had it.
            select f.id, a.id as aton_id, f.as_imported ->> 'kind' as kind, f.as_imported ->> 'source' as source,
                   (f.as_imported ->> 'began')::timestamptz as began, (f.as_imported ->> 'ended')::timestamptz as ended,
                   f.ended as ended_here, f.withdrawn, f.id in (select unnest(left_out)) as is_left_out
            from gbe_store.fault f join gbe_store.aton a on a.number = f.as_imported ->> 'number'
            where f.external_id is null and not f.as_imported ? 'listed' and not gbe_store.is_undone(f)
              and exists (select from entry)
              and not exists (select from pg_temp.gbe_fault_entry e where e.fault_id = f.id)
        ), pair as (
            select e.place, s.id, s.kind, s.began, x.apart, j.is_sure
            from entry e join stored s using (aton_id),
            lateral (select greatest(e.began - s.began, s.began - e.began), e.kind = s.kind,
                            coalesce(e.ended = s.ended, false),
                            e.began < coalesce(s.ended, s.ended_here, 'infinity') and s.began < coalesce(e.ended, 'infinity'))
                as x (apart, same_kind, same_end, overlap),
            lateral (select case when x.same_kind then x.overlap and (x.apart <= slip or x.same_end)
                                 else x.apart = '0' and (s.is_left_out or e.ended is not distinct from s.ended) end)
                as j (is_sure)
            where coalesce(e.source = s.source, true) and (j.is_sure or not s.withdrawn and case
                -- A file that keeps only recent faults loses its oldest rows, and gains later ones.
                when x.same_kind then x.overlap or s.is_left_out and (s.began >= earliest or x.apart <= slip)
                else x.apart = '0' or x.overlap and (x.same_end or s.is_left_out and x.apart <= slip) end)
            union all
            -- The aid's number was put right.
            select e.place, s.id, s.kind, s.began, slip, false
            from entry e join stored s using (kind, began) where s.is_left_out and s.aton_id <> e.aton_id
        ), ranked as (
            select *, row_number() over (partition by place order by not is_sure, apart, id) as for_entry,
                   row_number() over (partition by id order by not is_sure, apart, place) as for_fault,
                   is_sure or similar_rows is not distinct from 'same' as is_match
            from pair
        )
        update pg_temp.gbe_fault_entry e
        set fault_id = case when r.is_match then f.id end, former = case when r.is_match then f end,
            warnings = case when r.is_match then jsonb_build_object('', format(
                'it is taken for fault %s, which was %s from %s in an earlier file', f.id, r.kind, r.began)) else '{}' end,
            problems = case when r.is_match then '{}' else jsonb_build_object('', format(
                'it may be an edited row of fault %s, %s from %s, which an earlier file had and this one lacks',
                f.id, r.kind, r.began)) end
        from ranked r join gbe_store.fault f using (id)
        -- The doubtful pairs wait until no sure one is left, which may take their fault.
        where r.place = e.place and (r.for_entry, r.for_fault) = (1, 1)
          and (r.is_sure or not exists (select from pair where is_sure));
        exit when not found;
    end loop;
end
$$;

call gbe_store.allow('gbe_operator', 'execute on function gbe_store.faults_left_out');
call gbe_store.allow('gbe_reader', 'execute on function gbe_store.is_undone');
