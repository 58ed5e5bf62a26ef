-- The duty officer's work: acknowledgements that can be handed back, timed silences, and reminders.

create table gbe_store.acknowledgement (
    id bigint generated always as identity primary key,
    alarm_id bigint not null references gbe_store.alarm,
    at timestamptz not null default now(),
    author text not null,
    action text not null check (action in ('acknowledged', 'handed back'))
);
create index on gbe_store.acknowledgement (alarm_id);
create index on gbe_store.acknowledgement (at);
insert into gbe_store.acknowledgement (alarm_id, at, author, action)
select id, acknowledged_at, coalesce(acknowledged_by, ''), 'acknowledged'
from gbe_store.alarm where acknowledged_at is not null order by acknowledged_at, id;

-- What is NULL of aton_id, group and kind matches all. A row changes once at most: when it is ended early.
create table gbe_store.silence (
    id integer generated always as identity primary key,
    aton_id integer references gbe_store.aton,
    "group" text,
    kind text,
    begins timestamptz not null,
    ends timestamptz not null check (ends > begins),
    reason text not null,
    entered_by text not null,
    entered_at timestamptz not null default now(),
    cancelled_at timestamptz,
    cancelled_by text,
    closing_comment text,
    check (num_nonnulls(aton_id, "group", kind) > 0)
);
create index on gbe_store.silence (ends);

alter table gbe_store.alarm
    -- Whether it has lasted under a silence, and so is to be told of when that ends.
    add silenced boolean not null default false,
    -- Reminders count from when it was first told of, was handed back, or came out of a silence.
    add waiting_since timestamptz;
create index on gbe_store.alarm (id) where silenced;
-- Every page of the console counts these.
create index on gbe_store.alarm (id) where acknowledged_at is null and live and under_alarm_id is null;
create index on gbe_store.notification (alarm_id, destination);
