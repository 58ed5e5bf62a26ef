-- Adding up any range of days: whole years and months from their stored sums, and the rest from the days.
-- An aid's stored sums hold only the days that have a row, and its quiet days are added run by run.
-- Stored sums that a change has outdated are passed over, so the answer is always current, and reading writes nothing.

-- From the first to the last of the days in a range that may be quiet for some aid. It is NULL if there are none.
create or replace function gbe_store.quiet_within(since date, until date) returns daterange
language plpgsql stable parallel safe as $$
begin
    return (select daterange(min(date), max(date), '[]') from gbe_store.quiet_date
            where date between since and until having min(date) is not null);
end
$$;

-- Splits a range of days into stored years, stored months and single days, and names the aids whose stored sums there
-- are out of date. Every other aid has a stored sum for each year and month in which it has data, as far as the horizon.
-- While nothing is stored, all is read from the days.
create or replace function gbe_store.cover_of(since date, until date) returns gbe_store.cover
language plpgsql stable parallel safe cost 2000 security definer set search_path = '' as $$
declare
    cover gbe_store.cover := row(since, until, '{}', true, '{}', gbe_store.quiet_within(since, until));
    horizon date;
    day date;
    last_day date;
    unit text;
    unit_end date;
    latest gbe_store.run_of_periods;
begin
    select greatest(since, date_trunc('year', min(d.date)::timestamp)), least(until, max(d.date)),
           (select s.horizon from gbe_store.summing s where exists (select from gbe_store.period_sum))
    into day, last_day, horizon
    from gbe_store.day d having min(d.date) <= until and max(d.date) >= since;
    while day <= last_day loop
        foreach unit in array array['year', 'month', 'day'] loop
            unit_end := case when unit = 'day' then day else least((day + ('1 ' || unit)::interval)::date, horizon) - 1 end;
            exit when day < horizon and day = date_trunc(unit, day::timestamp) and unit_end <= until;
        end loop;
        cover.in_one_piece := cover.runs = '{}';
        if unit = latest.period then
            latest.until := unit_end;
            cover.runs[cardinality(cover.runs)] := latest;
        else
            latest := row(unit, day, unit_end);
            cover.runs := cover.runs || latest;
        end if;
        day := unit_end + 1;
    end loop;
    cover.in_one_piece := cover.in_one_piece and cover.quiet is null;
    if exists (select from unnest(cover.runs) r where r.period <> 'day') then
        select coalesce(range_agg(int4range(id, id, '[]')), '{}') into cover.stale
        from unnest(gbe_store.stale_aids(null, since, until)) id;
    end if;
    return cover;
end
$$;

-- The stored sums, days and runs of quiet days that a cover names, for all aids.
create or replace function gbe_store.pieces(c gbe_store.cover) returns setof gbe_store.period_sum
language sql stable parallel safe
begin atomic
    select p.* from unnest(c.runs) r, lateral (
        select * from gbe_store.period_sum where r.period <> 'day' and period = r.period and first_day between r.since and r.until
        union all
        select * from gbe_store.aid_day where r.period = 'day' and first_day between r.since and r.until
    ) p
    union all
    select * from gbe_store.quiet_pieces(c.quiet);
end;

call gbe_store.define_over_sums($define$
-- The sums of a line, or of an aid whose stored sums are partly out of date. It uses the stored sums that hold no
-- changed day, and reads the rest from the days. There is no row if there is no data.
create or replace function gbe_store.sum_between(subject integer, members integer[], since date, until date)
returns setof gbe_store.sums
language plpgsql stable parallel safe rows 1 security definer set search_path = ''
set plan_cache_mode = force_generic_plan as $$
declare
    stale date[] := array(select s.date from gbe_store.stale_day s
                          where s.aton_id = any (members) and s.date between since and until);
    rest datemultirange := multirange(daterange(since, until, '[]'));
    quiet daterange := case when subject > 0 then gbe_store.quiet_within(since, until) end;
    pieces gbe_store.period_sum[] := '{}';
    piece gbe_store.period_sum;
    unit text;
begin
    foreach unit in array array['year', 'month'] loop
        for piece in
            select * from gbe_store.period_sum p
            where p.subject_id = subject and p.period = unit and p.first_day >= lower(rest) and p.first_day < upper(rest)
              and rest @> daterange(p.first_day, p.last_day, '[]') and not daterange(p.first_day, p.last_day, '[]') @> any (stale)
        loop
            pieces := pieces || piece;
            rest := rest - multirange(daterange(piece.first_day, piece.last_day, '[]'));
        end loop;
    end loop;
    return query
    select {added}
    from (select * from unnest(pieces)
          union all
          select d.* from unnest(rest) r, gbe_store.days_of(subject, members, lower(r), upper(r) - 1) d
          union all
          select * from gbe_store.quiet_pieces(quiet) where subject_id = subject) p
    having count(*) > 0;
end
$$;

-- The days that stored sums hold: an aid's that have a row, or all of a line's, whose id is negative.
create or replace function gbe_store.days_of(subject integer, members integer[], since date, until date)
returns setof gbe_store.period_sum
language sql stable parallel safe
begin atomic
    select * from gbe_store.aid_day where subject > 0 and subject_id = subject and first_day between since and until
    union all
    select * from gbe_store.line_days(subject, members, since, until) where subject < 0
    offset 0;
end;

-- The sums of one aid or line. The condition on the subject reaches the indexes inside gbe_store.pieces.
create or replace function gbe_store.sums_of_one(c gbe_store.cover, subject integer, members integer[])
returns setof gbe_store.sums
language sql stable parallel safe
begin atomic
    select {added} from gbe_store.pieces(c)
    where subject_id = subject and subject > 0 and not c.stale @> subject having count(*) > 0
    union all
    select * from gbe_store.sum_between(subject, members, c.since, c.until) where subject < 0 or c.stale @> subject;
end;

-- The sums of the chosen aids (NULL for all), in one pass.
create or replace function gbe_store.sums_of_aids(c gbe_store.cover, chosen int4multirange)
returns setof gbe_store.period_sum
language sql stable parallel safe
begin atomic
    with piece as not materialized (
        select * from gbe_store.pieces(c)
        where subject_id > 0 and not c.stale @> subject_id and coalesce(chosen @> subject_id, true)
    )
    select * from piece where c.in_one_piece
    union all
    select subject_id, 'range', c.since, c.until, {added} from piece where not c.in_one_piece group by subject_id
    union all
    select id, 'range', c.since, c.until, s.*
    from unnest(coalesce(c.stale * chosen, c.stale)) as ids, generate_series(lower(ids), upper(ids) - 1) as id,
         gbe_store.sum_between(id, array[id], c.since, c.until) s;
end;

-- Stores the months and years that hold these days of these aids, and those of their lines, up to `sum_before`.
-- A year is the sum of its stored months. If one of those is still stale, its mark stands for the year too.
create or replace procedure gbe_store.store_sums(aids integer[], dates date[], sum_before date)
language plpgsql set plan_cache_mode = force_generic_plan as $$
declare
    subjects integer[];
    months date[];
begin
    select array_agg(t.subject_id), array_agg(t.month) into subjects, months
    from (
        select distinct s.id, date_trunc('month', m.date::timestamp)::date
        from unnest(aids, dates) as m (aton_id, date)
        join (select id, id from unnest(aids) id union select id, unnest(members) from gbe_store.leading_line)
            as s (id, member) on s.member = m.aton_id
    ) as t (subject_id, month);

    delete from gbe_store.period_sum p
    using unnest(subjects, months) as t (subject_id, month), unnest(array['month', 'year']) as unit
    where (p.subject_id, p.period, p.first_day) = (t.subject_id, unit, date_trunc(unit, t.month::timestamp)::date);

    insert into gbe_store.period_sum
    select t.subject_id, 'month', t.month, e.last_day, s.*
    from unnest(subjects, months) as t (subject_id, month)
    left join gbe_store.leading_line l on l.id = t.subject_id
    cross join lateral (select least((t.month + interval '1 month')::date, sum_before) - 1) as e (last_day)
    cross join lateral (
        select {added} from gbe_store.days_of(t.subject_id, l.members, t.month, e.last_day) having count(*) > 0
    ) s;

    insert into gbe_store.period_sum
    select t.subject_id, 'year', t.year, e.last_day, s.*
    from (select distinct u.subject_id, date_trunc('year', u.month::timestamp)::date
          from unnest(subjects, months) as u (subject_id, month)) as t (subject_id, year)
    cross join lateral (select least((t.year + interval '1 year')::date, sum_before) - 1) as e (last_day)
    cross join lateral (
        select {added} from gbe_store.period_sum p
        where p.subject_id = t.subject_id and p.period = 'month' and p.first_day between t.year and e.last_day
        having count(*) > 0
    ) s;
end
$$;
$define$);

-- PostgreSQL plans the SQL functions as part of the reader's query, and so with the reader's rights.
call gbe_store.allow('gbe_reader',
    'select on gbe_store.period_sum',
    'execute on function gbe_store.cover_of, gbe_store.pieces, gbe_store.sum_between, gbe_store.sums_of_one');
