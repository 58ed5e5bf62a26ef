-- Where each gnss_trouble alarm lies. tracking/link_alarms.sql raises and ends them.

-- The circle about the aids' mean position that holds them all. It is worked out on a sphere, from unit vectors.
create or replace function gbe_store.area_of(aton_ids integer[])
returns table (latitude double precision, longitude double precision, radius_m double precision)
language sql stable security definer set search_path = '' as $$
    with aid as (
        select cosd(a.latitude) * cosd(a.longitude) as x, cosd(a.latitude) * sind(a.longitude) as y, sind(a.latitude) as z
        from gbe_store.aton a where a.id = any (aton_ids)
    ), centre as (
        select atan2d(avg(z), sqrt(avg(x) ^ 2 + avg(y) ^ 2)) as north, atan2d(avg(y), avg(x)) as east from aid
    )
    select north, east,
           ceil(6371000 * acos(least(min(cosd(north) * (x * cosd(east) + y * sind(east)) + z * sind(north)), 1)))
    from centre, aid group by north, east
$$;

create or replace function gbe_store.describe_gnss_trouble(aton_ids integer[]) returns text
language sql stable as $$
    select format('%s aids within %s km of %s° %s %s° %s have lost their fix or are doubted: %s%s',
                  cardinality(aton_ids), greatest(ceil(radius_m / 1000), 1),
                  round(abs(latitude)::numeric, 2), case when latitude < 0 then 'S' else 'N' end,
                  round(abs(longitude)::numeric, 2), case when longitude < 0 then 'W' else 'E' end,
                  array_to_string(array(select number from gbe_store.aton where id = any (aton_ids) order by 1 limit 10), ', '),
                  case when cardinality(aton_ids) > 10 then format(' and %s more', cardinality(aton_ids) - 10) end)
    from gbe_store.area_of(aton_ids)
$$;

create or replace view gbe.gnss_areas as
select m.id as alarm_id, m.began, m.ended, m.ended is null as active, area.latitude, area.longitude, area.radius_m
from gbe_store.alarm m, gbe_store.area_of(m.aton_ids) area
where m.aton_id is null and m.kind = 'gnss_trouble';

call gbe_store.publish('gbe.gnss_areas', 'The circle that holds the aids of each gnss_trouble alarm.', $$
    alarm_id: The alarm. Its row of gbe.alarms names the aids.
    began: When the first of them lost its fix.
    ended: When the trouble ended; NULL while it lasts.
    active: Whether it still lasts.
    latitude: Of the circle's centre, in degrees north.
    longitude: In degrees east.
    radius_m: How far the furthest aid lies from it. The trouble may reach further, where there are no aids.
$$);

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.area_of');
