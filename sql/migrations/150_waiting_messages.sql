-- Telemetry from a time when, by the register, no aid had the device. It waits for the register to be put right.

create table gbe_store.waiting_message (
    id bigint generated always as identity primary key,
    source text not null,
    -- SOURCE:DEVICE, in lower case.
    serial text not null,
    -- Its own time if that can be trusted, and else its arrival.
    sent timestamptz not null,
    arrived timestamptz not null,
    -- The body, with what its transport said of it, in MessagePack.
    message bytea not null
);
create index on gbe_store.waiting_message (source, id);
