-- Years of logged days, stored at once.

-- As in the journal: aids are retired and never deleted, and the check costs as much as the row.
alter table gbe_store.day drop constraint day_aton_id_fkey;

-- Whole days in a row on which a logged aid had no fault. Times are Unix milliseconds, and 0 for none.
create type gbe_store.quiet_days as (
    aton_id integer, first_day date, light_mode text, floating boolean,
    length_ms integer[], service_ms integer[], dark_end_ms bigint[], dark_start_ms bigint[]
);

-- A save leaves alone what is stored from `until` on.
alter type gbe_store.rewrite add attribute until timestamptz;

-- When a command last brought every logged aid up to the present, for want of a daemon.
alter table gbe_store.setting add logged_to timestamptz;
