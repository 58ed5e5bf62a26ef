-- Jobs, the causes of outages, and inspections.

create table gbe_store.cause (
    id integer generated always as identity primary key,
    name text not null,
    -- It is no longer offered. The outages that have it keep it.
    withdrawn boolean not null default false
);
create unique index on gbe_store.cause (lower(name));
insert into gbe_store.cause (name) values
    ('Battery'), ('Solar panel or charger'), ('Mains power'), ('Lamp or lantern'), ('Flasher or controller'), ('Mooring'),
    ('Collision'), ('Ice'), ('Storm or lightning'), ('Birds or fouling'), ('Vandalism or theft'), ('No fault found'), ('Other');

-- What people have entered of a fault or an alarm, a row for each field. Nothing is overwritten: the latest entry stands.
create table gbe_store.job_entry (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    -- The trouble as the author saw it. An entry made on a fault has only aton_id and fault_ids.
    aton_id integer references gbe_store.aton,
    alarm_id bigint references gbe_store.alarm,
    kind text,
    span tstzrange,
    fault_ids integer[] not null,
    field text not null check (field in ('assigned_to', 'due', 'cause', 'work_done')),
    former text,
    -- NULL withdraws it. For a cause it is the name at that time.
    value text,
    cause_id integer references gbe_store.cause,
    comment text not null
);
create index on gbe_store.job_entry (aton_id);
create index on gbe_store.job_entry (alarm_id);
create index on gbe_store.alarm (aton_id, kind);

create table gbe_store.inspection (
    id integer generated always as identity primary key,
    aton_id integer not null references gbe_store.aton,
    date date not null,
    inspector text,
    note text,
    withdrawn boolean not null default false,
    -- The imports that have a row for it, changed or not.
    import_ids integer[] not null default '{}'
);
create unique index on gbe_store.inspection (aton_id, date) where not withdrawn;

create table gbe_store.inspection_interval (
    aton_id integer unique references gbe_store.aton,
    category smallint unique check (category between 1 and 3),
    -- Such as "12 months", or "never".
    every text not null,
    check (num_nonnulls(aton_id, category) = 1)
);

-- The trail of inspections, their intervals and the list of causes.
create table gbe_store.work_change (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    aton_id integer references gbe_store.aton,
    subject text not null,
    inspection_id integer references gbe_store.inspection,
    action text not null check (action in ('added', 'changed', 'withdrawn', 'restored')),
    before jsonb not null,
    after jsonb not null,
    comment text not null,
    import_id integer references gbe_store.import
);
create index on gbe_store.work_change (aton_id);

alter table gbe_store.import drop constraint import_kind_check,
    add check (kind in ('register', 'faults', 'out-of-service', 'inspections'));
