-- Aids that have been heard, and that the register does not know.

create or replace function gbe_store.save_heard(heard gbe_store.heard_aid[]) returns void
language sql security definer set search_path = '' as $$
    insert into gbe_store.heard_aid as h select * from unnest(heard) order by mmsi
    on conflict (mmsi) do update set
        name = coalesce(excluded.name, h.name), aid_type = coalesce(excluded.aid_type, h.aid_type),
        latitude = coalesce(excluded.latitude, h.latitude), longitude = coalesce(excluded.longitude, h.longitude),
        virtual = case when excluded.aid_type is null then h.virtual else excluded.virtual end,
        first_heard = least(h.first_heard, excluded.first_heard),
        last_heard = greatest(h.last_heard, excluded.last_heard),
        interval_s = coalesce(excluded.interval_s, h.interval_s), sightings = coalesce(excluded.sightings, h.sightings)
$$;

-- Locks the rows, so that a replay and the daemon do not overwrite what the other has added.
create or replace function gbe_store.take_sightings(mmsis integer[]) returns table (mmsi integer, sightings bytea)
language sql security definer set search_path = '' as $$
    select h.mmsi, h.sightings from gbe_store.heard_aid h
    where h.mmsi = any (mmsis) and h.sightings is not null order by h.mmsi for update
$$;

create or replace view gbe.heard_aids as
select mmsi, name, aid_type, latitude, longitude, virtual, first_heard, last_heard, interval_s
from gbe_store.heard_aid h
where not exists (select from gbe_store.aton a where a.mmsi = h.mmsi);

call gbe_store.publish('gbe.heard_aids', 'Aids heard on AIS at least twice that are not in the register.', $$
    mmsi: Its MMSI.
    name: The name it gives. NULL if it has sent no message 21.
    aid_type: Message 21's code for its type.
    latitude: Where it lay for most of the time, in degrees north. Without one it cannot be adopted.
    longitude: In degrees east.
    virtual: Whether it says that it is a virtual aid.
    first_heard: When it was first heard.
    last_heard: When it was last heard.
    interval_s: The usual time between its messages 21, as heard. NULL until two have come within six hours.
$$);

call gbe_store.allow('gbe_daemon', 'execute on function gbe_store.save_heard, gbe_store.take_sightings');
