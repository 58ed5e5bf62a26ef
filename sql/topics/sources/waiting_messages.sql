-- Telemetry that waits for an aid to have its device. gbe/sources/telemetry/waiting.py hands it over.

-- Keeps the `most` latest messages of each source, and none that arrived before `oldest`.
create or replace function gbe_store.save_waiting_messages(
    sources text[], serials text[], sent timestamptz[], arrived timestamptz[], messages bytea[], most integer, oldest timestamptz
) returns void
language sql security definer set search_path = '' as $$
    insert into gbe_store.waiting_message (source, serial, sent, arrived, message)
    select * from unnest(sources, serials, sent, arrived, messages);
    delete from gbe_store.waiting_message w where w.arrived < oldest;
    delete from gbe_store.waiting_message w
    using (select source, (select id from gbe_store.waiting_message where source = s.source order by id desc offset most limit 1)
           from (select distinct unnest(sources)) as s (source) offset 0) as surplus (source, last_id)
    where w.source = surplus.source and w.id <= surplus.last_id;
$$;

create or replace function gbe_store.waiting_serials() returns text[]
language sql stable security definer set search_path = ''
return array(select distinct serial from gbe_store.waiting_message);

-- Those of some devices that were sent while an aid had the device, or shortly before. A new aid has its device from
-- when it was added, so that what the device said in the workshop does not become the aid's past.
create or replace function gbe_store.claimed_messages(serials text[], shortly_ms integer)
returns table (id bigint, source text, serial text, arrived timestamptz, message bytea)
language sql stable security definer set search_path = '' as $$
    with held as materialized (
        select lower(h.serial) as serial,
               range_agg(tstzrange(lower(h.span) - shortly_ms * interval '1 ms', upper(h.span))) as spans
        from gbe_store.identities_held() h where lower(h.serial) in (select unnest(serials)) and not isempty(h.span) group by 1)
    select w.id, w.source, w.serial, w.arrived, w.message
    from gbe_store.waiting_message w join held using (serial) where held.spans @> w.sent order by w.id
$$;

create or replace function gbe_store.forget_waiting_messages(ids bigint[]) returns void
language sql security definer set search_path = '' as $$
    delete from gbe_store.waiting_message where id = any (ids)
$$;

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.save_waiting_messages, gbe_store.waiting_serials',
    'execute on function gbe_store.claimed_messages, gbe_store.forget_waiting_messages');
