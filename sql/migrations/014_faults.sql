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
    comment text not null default ''
);
create index on gbe_store.fault (aton_id, began);
create index on gbe_store.fault (aton_id) where ended is null and not withdrawn;
