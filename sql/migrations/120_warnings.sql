-- The navigational warnings and cancellations that people have sent.
create table gbe_store.warning (
    id integer generated always as identity primary key,
    aton_id integer not null references gbe_store.aton,
    is_cancellation boolean not null,
    series text not null,
    year integer not null,
    serial integer not null check (serial > 0),
    issued_at timestamptz not null,
    text text not null,
    sea_area text,
    -- The warning that it cancels or replaces.
    cancels_id integer references gbe_store.warning,
    -- What it warns of: kinds of fault, or "discontinued".
    troubles text[] not null,
    fault_ids integer[] not null,
    alarm_ids bigint[] not null,
    -- The aid as it was then. What has been published must not change when the register does.
    aid_number text not null,
    aid_name text not null,
    locality text,
    latitude double precision not null,
    longitude double precision not null,
    floating boolean not null,
    lit boolean not null,
    -- It was entered by mistake, and never sent.
    withdrawn boolean not null default false,
    unique (series, year, serial),
    check (cancels_id is not null or not is_cancellation)
);
create index on gbe_store.warning (aton_id);
create unique index on gbe_store.warning (cancels_id) where not withdrawn;

-- The trail.
create table gbe_store.warning_change (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    warning_id integer not null references gbe_store.warning,
    aton_id integer not null references gbe_store.aton,
    action text not null check (action in ('issued', 'replaced', 'cancelled', 'corrected', 'withdrawn', 'restored')),
    before jsonb not null,
    after jsonb not null,
    comment text not null
);
create index on gbe_store.warning_change (warning_id, id);
create index on gbe_store.warning_change ((before ->> 'reference')) where before ? 'reference';
