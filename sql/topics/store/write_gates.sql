-- Keeping a table's other writers out until the end of a transaction.
--
-- LOCK TABLE will not do. Any reader can hold a writer's lock on a table, just by preparing an update that it may
-- not run. It cannot lock a row. So each write first shares the lock on its table's row in gbe_store.write_gate.

create or replace function gbe_store.pass_write_gate() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
    perform from gbe_store.write_gate where table_name = tg_table_name for key share;
    return null;
end
$$;

create or replace procedure gbe_store.keep_writers_out(of_table text)
language plpgsql as $$
begin
    perform from gbe_store.write_gate where table_name = of_table for update;
    if not found then
        raise exception 'gbe_store.% has no write gate', of_table;
    end if;
end
$$;

do $$
declare
    gated text;
begin
    foreach gated in array array['aton', 'leading_line', 'rollout', 'sign_in_attempt'] loop
        insert into gbe_store.write_gate values (gated) on conflict do nothing;
        execute format('create or replace trigger pass_write_gate before insert or update or delete on gbe_store.%I
                        for each statement execute function gbe_store.pass_write_gate()', gated);
    end loop;
end
$$;
