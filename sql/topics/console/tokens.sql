-- The API's tokens. They are made and hashed outside the database.

create or replace view gbe.api_tokens as
select name, role, added_at, added_by, last_used, revoked_at, revoked_by, expires_at, districts, owners
from gbe_store.api_token;

call gbe_store.publish('gbe.api_tokens', 'The tokens of the API, revoked ones included. For administrators only.', $$
    name: What it is for. The trails carry it as token:NAME.
    role: reader, operator or administrator.
    added_at: When it was made.
    added_by: By whom.
    last_used: When it was last used, to the minute.
    revoked_at: When it was revoked. NULL if it was not.
    revoked_by: By whom.
    expires_at: When it stops working by itself. NULL for never.
    districts: The districts whose aids it may change. With no district and no owner, it may change every aid.
    owners: The owners whose aids it may change, besides those.
$$, 'gbe_admin');

create or replace function gbe_store.token_actor(name text) returns text
language sql immutable
return 'token:' || name;

drop function if exists gbe.add_api_token(text, text, bytea);
create or replace function gbe.add_api_token(
    name text, role text, digest bytea, expires_at timestamptz = null, districts text[] = '{}', owners text[] = '{}'
) returns void
language plpgsql security definer set search_path = '' as $$
begin
    if not gbe_store.is_sound_name(name) then
        raise exception 'a token''s name needs 1 to 64 visible characters';
    elsif role is null or role not in ('reader', 'operator', 'administrator') then
        raise exception 'a token''s role must be reader, operator or administrator';
    elsif expires_at <= now() then
        raise exception 'a token must expire in the future';
    end if;
    districts := gbe_store.sound_names(districts, 'a district');
    owners := gbe_store.sound_names(owners, 'an owner');
    insert into gbe_store.api_token (name, role, digest, added_by, expires_at, districts, owners)
    values (name, role, digest, gbe_store.actor(), expires_at, districts, owners) on conflict do nothing;
    if not found then
        raise exception 'there is already a token named %', quote_literal(name)
            using hint = 'Revoke it first, or choose another name.';
    end if;
    call gbe_store.record_account_change(gbe_store.token_actor(name), concat(
        'added as ', role, ', limited to ' || nullif(gbe_store.own_aids_in_words(districts, owners), ''),
        ', until ' || gbe_store.time_in_words(expires_at)));
end
$$;
comment on function gbe.add_api_token is 'Adds a token of the API. It comes as its SHA-256 digest.';

create or replace function gbe.revoke_api_token(name text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    held_name text;
begin
    update gbe_store.api_token t set revoked_at = now(), revoked_by = gbe_store.actor()
    where lower(t.name) = lower(revoke_api_token.name) and t.revoked_at is null
    returning t.name into held_name;
    if not found then
        raise exception 'there is no token named % that is still valid', quote_nullable(name);
    end if;
    call gbe_store.record_account_change(gbe_store.token_actor(held_name), 'revoked');
end
$$;
comment on function gbe.revoke_api_token is 'Ends a token, from its next request on. Its name stays in the trails.';

drop function if exists gbe_store.token_holder;
create function gbe_store.token_holder(given_digest bytea)
returns table (name text, role text, districts text[], owners text[])
language sql security definer set search_path = '' as $$
    with used as (
        update gbe_store.api_token t set last_used = now()
        where t.digest = given_digest and t.revoked_at is null and coalesce(t.expires_at > now(), true)
          and coalesce(t.last_used < now() - interval '1 minute', true)
    )
    select gbe_store.token_actor(t.name), t.role, t.districts, t.owners from gbe_store.api_token t
    where t.digest = given_digest and t.revoked_at is null and coalesce(t.expires_at > now(), true)
$$;

call gbe_store.allow('gbe_admin', 'execute on function gbe.add_api_token, gbe.revoke_api_token');
call gbe_store.allow('gbe_console', 'execute on function gbe_store.token_holder');
