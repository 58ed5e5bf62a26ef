-- More of what an aid is, and entries that hold from a time that people give.

alter table gbe_store.aton
    -- Before this date the aid did not exist. Like logged_since, it has no history of its own.
    add established date check (established between '1000-01-01' and '2099-12-31'),
    -- The first and the last day of each year on which the light is owed, such as 04-20..11-14.
    add light_season text check (light_season ~ '^[0-9]{2}-[0-9]{2}[.][.][0-9]{2}-[0-9]{2}$'),
    add flat_volts double precision check (flat_volts > 0 and flat_volts <= 1000),
    add ais_weather boolean not null default false;
alter table gbe_store.aton_history
    add light_season text,
    add flat_volts double precision,
    add ais_weather boolean not null default false;
