-- Trackers and sensors that report, and that the register does not know.

-- Keeps only the `most` of each source that were heard last.
create or replace function gbe_store.save_heard_devices(heard gbe_store.heard_device[], most integer) returns void
language sql security definer set search_path = '' as $$
    insert into gbe_store.heard_device as h select * from unnest(heard) order by source, device
    on conflict (source, device) do update set
        latitude = coalesce(excluded.latitude, h.latitude), longitude = coalesce(excluded.longitude, h.longitude),
        first_heard = least(h.first_heard, excluded.first_heard),
        last_heard = greatest(h.last_heard, excluded.last_heard);
    delete from gbe_store.heard_device
    where (source, device) in (
        select source, device
        from (select source, device, row_number() over (partition by source order by last_heard desc) as place
              from gbe_store.heard_device where source in (select source from unnest(heard))) ranked
        where place > most);
$$;

create or replace view gbe.heard_devices as
select h.source || ':' || h.device as serial, h.latitude, h.longitude, h.first_heard, h.last_heard,
       array_to_string(a.numbers, ', ') as claimed_by
from gbe_store.heard_device h
left join (select lower(serial collate "C") as serial, array_agg(number order by number) as numbers
           from gbe_store.aton where not retired and serial like '%:%' group by 1) a
    on a.serial = lower((h.source || ':' || h.device) collate "C")
where cardinality(a.numbers) is distinct from 1;

call gbe_store.publish('gbe.heard_devices', 'Telemetry devices whose reports belong to no aid: the latest 1,000 of each source.', $$
    serial: SOURCE:DEVICE, as the register needs it.
    latitude: Of its latest fix, in degrees north. NULL if it has given none.
    longitude: In degrees east.
    first_heard: When it was first heard.
    last_heard: When it was last heard.
    claimed_by: The aids that have this serial in different letter case, of which none gets its reports. Otherwise NULL.
$$);

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.save_heard_devices', 'select on gbe_store.installation');
