-- Register entries that hold from a time that people give, and the trails of the register and of time out of service.

alter table gbe_store.aton
    -- The exact time for which the aid was added, if one was given. `established` is its date.
    add established_at timestamptz,
    -- Whether the import that added it was undone. The row stays, because aids are never deleted.
    add undone boolean not null default false;

-- An aid's first entry is its row of aton_history at -infinity. These are the later ones, each with only the
-- columns that it states. The other rows of aton_history are derived from them.
create table gbe_store.aton_entry (
    id bigint generated always as identity primary key,
    aton_id integer not null references gbe_store.aton,
    valid_from timestamptz not null check (isfinite(valid_from)),
    columns jsonb not null,
    entered_by text not null,
    -- Before valid_from if the entry was planned.
    entered_at timestamptz not null,
    unique (aton_id, valid_from)
);

alter table gbe_store.aton_history
    add entry_id bigint,
    add entered_at timestamptz,
    add heel_sensor_is_default boolean not null default false,
    -- In a first entry, the import that added the aid.
    add import_id integer;

-- Earlier releases did not record whether a past heel_sensor was stated. One that equals its default is taken for that.
update gbe_store.aton_history h
set entered_at = nullif(h.valid_from, '-infinity'), heel_sensor_is_default = case
    when exists (select from gbe_store.aton_history later where later.aton_id = h.aton_id and later.valid_from > h.valid_from)
    then h.heel_sensor = (h.floating and h.serial is not null) else a.heel_sensor is null end
from gbe_store.aton a where a.id = h.aton_id;

insert into gbe_store.aton_entry (aton_id, valid_from, columns, entered_by, entered_at)
select aton_id, valid_from,
       (select coalesce(jsonb_object_agg(key, value), '{}') from jsonb_each(state) where value <> previous -> key),
       changed_by, valid_from
from (select h.*, s.state, lag(s.state) over (partition by aton_id order by valid_from) as previous
      from gbe_store.aton_history h, lateral (
          select to_jsonb(h) - '{valid_from,changed_by,entered_at,heel_sensor_is_default}'::text[]
                 || case when heel_sensor_is_default then '{"heel_sensor": null}' else '{}'::jsonb end) as s (state)) h
where isfinite(valid_from) order by valid_from;

update gbe_store.aton_history h set entry_id = e.id
from gbe_store.aton_entry e where (e.aton_id, e.valid_from) = (h.aton_id, h.valid_from);

-- The register's trail.
create table gbe_store.aton_change (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    aton_id integer not null references gbe_store.aton,
    action text not null check (action in ('changed', 'corrected', 'withdrawn', 'undone')),
    -- The time of the entry. NULL if it holds from the start, or has only columns without a history.
    valid_from timestamptz,
    -- The earliest time whose figures it can move.
    bears_from timestamptz not null,
    before jsonb not null,
    after jsonb not null,
    comment text not null default '',
    import_id integer
);
create index on gbe_store.aton_change (aton_id, id);

insert into gbe_store.aton_change (at, author, aton_id, action, valid_from, bears_from, before, after)
select e.valid_from, e.entered_by, e.aton_id, 'changed', e.valid_from, e.valid_from,
       (select jsonb_object_agg(key, to_jsonb(h) -> key) from jsonb_object_keys(e.columns) key), e.columns
from gbe_store.aton_entry e
cross join lateral (select * from gbe_store.aton_history h where h.aton_id = e.aton_id and h.valid_from < e.valid_from
                    order by h.valid_from desc limit 1) h
where e.columns <> '{}'
union all
select corrected_at, corrected_by, aton_id, 'corrected', null, '-infinity',
       jsonb_object_agg(column_name, old_value), jsonb_object_agg(column_name, new_value)
from gbe_store.aton_correction group by corrected_at, corrected_by, aton_id
order by 1;

-- Each row that gbe_store.aton has held, without its key. An edited download is compared with these.
create table gbe_store.aton_former (
    aton_id integer not null,
    fingerprint text not null,
    columns jsonb not null,
    primary key (aton_id, fingerprint)
);

-- What an import replaced, for undoing it.
create table gbe_store.aton_undo (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    import_id integer not null,
    aton_id integer not null,
    -- The entry's time. NULL for the columns that have no history.
    valid_from timestamptz,
    -- NULL if there was no entry at that time.
    columns jsonb
);
create index on gbe_store.aton_undo (import_id);

-- The times at which something that was planned for an aid takes effect.
create table gbe_store.due_plan (
    at timestamptz not null,
    aton_id integer not null,
    primary key (at, aton_id)
);

-- gbe_store.out_of_service holds only the records in force. This trail keeps the rest.
create table gbe_store.out_of_service_change (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    period_id integer not null,
    aton_id integer not null references gbe_store.aton,
    action text not null check (action in ('added', 'changed', 'withdrawn', 'undone')),
    -- The time whose figures it can move.
    bears_from timestamptz not null,
    bears_until timestamptz not null,
    -- The whole record, or NULL where there was none.
    before jsonb,
    after jsonb,
    comment text not null,
    import_id integer
);
create index on gbe_store.out_of_service_change (aton_id, id);

insert into gbe_store.out_of_service_change (at, author, period_id, aton_id, action, bears_from, bears_until, after, comment)
select entered_at, entered_by, id, aton_id, 'added', began, coalesce(ended, 'infinity'), to_jsonb(o), reason
from gbe_store.out_of_service o order by id;

-- An alarm outlives a record that is withdrawn.
alter table gbe_store.alarm drop constraint alarm_out_of_service_id_fkey;

-- These gain arguments, or have no job any more.
drop function if exists gbe_store.enter_aids(jsonb, boolean, boolean, text, text[], boolean);
drop procedure if exists gbe_store.enter_aid(text, jsonb, text, boolean);
drop procedure if exists gbe_store.stage_entries(jsonb, text[]);
drop procedure if exists gbe_store.check_identities();
drop procedure if exists gbe_store.store_entries();
drop procedure if exists gbe_store.check_statuses();
drop procedure if exists gbe_store.store_statuses();
drop function if exists gbe_store.status_time_problem(integer, timestamptz);

-- A new value for the entry of an aid at a time. NULL columns remove the entry.
create type gbe_store.entry_write as (aton_id integer, valid_from timestamptz, columns jsonb);
