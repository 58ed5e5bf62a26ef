-- Comparing an edited download of the register with what was downloaded, so that it undoes nobody's change.
--
-- Each row of a download carries a mark in its column as_downloaded: the fingerprint of its values, the first letter
-- of its status, and its number. gbe_store.aton_former has the values for every fingerprint that is out of date.

create or replace view gbe_store.download_mark as
select a.number, format('%s%s %s', gbe_store.entry_fingerprint(to_jsonb(a)), left(r.status, 1), a.number) as as_downloaded
from gbe_store.aton_now a join gbe.register r using (number);

-- On the entries that gbe_store.stage_entries has staged.
create or replace procedure gbe_store.compare_with_download()
language plpgsql as $$
begin
    -- Only its name and its place can show that a new aid is an old one under another number, if the row has no mark.
    update pg_temp.gbe_entry e
    set kept = jsonb_build_object('number', format(
        'aid %L, which the file lacks, has the same name and position; if it was renumbered, retire it', twin.number))
    from (select (array_agg(place) filter (where place is not null)) as places, min(number) filter (where place is null) as number
          from (select place, number, (wanted).name, (wanted).latitude, (wanted).longitude
                from pg_temp.gbe_entry where id is null and exists (select from gbe_store.aton)
                union all
                select null, number, name, latitude, longitude from gbe_store.aton
                where not retired and id not in (select id from pg_temp.gbe_entry where id is not null)) aids
          group by name, latitude, longitude having count(place) between 1 and count(*) - 1) twin
    where e.place = twin.places[1];

    if not exists (select from pg_temp.gbe_entry where given ? 'as_downloaded') then
        return;
    end if;
    call gbe_store.index_staged_entries();

    -- A row that was copied to make a new aid is no change of number, since its original is still in the file.
    update pg_temp.gbe_entry e
    set problems = e.problems || jsonb_build_object('number', format(
        'this row was downloaded as aid %L, and a number cannot be changed; if it is another aid, empty its as_downloaded', a.number))
    from gbe_store.aton a
    where a.number = substr(e.given ->> 'as_downloaded', 13) and a.number <> e.number
      and not exists (select from pg_temp.gbe_entry original where original.id = a.id);

    with downloaded as materialized (
        select e.place, e.id, e.given, to_jsonb(e.wanted) as wanted, to_jsonb(a) as present, f.columns as was
        from pg_temp.gbe_entry e
        join gbe_store.aton_former f on (f.aton_id, f.fingerprint) = (e.id, left(e.given ->> 'as_downloaded', 10))
        join gbe_store.aton a on a.id = e.id
        where e.problems = '{}' and e.number = substr(e.given ->> 'as_downloaded', 13)
    ), overtaken as (
        -- A spreadsheet may have dropped a position's last digits.
        select d.place, name, d.wanted -> name = d.was -> name or name in ('latitude', 'longitude')
                              and abs((d.wanted ->> name)::float8 - (d.was ->> name)::float8) < 2e-9 as unedited,
               format('%s changed it from %s to %s after this file was downloaded',
                      coalesce((select author from gbe_store.aton_change c where c.aton_id = d.id and c.after ? name
                                order by c.id desc limit 1), 'someone'),
                      gbe_store.value_in_words(name, d.was -> name), gbe_store.value_in_words(name, d.present -> name)) as said
        from downloaded d, jsonb_object_keys(d.given) name
        where d.was -> name <> d.present -> name and d.wanted -> name <> d.present -> name
        union all
        select e.place, 'status', true, format('it has become %s since this file was downloaded', r.status)
        from pg_temp.gbe_entry e, lateral (select coalesce((gbe_store.current_period(e.id)).kind, 'in service')) as r (status)
        where e.problems = '{}' and e.id is not null and e.number = substr(e.given ->> 'as_downloaded', 13)
          and left(e.given ->> 'status', 1) = substr(e.given ->> 'as_downloaded', 11, 1) and e.given ->> 'status' <> r.status
    ), judged as (
        select place, coalesce(jsonb_object_agg(name, said || ', and that stays') filter (where unedited), '{}') as kept,
               coalesce(jsonb_object_agg(name, said || '; download the register again, or empty this row''s as_downloaded')
                            filter (where not unedited), '{}') as problems
        from overtaken group by place
    )
    update pg_temp.gbe_entry e
    set problems = j.problems, kept = j.kept, given = e.given - array(select jsonb_object_keys(j.kept)),
        wanted = jsonb_populate_record(e.wanted, gbe_store.picked(to_jsonb(e.stored), j.kept))
    from judged j where j.place = e.place;

    update pg_temp.gbe_entry set given = given - 'as_downloaded' where id is null and given ? 'as_downloaded';
end
$$;

call gbe_store.allow('gbe_reader', 'select on gbe_store.download_mark');
