-- The ledger's verdict, stored: each stretch of time in which a monitored function was down or not known.

create table gbe_store.stretch (
    began timestamptz not null,
    ended timestamptz not null check (ended > began),
    aton_id integer not null,
    -- The reported fault behind it, if there is one.
    fault_id integer,
    function text not null,
    -- Light, heel and location have their owed time in gbe_store.day, so `working` is not stored for
    -- them. Any other function has a stretch for all the time in which it was owed.
    state text not null check (state in ('down', 'unknown', 'working', 'discontinued')),
    -- Empty for `working` and `discontinued`.
    cause text not null,
    primary key (aton_id, function, began)
);

alter table gbe_store.day
    -- The parts of off_position_ms and location_unknown_ms that lie in service time. NULL on a day that an
    -- earlier release stored, and whose journal is gone.
    add off_position_service_ms integer,
    add location_unknown_service_ms integer,
    add daymark_down_ms integer not null default 0,
    add daymark_unknown_ms integer not null default 0,
    -- Time in which the daymark was down, while the light was not down and the aid not off position.
    add daymark_only_down_ms integer not null default 0,
    -- Time in which the daymark was down or not known, while the light and the location were neither.
    add daymark_only_lost_ms integer not null default 0;
alter table gbe_store.day
    alter off_position_service_ms set default 0,
    alter location_unknown_service_ms set default 0;

alter table gbe_store.aton
    add racon boolean not null default false,
    add sound_signal boolean not null default false,
    add district text check (district <> '' and length(district) <= 200),
    add owner text check (owner <> '' and length(owner) <= 200);
alter table gbe_store.aton_history
    add racon boolean not null default false,
    add sound_signal boolean not null default false,
    add district text,
    add owner text;

alter table gbe_store.fault drop constraint fault_kind_check, add constraint fault_kind_check check (kind in (
    'unlit', 'light-unreliable', 'off-station', 'missing', 'damaged', 'racon', 'daymark', 'sound-signal', 'ais', 'other'));
