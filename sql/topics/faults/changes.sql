-- Whoever changes the fault log, and however, the accountant hears of it.

create or replace function gbe_store.note_fault_change() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    since timestamptz := least(old.last_seen_working, old.began, new.last_seen_working, new.began);
begin
    if (new.aton_id, new.kind, new.last_seen_working, new.began, new.reported, new.withdrawn)
            is not distinct from (old.aton_id, old.kind, old.last_seen_working, old.began, old.reported, old.withdrawn) then
        since := case when new.ended is distinct from old.ended then least(new.ended, old.ended) end;
    end if;
    -- A transponder's light is owed only once there is word of it. A reported fault is word for all time.
    insert into gbe_store.pending_change (aton_id, since)
    select a.id, case when a.ais = 'real' and a.serial is null then '-infinity' else since end
    from gbe_store.aton a where a.id in (old.aton_id, new.aton_id) and since is not null;
    return null;
end
$$;

create or replace trigger tell_the_accountant after insert or update or delete on gbe_store.fault
    for each row execute function gbe_store.note_fault_change();

-- For the ledger, which gbe explain runs with a reader's rights.
call gbe_store.allow('gbe_reader', 'select on gbe_store.fault');
