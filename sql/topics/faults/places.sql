-- Checking the district and the position of each entry of pg_temp.gbe_fault_entry against its aid's.

-- So that 1, 01, D1 and 1st District are one district.
create or replace function gbe_store.district_key(district text) returns text
language sql immutable
return coalesce(substring(lower(district) from '^(?:d|cgd|district)?[ -]?0*([0-9]+)(?:[.]0|st|nd|rd|th)?(?: district)?$'),
                regexp_replace(lower(district), '\W', '', 'g'));

-- The entries that say where their fault is.
create or replace function gbe_store.said_places(entries jsonb)
returns table (place bigint, district text, latitude float8, longitude float8)
language sql immutable as $$
    select place, given ->> 'district', nullif(given ->> 'latitude', '')::float8, nullif(given ->> 'longitude', '')::float8
    from jsonb_array_elements(entries) with ordinality as e (given, place) where given ?| '{district,latitude}'
$$;

-- NULL for no position, which some files write as 0, 0.
create or replace function gbe_store.km_from_aid(north float8, east float8, aid_north float8, aid_east float8) returns float8
language sql immutable strict
return case when (north, east) <> (0, 0) then 12742 * asin(least(1, sqrt(abs(
    sind((north - aid_north) / 2) ^ 2 + cosd(north) * cosd(aid_north) * sind((east - aid_east) / 2) ^ 2)))) end;

-- Numbers repeat between districts and authorities, so a row that says where it is must be where its aid is.
create or replace procedure gbe_store.check_fault_places(entries jsonb)
language plpgsql as $$
declare
    near_km constant integer := 2;
    far_km constant integer := 50;
    -- A buoy that is off station or missing may be reported where it has drifted to.
    drift_km constant integer := 200;
begin
    -- A publisher that gives two aids one number has the second in the register as "802 (its name)".
    with nearest as (
        select distinct on (e.place) e.place, twin.id, twin.number
        from gbe_store.said_places(entries) s join pg_temp.gbe_fault_entry e using (place)
        join gbe_store.aton a on a.id = e.aton_id
        join gbe_store.aton twin on twin.number like '% (%)' and split_part(twin.number, ' (', 1) = a.number,
             gbe_store.km_from_aid(s.latitude, s.longitude, twin.latitude, twin.longitude) as km
        where km < gbe_store.km_from_aid(s.latitude, s.longitude, a.latitude, a.longitude) order by e.place, km
    )
    update pg_temp.gbe_fault_entry e
    set aton_id = n.id, number = n.number, said = e.said || jsonb_build_object('number', n.number)
    from nearest n where n.place = e.place;

    with judged as (
        select e.place, case when gbe_store.district_key(s.district) <> gbe_store.district_key(a.district)
                             then format('the fault is in district %s, but aid %s is in district %s',
                                         s.district, a.number, a.district) end as other_district,
               case when d.km > near_km then format('the fault''s position is %s km from aid %s', round(d.km), a.number) end as far,
               d.km <= case when a.floating and e.kind in ('off-station', 'missing') then drift_km else far_km end
                   as may_be_right
        from gbe_store.said_places(entries) s join pg_temp.gbe_fault_entry e using (place) join gbe_store.aton a on a.id = e.aton_id,
             gbe_store.km_from_aid(s.latitude, s.longitude, a.latitude, a.longitude) as d (km)
    )
    update pg_temp.gbe_fault_entry e
    set problems = jsonb_strip_nulls(jsonb_build_object(
            'district', j.other_district, 'latitude', case when not j.may_be_right then j.far end)) || e.problems,
        warnings = jsonb_strip_nulls(jsonb_build_object('latitude', case when j.may_be_right then j.far end))
    from judged j where j.place = e.place and coalesce(j.other_district, j.far) is not null;
end
$$;
