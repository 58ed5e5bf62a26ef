-- Commands to controllers, firmware and its roll-outs, and what the scenarios remember.

create table gbe_store.firmware (
    name text primary key,
    image bytea not null,
    size integer not null generated always as (length(image)) stored,
    sha256 text not null generated always as (encode(sha256(image), 'hex')) stored,
    -- The protocol version of the controllers that it is for. NULL for any.
    controller_version smallint,
    uploaded_by text not null,
    uploaded_at timestamptz not null default now()
);
-- Uncompressed, so that reading a few chunks does not unpack the whole image.
alter table gbe_store.firmware alter image set storage external;

create table gbe_store.rollout (
    id integer generated always as identity primary key,
    firmware text not null references gbe_store.firmware,
    state text not null default 'running' check (state in ('running', 'halted', 'finished', 'cancelled')),
    trial_aids integer not null check (trial_aids > 0),
    soak interval not null check (soak >= '0'),
    restarts_at_once integer not null check (restarts_at_once > 0),
    started_by text not null,
    started_at timestamptz not null default now(),
    -- When the trial was passed, and the rest began.
    widened_at timestamptz,
    changed_at timestamptz not null default now(),
    -- Why it has its state, and who gave it that.
    note text
);

create table gbe_store.rollout_aid (
    rollout_id integer not null references gbe_store.rollout,
    aton_id integer not null references gbe_store.aton,
    place integer not null,
    state text not null check (
        state in ('pending', 'loading', 'loaded', 'activating', 'installed', 'failed', 'skipped')),
    trial boolean not null default false,
    received_bytes integer not null default 0,
    changed_at timestamptz not null default now(),
    note text,
    primary key (rollout_id, aton_id)
);
create index on gbe_store.rollout_aid (rollout_id, state, place);
create unique index one_rollout_at_a_time on gbe_store.rollout_aid (aton_id)
    where state in ('pending', 'loading', 'loaded', 'activating');

create table gbe_store.command (
    id bigint generated always as identity primary key,
    -- What the controller knows it by. Random, since a database restored from a backup gives out ids again.
    token text not null default left(encode(sha256(uuid_send(gen_random_uuid())), 'hex'), 16),
    aton_id integer not null references gbe_store.aton,
    verb text not null,
    arguments text[] not null,
    origin text not null check (origin in ('user', 'gap', 'adrift', 'back on station', 'roll-out')),
    rollout_id integer references gbe_store.rollout,
    asked_by text not null,
    asked_at timestamptz not null default now(),
    expires_at timestamptz,
    state text not null default 'waiting' check (state in ('waiting', 'done', 'failed', 'cancelled', 'expired')),
    offers integer not null default 0,
    last_offered_at timestamptz,
    -- The controller may have acted on it, and has not said so.
    in_doubt boolean not null default false,
    -- How often, since it was cancelled or expired, the controller has been asked whether it did.
    inquiries integer not null default 0,
    open boolean not null generated always as (state = 'waiting' or in_doubt and inquiries < 10) stored,
    cancelled_by text,
    finished_at timestamptz,
    result text
);
create index on gbe_store.command (aton_id, id);
create index command_open on gbe_store.command (aton_id) where open;
create index command_expiring on gbe_store.command (expires_at) where state = 'waiting';

-- Buoys that GBE has seen adrift, and not yet seen back. The intervals are set while one is being hurried.
create table gbe_store.adrift (
    aton_id integer primary key references gbe_store.aton,
    normal_interval_s integer,
    fast_interval_s integer
);

-- Silences that have ended, and have yet to be searched for reports that are missing.
create table gbe_store.ended_silence (
    aton_id integer not null,
    began timestamptz not null,
    ended timestamptz not null,
    primary key (aton_id, began)
);

create type gbe_store.firmware_seen as (aton_id integer, since timestamptz, firmware text);
