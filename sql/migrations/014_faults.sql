-- The fault log: what people have reported of aids.

create table gbe_store.fault (
    id integer generated always as identity primary key,
    aton_id integer not null references gbe_store.aton,
    kind text not null
        check (kind in ('unlit', 'light-unreliable', 'off-station', 'missing', 'damaged', 'racon', 'other')),
    last_seen_working timestamptz check (last_seen_working <= began),
    began timestamptz not null,
    ended timestamptz check (ended >= began),
    reported timestamptz,
    withdrawn boolean not null default false,
    source text,
    comment text not null default '',
    -- Its id in the file that it was imported from.
    external_id text,
    -- What that file last said of it. An import applies only what differs, so changes made here survive.
    as_imported jsonb
);
create index on gbe_store.fault (aton_id, began);
create index on gbe_store.fault (aton_id) where ended is null and not withdrawn;

-- The trail.
create table gbe_store.fault_change (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    fault_id integer not null references gbe_store.fault,
    action text not null check (action in ('added', 'ended', 'changed', 'withdrawn', 'restored')),
    before jsonb not null,
    after jsonb not null,
    comment text not null,
    -- Days that it should have changed and could not, since their journal is gone.
    days_kept date[] not null
);
create index on gbe_store.fault_change (fault_id, id);
