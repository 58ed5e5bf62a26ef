-- Leading lines, corrections, and the sums that long periods are read from.

create table gbe_store.figure_rule (
    only_row boolean primary key default true check (only_row),
    discontinued_time text not null default 'left-out' check (discontinued_time in ('left-out', 'down'))
);
insert into gbe_store.figure_rule default values;

-- Ids count downwards, so that one subject_id can name either an aid or a line.
create table gbe_store.leading_line (
    id integer generated always as identity (start with -1 increment by -1) primary key,
    number text not null unique check (number <> '' and length(number) <= 64),
    name text not null check (name <> '' and length(name) <= 200),
    category smallint check (category between 1 and 3),
    "group" text check ("group" <> '' and length("group") <= 200),
    members integer[] not null check (cardinality(members) >= 2)
);

-- The trails -----------------------------------------------------------------------------------------

create table gbe_store.correction (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    -- NULL for GBE's own uptime.
    aton_id integer references gbe_store.aton,
    date date not null,
    field text not null,
    measured_ms bigint,
    old_ms bigint,
    new_ms bigint,
    comment text not null
);
create index on gbe_store.correction (aton_id, date);

create table gbe_store.rule_change (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    subject text not null,
    old_value text,
    new_value text
);

create index on gbe_store.day (date) where needs_review;

-- Sums -----------------------------------------------------------------------------------------------

-- All that a ratio needs to know of some days, corrections applied. Whole numbers are exact in double
-- precision up to 285,000 years of milliseconds, and add up much faster than bigint, whose sum is numeric.
create type gbe_store.sums as (
    -- A bit for each month of the year that has data, and one for each year, modulo three.
    month_bits integer,
    year_bits integer,
    days double precision,
    monitored_ms double precision,
    service_ms double precision,
    light_down_ms double precision,
    light_unknown_ms double precision,
    heel_service_ms double precision,
    heel_alert_ms double precision,
    heel_unknown_ms double precision,
    floating_ms double precision,
    off_position_ms double precision,
    location_unknown_ms double precision,
    no_contact_ms double precision,
    seasonal_ms double precision,
    discontinued_ms double precision,
    discontinued_service_ms double precision,
    discontinued_floating_ms double precision,
    location_sessions double precision,
    no_fix_sessions double precision,
    gprs_sum double precision,
    gprs_days double precision,
    ais_sum double precision,
    ais_days double precision,
    corrected_days double precision,
    review_days double precision
);

-- A month or a year of an aid or a line, as far as last_day. See sql/topics/42_stored_sums.sql.
create table gbe_store.period_sum (
    subject_id integer not null,
    period text collate "C" not null,
    first_day date not null,
    last_day date not null,
    like gbe_store.sums,
    primary key (subject_id, period, first_day)
);

-- Days that have changed since they were summed. It has no unique key, so that no writer waits for another.
create table gbe_store.stale_day (
    aton_id integer not null,
    date date not null
);
create index on gbe_store.stale_day (aton_id, date);
insert into gbe_store.stale_day select aton_id, date from gbe_store.day;

-- Only days before the horizon are summed. Whoever writes period_sum first updates this row, as a lock.
create table gbe_store.summing (
    only_row boolean primary key default true check (only_row),
    horizon date not null
);
insert into gbe_store.summing (horizon) values (current_date - 2);
