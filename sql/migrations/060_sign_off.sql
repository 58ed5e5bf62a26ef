-- Years that have been signed off. Rows are only ever added to these tables.

create table gbe_store.sign_off (
    id integer generated always as identity primary key,
    year integer not null,
    signed_at timestamptz not null default clock_timestamp(),
    signed_by text not null,
    comment text not null,
    -- The first day that the signed figures cover. It lies two years earlier if there is a three-year figure.
    first_day date not null,
    rules jsonb not null,
    -- The rows of gbe.sign_off_concerns when it was signed.
    concerns jsonb not null,
    -- For each trail, the ids of the entries that the signed figures reflect, as the text of an int8multirange.
    -- A time would not do: an entry can be made before the signature, and committed after it.
    reflected jsonb not null
);

create table gbe_store.sign_off_withdrawal (
    sign_off_id integer primary key references gbe_store.sign_off,
    at timestamptz not null default clock_timestamp(),
    author text not null,
    comment text not null
);

create table gbe_store.signed_figure (
    sign_off_id integer not null references gbe_store.sign_off,
    period text not null,
    kind text not null,
    -- The number of an aid or a line, or the name of a total.
    subject text not null,
    -- A monitored function, or `overall`.
    function text not null,
    name text not null,
    category smallint,
    "group" text,
    availability double precision,
    worst_case double precision,
    verdict text,
    -- The whole row that these were taken from, with the durations behind them.
    all_columns jsonb not null,
    primary key (sign_off_id, period, kind, subject, function)
);

-- Sessions that spoke of a signed year after it was signed: a row for each aid and year in each batch.
-- The journal could not tell this later, because it is dropped in time.
create table gbe_store.late_sessions (
    at timestamptz not null default clock_timestamp(),
    aton_id integer not null,
    replayed boolean not null,
    sessions integer not null,
    first_report timestamptz not null,
    last_report timestamptz not null
);
