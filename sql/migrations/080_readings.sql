-- What is left of an aid's readings once the journal of their day has been dropped.
create table gbe_store.reading_day (
    aton_id integer not null references gbe_store.aton,
    date date not null,
    lowest double precision not null,
    highest double precision not null,
    mean double precision not null,
    readings integer not null,
    name text not null,
    primary key (aton_id, date, name)
);
