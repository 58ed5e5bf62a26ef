-- Whether those to be notified were last told that an alarm is active (true), or over (false).
alter table gbe_store.alarm add told_active boolean;
create index alarm_untold on gbe_store.alarm (aton_id, kind)
    where live and told_active is distinct from (ended is null);

-- When word last went out about each kind of alarm of an aid. The hold-off runs from there.
create table gbe_store.last_told (
    aton_id integer not null references gbe_store.aton,
    kind text not null,
    at timestamptz not null,
    primary key (aton_id, kind)
);

-- The outbox. A row waits here through restarts and failed deliveries.
create table gbe_store.notification (
    id bigint generated always as identity primary key,
    destination text not null,
    alarm_id bigint not null references gbe_store.alarm,
    event jsonb not null,
    queued_at timestamptz not null default now(),
    attempts integer not null default 0,
    last_error text,
    state text not null default 'waiting' check (state in ('waiting', 'delivered', 'given_up')),
    finished_at timestamptz
);
create index on gbe_store.notification (destination, id) where state = 'waiting';
