-- What the console remembers of how an uploaded file was read.

create or replace function gbe_store.remember_upload_layout(kind text, headings text[], choices jsonb, file_name text)
returns void
language plpgsql security definer set search_path = '' as $$
#variable_conflict use_variable
begin
    call gbe_store.check_right_to_import(kind);
    delete from gbe_store.upload_layout l where l.kind = kind and l.headings = headings;
    insert into gbe_store.upload_layout (kind, headings, choices, file_name, author)
    select kind, headings, choices, file_name, gbe_store.actor() where choices <> '{}';
end
$$;

call gbe_store.allow('gbe_operator',
    'select on gbe_store.upload_layout', 'execute on function gbe_store.remember_upload_layout');
