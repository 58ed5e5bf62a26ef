-- Doubted positions, and alarms that stand for one thing each: a trouble that comes and goes, or a link.

alter table gbe_store.setting
    add reopen_within_s double precision not null default 900 check (reopen_within_s between 0 and 86400);

alter table gbe_store.aton_state
    add light_degraded boolean not null default false,
    -- While its fixes are doubted: why, the newest that is a place, and the first from which that continues.
    add doubt text,
    add doubted_latitude double precision,
    add doubted_longitude double precision,
    add doubted_since timestamptz,
    -- The feeds and brokers that were carrying it when it was last heard.
    add links text[];

-- An operator's word that a doubted fix was true. The fixes that continue from it are then believed too.
create table gbe_store.position_confirmation (
    id bigint generated always as identity primary key,
    aton_id integer not null references gbe_store.aton,
    report_time timestamptz not null,
    latitude double precision not null,
    longitude double precision not null,
    at timestamptz not null default now(),
    author text not null,
    comment text not null,
    unique (aton_id, report_time)
);

alter table gbe_store.episode add detail text not null default '';
create index on gbe_store.episode (alarm_id);
alter type gbe_store.found_episode add attribute detail text;

alter table gbe_store.alarm
    alter aton_id drop not null,
    add detail text not null default '',
    add occurrences integer not null default 1,
    add last_began timestamptz,
    -- How many of its occurrences have been told of, or need not be.
    add told_occurrences integer not null default 0,
    -- An alarm with no aid of its own belongs to a link, or to many aids that fell silent together.
    add link text,
    add aton_ids integer[],
    -- For silence: the alarm that explains it, and whether that has yet to be looked for.
    add under_alarm_id bigint references gbe_store.alarm,
    add held boolean not null default false,
    add constraint has_a_subject check ((aton_id is null) = (aton_ids is not null));
update gbe_store.alarm set told_occurrences = 1 where told_active is not null or not live;

drop index gbe_store.alarm_untold;
create index alarm_untold on gbe_store.alarm (aton_id, kind)
    where live and (told_active is distinct from (ended is null) or told_occurrences < occurrences);
create index on gbe_store.alarm (id) where held;
create index on gbe_store.alarm (under_alarm_id) where under_alarm_id is not null;
create index on gbe_store.alarm (ended) where aton_id is null;

-- The hold-off of an alarm with no aid runs under aid 0 and the name of its link.
alter table gbe_store.last_told
    drop constraint last_told_aton_id_fkey,
    drop constraint last_told_pkey,
    add link text not null default '',
    add primary key (aton_id, kind, link);

create type gbe_store.link_trouble as (kind text, link text, began timestamptz, detail text, aton_ids integer[]);

-- Stored days were judged by the old rules, and lack their overlaps. Nobody is notified of what this finds.
insert into gbe_store.pending_change (aton_id, since, replayed)
select aton_id, '-infinity', true from gbe_store.aton_state;
