-- The record of imports, the lists of open faults, and the console's memory of how a layout is read.

create table gbe_store.import (
    id integer primary key,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    kind text not null check (kind in ('register', 'faults', 'out-of-service')),
    file_name text not null,
    -- The SHA-256 of the file, in hexadecimal.
    digest text not null,
    -- NULL until the import is complete, which no other transaction sees.
    added integer,
    changed integer,
    unchanged integer,
    skipped integer,
    undone_at timestamptz,
    undone_by text,
    undo_comment text,
    -- The faults that its rows stand for, changed or not.
    stated_faults integer[] not null default '{}'
);

-- What an import made of a fault, so that it can be undone. Each is a row of gbe_store.fault as JSON.
create table gbe_store.imported_fault (
    import_id integer not null references gbe_store.import,
    fault_id integer not null references gbe_store.fault,
    -- NULL if the import added it.
    former jsonb,
    stored jsonb not null,
    primary key (import_id, fault_id)
);

-- One edition of a list of all the faults that were open at a time. A later import for the same time replaces it.
create table gbe_store.list_edition (
    import_id integer primary key references gbe_store.import,
    list text not null,
    open_at timestamptz not null,
    -- Aids with a row that was skipped as bad. Their faults may be open, though the edition lacks them.
    unread_aids integer[] not null
);

-- A row of such a list, held once for all the editions that have it.
create table gbe_store.listed_row (
    id bigint generated always as identity primary key,
    list text not null,
    aton_id integer not null references gbe_store.aton on delete cascade,
    cells jsonb not null,
    import_ids integer[] not null
);
create index on gbe_store.listed_row (aton_id);

create table gbe_store.upload_layout (
    kind text not null,
    -- The file's headings, without case and punctuation.
    headings text[] not null,
    -- The fields of the upload's form.
    choices jsonb not null,
    file_name text not null,
    author text not null,
    at timestamptz not null default clock_timestamp()
);
