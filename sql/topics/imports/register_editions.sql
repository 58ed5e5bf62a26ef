-- The dated editions of the register, and fitting in one that comes after a later one.

create or replace function gbe_store.record_edition(
    at timestamptz, listed text[], retires_missing boolean, district text, "group" text
) returns void
language sql security definer set search_path = '' as $$
    insert into gbe_store.register_edition (import_id, at, numbers, retires_missing, district, "group")
    select gbe_store.current_import(), gbe_store.entry_time(at), array(
               select number from unnest(listed) number where number is not null
               except
               select a.number from gbe_store.aton a
               where (select h.retired from gbe_store.aton_history h
                      where h.aton_id = a.id and h.valid_from <= at order by h.valid_from desc limit 1)),
           retires_missing, district, "group"
$$;

-- The times of the editions that stand, after some time.
create or replace function gbe_store.editions_after(moment timestamptz) returns timestamptz[]
language sql stable security definer set search_path = ''
return array(select distinct e.at from gbe_store.register_edition e left join gbe_store.import i on i.id = e.import_id
             where e.at > moment and i.undone_at is null order by e.at);

-- When an aid that is new in a late edition is gone again: at the first later edition that would have listed it.
-- NULL if there is none, or if the register has the aid already.
create or replace function gbe_store.gone_by_edition(moment timestamptz, its_number text, its_district text, its_group text)
returns timestamptz
language sql stable security definer set search_path = ''
return (select min(e.at) from gbe_store.register_edition e left join gbe_store.import i on i.id = e.import_id
        where e.at > moment and i.undone_at is null and e.retires_missing
          and (e.district is null or e.district = its_district) and (e."group" is null or e."group" = its_group)
          and not exists (select from gbe_store.aton where number = its_number) and its_number <> all (e.numbers));

-- Where the editions of one time disagree with the register, now that an earlier one has come. Of the aids that the
-- earlier one has, those that they lack are to be retired. Of those that it retired, those that they list are back.
create or replace function gbe_store.at_odds_with_editions(moment timestamptz, listed text[], retired_earlier text[])
returns table (number text, retired boolean)
language sql stable security definer set search_path = '' set jit = off as $$
    with standing as (
        select e.* from gbe_store.register_edition e left join gbe_store.import i on i.id = e.import_id
        where e.at = moment and i.undone_at is null
    ), edition as materialized (
        -- A whole edition that is sent again for the same time replaces the former.
        select * from standing e where not exists (
            select from standing newer
            where newer.id > e.id and newer.retires_missing
              and (newer.district, newer."group") is not distinct from (e.district, e."group"))
    ), aid as materialized (
        select a.number, h.retired, h.district, h."group", h.valid_from
        from gbe_store.aton a,
             lateral (select * from gbe_store.aton_history h
                      where h.aton_id = a.id and h.valid_from <= moment order by h.valid_from desc limit 1) h
        where coalesce(coalesce(a.established_at, gbe.day_start(a.established)) <= moment, true)
    ), scope as materialized (
        select district, "group" from edition where retires_missing
    )
    select number, true from (
        select number from aid a
        where not retired and exists (select from scope s where (s.district is null or s.district = a.district)
                                                            and (s."group" is null or s."group" = a."group"))
        intersect select unnest(listed) except select unnest(numbers) from edition) gone
    union all
    select number, false from (
        select number from aid where retired
        intersect select unnest(retired_earlier) intersect select unnest(numbers) from edition) back
    order by 1
$$;

call gbe_store.allow('gbe_admin',
    'execute on function gbe_store.record_edition, gbe_store.editions_after, gbe_store.at_odds_with_editions',
    'execute on function gbe_store.gone_by_edition');
