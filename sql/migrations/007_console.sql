-- Who may use the console, and who is signed in.

create table gbe_store.account (
    id integer generated always as identity primary key,
    name text not null,
    role text not null check (role in ('reader', 'operator', 'administrator')),
    password_hash text not null check (password_hash like '$argon2%'),
    added_at timestamptz not null default now(),
    last_signed_in timestamptz
);
create unique index on gbe_store.account (lower(name));

create table gbe_store.account_change (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    name text not null,
    change text not null
);

-- Only a digest of each cookie is kept, so a copy of the database signs nobody in.
create table gbe_store.sign_in (
    token_digest bytea primary key,
    account_id integer not null references gbe_store.account on delete cascade,
    began timestamptz not null default now(),
    last_seen timestamptz not null default now()
);

-- Attempts that failed or are under way. The name is a digest, because people type passwords there.
create table gbe_store.sign_in_attempt (
    at timestamptz not null default now(),
    name_digest bytea not null,
    address text not null
);
