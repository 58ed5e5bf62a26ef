-- The record of imports, and undoing one. Each kind of import has its own function that puts things back.

insert into gbe_store.write_gate values ('import') on conflict do nothing;

-- The import that this transaction is making, or NULL.
create or replace function gbe_store.current_import() returns integer
language plpgsql stable security definer set search_path = '' as $$
begin
    return (select id from gbe_store.import
            where id = nullif(current_setting('gbe.import_id', true), '')::integer and added is null);
end
$$;

create or replace procedure gbe_store.check_right_to_import(kind text)
language plpgsql as $$
begin
    if kind = 'register' and not pg_has_role(session_user, (select nspowner from pg_namespace where nspname = 'gbe_store'), 'member')
       and not coalesce(pg_has_role(session_user, to_regrole('gbe_admin')::oid, 'member'), false) then
        raise insufficient_privilege using message = 'permission denied: an import of the register needs the role gbe_admin';
    end if;
end
$$;

create or replace function gbe_store.begin_import(kind text, file_name text, digest text) returns integer
language plpgsql security definer set search_path = '' as $$
declare
    new_id integer;
begin
    call gbe_store.check_right_to_import(kind);
    -- Imports are numbered in the order in which they take effect, and a preview uses up no number.
    call gbe_store.keep_writers_out('import');
    call gbe_store.keep_writers_out(case kind when 'faults' then 'fault' when 'inspections' then 'work' else 'aton' end);
    insert into gbe_store.import (id, author, kind, file_name, digest)
    values ((select coalesce(max(id), 0) + 1 from gbe_store.import), gbe_store.actor(), kind, file_name, digest)
    returning id into new_id;
    perform set_config('gbe.import_id', new_id::text, true);
    return new_id;
end
$$;

create or replace function gbe_store.finish_import(added integer, changed integer, unchanged integer, skipped integer)
returns void
language plpgsql security definer set search_path = '' as $$
begin
    update gbe_store.import i
    set (added, changed, unchanged, skipped) =
        (finish_import.added, finish_import.changed, finish_import.unchanged, finish_import.skipped)
    where i.id = (select gbe_store.current_import());
    perform set_config('gbe.import_id', '', true);
end
$$;

create or replace function gbe.undo_import(import_id integer, comment text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    reason text := format('Import %s was undone: %s', import_id, gbe_store.required_comment(comment));
    made gbe_store.import;
begin
    call gbe_store.keep_writers_out('import');
    select * into made from gbe_store.import where id = import_id;
    if not found then
        raise exception 'there is no import %', import_id;
    elsif made.undone_at is not null then
        raise exception 'import % has already been undone, by %', import_id, made.undone_by;
    end if;
    call gbe_store.check_right_to_import(made.kind);
    case made.kind
        when 'faults' then perform gbe_store.undo_fault_import(import_id, reason);
        when 'register' then perform gbe_store.undo_register_import(import_id, reason);
        when 'inspections' then perform gbe_store.undo_inspection_import(import_id, reason);
        else perform gbe_store.undo_out_of_service_import(import_id, reason);
    end case;
    update gbe_store.import set (undone_at, undone_by, undo_comment) = (clock_timestamp(), gbe_store.actor(), comment)
    where id = import_id;
end
$$;
comment on function gbe.undo_import is
    'Puts back all that an import changed. Refused, with the cause, if something later rests on it.';

create or replace view gbe.imports as
select i.id, i.at, i.author, i.kind, i.file_name, i.digest, e.list, e.open_at, i.added, i.changed, i.unchanged, i.skipped,
       i.undone_at, i.undone_by, i.undo_comment
from gbe_store.import i left join gbe_store.list_edition e on e.import_id = i.id;

call gbe_store.publish('gbe.imports', 'Every file that was imported.', $$
    id: The import's number.
    at: When it was made.
    author: By whom.
    kind: register, faults, out-of-service or inspections.
    file_name: The file's name, without its folder.
    digest: The SHA-256 of the file, in hexadecimal.
    list: For a list of open faults, its name.
    open_at: For a list of open faults, the time at which they were open.
    added: How many aids, faults, times out of service or inspections it added.
    changed: How many it changed or ended.
    unchanged: How many it left as they were.
    skipped: How many bad rows were skipped.
    undone_at: When it was undone. NULL if it stands.
    undone_by: By whom.
    undo_comment: Why.
$$);

call gbe_store.allow('gbe_operator',
    'select (import_id, fault_id) on gbe_store.imported_fault',
    'execute on function gbe_store.begin_import, gbe_store.finish_import, gbe.undo_import');
