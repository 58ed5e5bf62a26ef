-- Undoing the import of a fault log.

-- A fault that the import added is withdrawn, so that its trail stays. No later import takes it for one of its rows.
create or replace function gbe_store.undo_fault_import(import_id integer, reason text) returns void
language plpgsql set timezone = 'UTC' as $$
#variable_conflict use_variable
declare
    touched integer[] := array(select m.fault_id from gbe_store.imported_fault m where m.import_id = import_id);
    obstacle text;
begin
    call gbe_store.keep_writers_out('fault');
    select format('import %s, of %s, rests on it. Undo that first', later.id, later.file_name) into obstacle
    from gbe_store.import later
    where later.id > import_id and later.kind = 'faults' and later.undone_at is null and (
        exists (select unnest(later.stated_faults) intersect select unnest(touched))
        or exists (select from gbe_store.list_edition mine join gbe_store.list_edition theirs using (list)
                   where mine.import_id = import_id and theirs.import_id = later.id))
    order by later.id desc limit 1;
    if obstacle is null then
        select format('fault %s was %s afterwards, by %s', f.id, c.action, c.author) into obstacle
        from gbe_store.imported_fault m join gbe_store.fault f on f.id = m.fault_id,
             lateral (select * from gbe_store.fault_change c where c.fault_id = f.id order by c.id desc limit 1) c
        where m.import_id = import_id and not to_jsonb(f) @> m.stored order by f.id limit 1;
    end if;
    if obstacle is not null then
        raise exception 'import % cannot be undone, because %', import_id, obstacle;
    end if;

    perform gbe_store.save_faults(array(
        select jsonb_populate_record(
            f, coalesce(m.former, '{"withdrawn": true, "external_id": null, "as_imported": {"undone": true}}'))
        from gbe_store.imported_fault m join gbe_store.fault f on f.id = m.fault_id
        where m.import_id = import_id order by f.id), reason);
    update gbe_store.listed_row r set import_ids = array_remove(r.import_ids, import_id) where import_id = any (r.import_ids);
    delete from gbe_store.listed_row r where r.import_ids = '{}';
end
$$;
