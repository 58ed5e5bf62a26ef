-- Devices that have reported through a telemetry source, and whose serial was not that of exactly one aid.
create table gbe_store.heard_device (
    source text not null,
    -- In lower case.
    device text not null,
    latitude double precision,
    longitude double precision,
    first_heard timestamptz not null,
    last_heard timestamptz not null,
    primary key (source, device)
);

-- Tells this GBE from others at an MQTT broker. A daemon and its standby share it.
create table gbe_store.installation (
    only_row boolean primary key default true check (only_row),
    id text not null default left(gen_random_uuid()::text, 8)
);
insert into gbe_store.installation default values;
