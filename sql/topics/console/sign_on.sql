-- Single sign-on: the accounts of the users whom a trusted proxy names.

-- No row if the name has no account and gets none. With `first_role`, a new name gets one that has no password.
-- A name that an administrator has removed does not, or removing it would shut nobody out.
drop function if exists gbe_store.sign_on;
create function gbe_store.sign_on(given_name text, first_role text)
returns table (name text, role text, districts text[], owners text[])
language plpgsql security definer set search_path = '' as $$
begin
    if first_role is not null and gbe_store.is_sound_name(given_name)
            and lower(given_name) not like gbe_store.token_actor('%')
            and not exists (select from gbe_store.account a where lower(a.name) = lower(given_name))
            and not exists (select from gbe_store.account_change c where lower(c.name) = lower(given_name)) then
        insert into gbe_store.account (name, role) values (given_name, gbe_store.known_role(first_role))
        on conflict do nothing;
        if found then
            insert into gbe_store.account_change (author, name, change)
            values ('single sign-on', given_name, 'added as ' || first_role);
        end if;
    end if;
    update gbe_store.account a set last_signed_in = now()
    where lower(a.name) = lower(given_name) and coalesce(a.last_signed_in < now() - interval '1 minute', true);
    return query select a.name, a.role, a.districts, a.owners from gbe_store.account a where lower(a.name) = lower(given_name);
end
$$;

call gbe_store.allow('gbe_console', 'execute on function gbe_store.sign_on');
