-- The console's accounts and sign-ins. Passwords are hashed and checked outside the database.

create or replace view gbe.accounts as
select name, role, added_at, last_signed_in, password_hash is not null as has_password, districts, owners
from gbe_store.account;

call gbe_store.publish('gbe.accounts', 'Who may sign in to the console. For administrators only.', $$
    name: The name that signs in, and that the trails carry.
    role: reader, operator or administrator.
    added_at: When the account was added.
    last_signed_in: When it last signed in. With single sign-on, its last request, to the minute.
    has_password: False if only single sign-on can use it.
    districts: The districts whose aids it may change. With no district and no owner, it may change every aid.
    owners: The owners whose aids it may change, besides those.
$$, 'gbe_admin');

create or replace view gbe.account_changes as
select id, at, author, name, change from gbe_store.account_change;

call gbe_store.publish('gbe.account_changes', 'Every change to a console account or an API token. Nobody can edit it.', $$
    id: Rises with each entry.
    at: When it was made.
    author: Who made it.
    name: The account, or token:NAME.
    change: What was done.
$$, 'gbe_admin');

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.account_change
    for each statement execute function gbe_store.refuse_change();

create or replace procedure gbe_store.record_account_change(name text, change text)
language sql as $$
    insert into gbe_store.account_change (author, name, change) values (gbe_store.actor(), name, change)
$$;

create or replace function gbe_store.known_role(role text) returns text
language plpgsql immutable as $$
begin
    if role is null or role not in ('reader', 'operator', 'administrator') then
        raise exception 'the role must be reader, operator or administrator';
    end if;
    return role;
end
$$;

create or replace function gbe_store.is_sound_name(name text) returns boolean
language sql immutable
return coalesce(length(name), 0) between 1 and 64 and name !~ '^\s|\s$|[[:cntrl:]]';

create or replace function gbe_store.account_for_update(wanted_name text) returns gbe_store.account
language plpgsql as $$
declare
    account gbe_store.account;
begin
    select * into account from gbe_store.account a where lower(a.name) = lower(wanted_name) for update;
    if not found then
        raise exception 'there is no account named %', quote_nullable(wanted_name);
    end if;
    return account;
end
$$;

create or replace function gbe.add_account(name text, role text, password_hash text) returns void
language plpgsql security definer set search_path = '' as $$
begin
    if not gbe_store.is_sound_name(name) then
        raise exception 'an account''s name needs 1 to 64 visible characters';
    elsif lower(name) like gbe_store.token_actor('%') then
        raise exception 'an account''s name cannot begin with "token:", which marks a token in the trails';
    end if;
    insert into gbe_store.account (name, role, password_hash)
    values (name, gbe_store.known_role(role), password_hash) on conflict do nothing;
    if not found then
        raise exception 'there is already an account named %', quote_literal(name);
    end if;
    call gbe_store.record_account_change(name, 'added as ' || role);
end
$$;
comment on function gbe.add_account is 'Adds a console account. The password comes as an Argon2 hash, or NULL for none.';

create or replace function gbe.set_account_role(name text, new_role text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    held gbe_store.account := gbe_store.account_for_update(name);
begin
    if gbe_store.known_role(new_role) <> held.role then
        update gbe_store.account set role = new_role where id = held.id;
        call gbe_store.record_account_change(held.name, format('role changed from %s to %s', held.role, new_role));
    end if;
end
$$;
comment on function gbe.set_account_role is 'Gives a console account another role, from its next request on.';

-- Sorted, and each once. An empty name is refused, since leaving it out could leave the account with every aid.
create or replace function gbe_store.sound_names(names text[], what text) returns text[]
language plpgsql immutable as $$
begin
    if exists (select from unnest(names) name where coalesce(name !~ '\S', true)) then
        raise exception 'the name of % cannot be empty', what;
    end if;
    return array(select distinct trim(name) from unnest(names) name order by 1);
end
$$;

create or replace function gbe.limit_account(name text, districts text[], owners text[]) returns void
language plpgsql security definer set search_path = '' as $$
declare
    held gbe_store.account := gbe_store.account_for_update(name);
    new_districts constant text[] := gbe_store.sound_names(districts, 'a district');
    new_owners constant text[] := gbe_store.sound_names(owners, 'an owner');
begin
    if (new_districts, new_owners) <> (held.districts, held.owners) then
        update gbe_store.account set districts = new_districts, owners = new_owners where id = held.id;
        call gbe_store.record_account_change(held.name, coalesce(
            'limited to ' || nullif(gbe_store.own_aids_in_words(new_districts, new_owners), ''), 'no longer limited'));
    end if;
end
$$;
comment on function gbe.limit_account is
    'Lets a console account change only the aids of these districts and of these owners. With neither, it may change all.';

create or replace function gbe.set_account_password(name text, new_hash text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    held gbe_store.account := gbe_store.account_for_update(name);
begin
    update gbe_store.account set password_hash = new_hash where id = held.id;
    delete from gbe_store.sign_in where account_id = held.id;
    delete from gbe_store.sign_in_attempt where name_digest = gbe_store.name_digest(held.name);
    call gbe_store.record_account_change(held.name, case when new_hash is null then 'password removed' else 'password changed' end);
end
$$;
comment on function gbe.set_account_password is 'Gives a console account a new Argon2 hash, or NULL for none, and signs it out everywhere.';

create or replace function gbe.remove_account(name text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    held gbe_store.account := gbe_store.account_for_update(name);
begin
    delete from gbe_store.account where id = held.id;
    call gbe_store.record_account_change(held.name, 'removed');
end
$$;
comment on function gbe.remove_account is 'Removes a console account. Its name stays in the trails.';

create or replace function gbe_store.name_digest(name text) returns bytea
language sql stable
return sha256(convert_to(lower(name), 'UTF8'));

-- Counts an attempt before its password is checked, so that attempts made at once cannot outrun the limits.
-- It gives either how long to wait, or the hash to check, which is NULL for an unknown name.
create or replace function gbe_store.begin_attempt(
    typed_name text, from_address text, out wait interval, out password_hash text
) language plpgsql security definer set search_path = '' as $$
declare
    memory constant interval := '15 minutes';
    digest bytea := gbe_store.name_digest(typed_name);
begin
    call gbe_store.keep_writers_out('sign_in_attempt');
    delete from gbe_store.sign_in_attempt where at <= now() - memory;
    -- The limit on a name alone is the highest, so that one stranger cannot lock a duty officer out.
    select max(oldest.at) + memory - now() into wait
    from (values (5, true, true), (30, false, true), (100, true, false)) as l (most, by_name, by_address),
    lateral (
        select a.at from gbe_store.sign_in_attempt a
        where (not l.by_name or a.name_digest = digest) and (not l.by_address or a.address = from_address)
        order by a.at desc offset l.most - 1 limit 1
    ) oldest;
    if wait is null then
        insert into gbe_store.sign_in_attempt (name_digest, address) values (digest, from_address);
        select a.password_hash into password_hash from gbe_store.account a where lower(a.name) = lower(typed_name);
    end if;
end
$$;

-- False if the password has been changed since its hash was read.
create or replace function gbe_store.sign_in(typed_name text, from_address text, checked_hash text, token bytea)
returns boolean
language plpgsql security definer set search_path = '' as $$
declare
    account_id integer;
begin
    update gbe_store.account a set last_signed_in = now()
    where lower(a.name) = lower(typed_name) and a.password_hash = checked_hash
    returning a.id into account_id;
    if account_id is null then
        return false;
    end if;
    delete from gbe_store.sign_in_attempt
    where name_digest = gbe_store.name_digest(typed_name) and address = from_address;
    delete from gbe_store.sign_in where began < now() - gbe_store.longest_sign_in();
    insert into gbe_store.sign_in (token_digest, account_id) values (token, account_id);
    return true;
end
$$;

create or replace function gbe_store.longest_sign_in() returns interval
language sql immutable
return interval '30 days';

drop function if exists gbe_store.signed_in;
create function gbe_store.signed_in(token bytea, most_idle interval)
returns table (name text, role text, districts text[], owners text[])
language sql security definer set search_path = '' as $$
    with valid as (
        select s.token_digest, s.account_id from gbe_store.sign_in s
        where s.token_digest = token and s.last_seen > now() - most_idle
          and s.began > now() - gbe_store.longest_sign_in()
    ), seen as (
        update gbe_store.sign_in s set last_seen = now() from valid v
        where s.token_digest = v.token_digest and s.last_seen < now() - interval '1 minute'
    )
    select a.name, a.role, a.districts, a.owners from valid v join gbe_store.account a on a.id = v.account_id
$$;

create or replace function gbe_store.sign_out(token bytea) returns void
language sql security definer set search_path = '' as $$
    delete from gbe_store.sign_in where token_digest = token
$$;

call gbe_store.allow('gbe_admin',
    'execute on function gbe.add_account, gbe.set_account_role, gbe.set_account_password, gbe.remove_account',
    'execute on function gbe.limit_account');
call gbe_store.allow('gbe_console',
    'execute on function gbe_store.begin_attempt, gbe_store.sign_in, gbe_store.signed_in, gbe_store.sign_out');
