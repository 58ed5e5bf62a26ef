-- Lists of the faults that were open at one time. gbe/faults/open_lists.py works out the faults from a list's editions.

-- Says what is wrong with each row on its own, and gives the good ones in one spelling.
create or replace function gbe_store.check_listed_rows(entries jsonb, labels text[])
returns table (aton_id integer, number text, file_id text, said jsonb, problems jsonb, warnings jsonb, is_repeat boolean)
language plpgsql security definer set search_path = '' set timezone = 'UTC' set jit = off as $$
#variable_conflict use_column
begin
    perform set_config('timezone', gbe.time_zone(), true);
    call gbe_store.stage_faults(entries, labels);
    call gbe_store.check_fault_places(entries);
    call gbe_store.mark_repeated_faults();
    call gbe_store.judge_faults();
    return query
    select e.aton_id, e.number, e.file_id, e.said, e.problems, e.warnings, e.is_repeat
    from pg_temp.gbe_fault_entry e order by e.place;
end
$$;

-- As gbe.import_faults, but each entry names its stored fault, if it has one, and the marks to keep in as_imported.
create or replace function gbe_store.import_listed_faults(entries jsonb, dry_run boolean, comment text, labels text[])
returns table (
    place integer, number text, action text, before jsonb, after jsonb, problems jsonb, warnings jsonb, days_kept date[],
    fault_id integer
)
language plpgsql security definer set search_path = '' set timezone = 'UTC' set jit = off as $$
#variable_conflict use_column
declare
    columns jsonb := jsonb_path_query_array(entries, 'strict $[*].columns');
begin
    if not dry_run then
        call gbe_store.keep_writers_out('fault');
    end if;
    perform set_config('timezone', gbe.time_zone(), true);
    call gbe_store.stage_faults(columns, labels);
    update pg_temp.gbe_fault_entry e set fault_id = f.id, former = f, marks = g.value -> 'marks'
    from jsonb_array_elements(entries) with ordinality as g
    left join gbe_store.fault f on f.id = (g.value ->> 'fault_id')::integer
    where g.ordinality = e.place;
    call gbe_store.judge_faults();
    call gbe_store.warn_of_faults();
    return query select * from gbe_store.store_staged_faults(true, dry_run, gbe_store.required_comment(comment));
end
$$;

-- Keeps the edition that is being imported. Each of `listed` has an aton_id and cells.
create or replace function gbe_store.keep_list_edition(
    list text, former_name text, open_at timestamptz, unread_aids integer[], listed jsonb
) returns void
language plpgsql security definer set search_path = '' as $$
#variable_conflict use_variable
declare
    this_import integer := gbe_store.current_import();
begin
    update gbe_store.list_edition e set list = list where e.list = former_name;
    insert into gbe_store.list_edition values (this_import, list, open_at, unread_aids);
    with given as materialized (
        select distinct * from jsonb_to_recordset(listed) as (aton_id integer, cells jsonb)
    ), known as (
        update gbe_store.listed_row r set import_ids = r.import_ids || this_import
        from given g where (r.list, r.aton_id, r.cells) = (list, g.aton_id, g.cells)
        returning r.aton_id, r.cells
    )
    insert into gbe_store.listed_row (list, aton_id, cells, import_ids)
    select list, n.aton_id, n.cells, array[this_import] from (select * from given except select * from known) n;
end
$$;

call gbe_store.allow('gbe_operator',
    'select on gbe_store.listed_row, gbe_store.list_edition',
    'execute on function gbe_store.check_listed_rows, gbe_store.import_listed_faults, gbe_store.keep_list_edition');
