-- Aids that rest on the fault log, and corrections of an entry's past.

-- It says from when there are figures, and so has no history of its own.
alter table gbe_store.aton add logged_since date check (logged_since between '1970-01-01' and '2099-12-31');

-- Each value of an entry's past that a correction replaced, with the time for which it had held.
create table gbe_store.aton_correction (
    id bigint generated always as identity primary key,
    aton_id integer not null references gbe_store.aton,
    corrected_at timestamptz not null,
    corrected_by text not null,
    column_name text not null,
    valid_from timestamptz not null,
    valid_until timestamptz not null,
    old_value text,
    new_value text
);
create index on gbe_store.aton_correction (aton_id);

-- It gains an argument.
drop function if exists gbe_store.enter_aids(jsonb, boolean, boolean, text, text[]);
drop procedure if exists gbe_store.enter_aid(text, jsonb, text);
