-- Uneventful logged days, stored without a row for each. See sql/topics/tracking/quiet_days.sql.

-- The hours in which a light is owed on each day of a year, at one place.
create table gbe_store.light_year (
    -- A digest of all that the rest follows from, so a row never changes. Aids with the same hours share it.
    id uuid primary key,
    light_mode text not null,
    new_year date not null,
    -- From each of these days on, midnight comes so many seconds before UTC's.
    offset_from date[] not null,
    offset_s integer[] not null,
    -- Ten bytes for each day, and for the next New Year's Day. gbe/accounting/light_years.py says what they hold.
    days bytea not null
);
-- A row is large enough for PostgreSQL to compress its values or store them apart, and so to fetch them for each day read.
alter table gbe_store.light_year
    alter days set storage plain, alter offset_from set storage plain, alter offset_s set storage plain;

-- Those days of a year on which an aid rested on the fault log from midnight to midnight, and had no fault.
create table gbe_store.quiet_year (
    aton_id integer not null,
    year integer not null,
    light_year uuid not null references gbe_store.light_year,
    floating boolean not null,
    days datemultirange not null,
    -- The totals of those days, which a trigger keeps. The bits are those of gbe_store.sums.
    month_bits integer,
    day_count integer,
    length_ms bigint,
    service_ms bigint,
    primary key (aton_id, year, light_year, floating)
);
create index on gbe_store.quiet_year (year);

-- Every date that is in some quiet year. Joining it turns those into days, and lets a condition on the date come first.
create table gbe_store.quiet_date (
    date date primary key,
    year integer not null generated always as (date_part('year', date)) stored
);
create index on gbe_store.quiet_date (year);

-- The topics make anew the functions that take this type.
set local client_min_messages = warning;
drop type gbe_store.quiet_days cascade;
-- Such days in a row, within one year. `new_light_year` is NULL if that light year is stored, or comes with another run.
create type gbe_store.quiet_days as (
    aton_id integer, first_day date, last_day date, floating boolean, light_year uuid, new_light_year gbe_store.light_year
);

-- The range, if any aid has quiet days in it.
alter type gbe_store.cover add attribute quiet daterange;
