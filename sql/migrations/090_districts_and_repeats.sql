-- Accounts and tokens that change only their own aids, tokens that expire, and requests that are applied once.

-- With both lists empty, every aid is its own.
alter table gbe_store.account
    add column districts text[] not null default '{}',
    add column owners text[] not null default '{}';

alter table gbe_store.api_token
    add column districts text[] not null default '{}',
    add column owners text[] not null default '{}',
    add column expires_at timestamptz;

-- The forms and API calls that have been applied, so that a repeat gets the first answer and changes nothing.
create table gbe_store.applied_request (
    actor text not null,
    key_digest bytea not null,
    request_digest bytea not null,
    at timestamptz not null default now(),
    answer bytea,
    primary key (actor, key_digest)
);
create index on gbe_store.applied_request (at);

-- A row for each thing that has been edited in the console. Two edits of one thing take turns by locking it.
create table gbe_store.edit_turn (
    subject_digest bytea primary key
);
