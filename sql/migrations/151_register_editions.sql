-- What each dated import of the register listed, so that an edition which comes late can be fitted in before it.

create table gbe_store.register_edition (
    id integer generated always as identity primary key,
    -- NULL if the rows came from no file.
    import_id integer references gbe_store.import,
    at timestamptz not null,
    -- The aids that it listed as being there.
    numbers text[] not null,
    -- Whether the aids that it lacked were to be retired: all of them, or those of a district or a group.
    retires_missing boolean not null,
    district text,
    "group" text
);
