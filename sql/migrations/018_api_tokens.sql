-- The API's tokens, and accounts that only single sign-on can use.

-- Only a digest of each token is kept, so a copy of the database lets nobody in.
create table gbe_store.api_token (
    id integer generated always as identity primary key,
    name text not null,
    role text not null check (role in ('reader', 'operator')),
    digest bytea not null unique check (length(digest) = 32),
    added_at timestamptz not null default now(),
    added_by text not null,
    last_used timestamptz,
    revoked_at timestamptz,
    revoked_by text
);
-- A token's successor may take its name, so that the trails go on under it.
create unique index on gbe_store.api_token (lower(name)) where revoked_at is null;

alter table gbe_store.account alter password_hash drop not null;
