-- An unregistered aid's place and interval are measured over all the time in which it has been heard.

alter table gbe_store.heard_aid
    add column interval_s integer,
    -- A bounded sample of its reports, as gbe/sources/ais/sightings.py encodes it.
    add column sightings bytea;
