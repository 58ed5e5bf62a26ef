-- The steps of a repair, as operators enter them. They hang on the alarm, which outlives re-accounting.
-- Nothing is overwritten: the latest entry of each milestone stands, and one without a time withdraws it.
create table gbe_store.milestone (
    id bigint generated always as identity primary key,
    alarm_id bigint not null references gbe_store.alarm,
    milestone text not null check (milestone in ('responded', 'departed', 'arrived', 'repaired')),
    at timestamptz,
    author text not null,
    entered_at timestamptz not null default now()
);
create index on gbe_store.milestone (alarm_id);

-- Most episodes are silences and heel alerts, which reliability figures pass over.
create index episode_of_failure on gbe_store.episode (began) where kind in ('light_down', 'off_position');
