-- Saving quiet days, and keeping them apart from the days that have a row. See tracking/quiet_days.sql.

-- Copies the totals of these quiet days into the rows that they have, where those say anything else.
create or replace procedure gbe_store.fill_in_quiet_days(aids integer[], dates date[])
language plpgsql as $$
begin
    perform gbe_store.save_days(array(
        select gbe_store.quiet_totals(q.aton_id, q.date, q.light_mode, q.dark_end, q.dark_start, q.length_ms,
                                      q.service_ms, q.floating_ms)
        from unnest(aids, dates) as w (aton_id, date),
             lateral (select * from gbe_store.quiet_day q where (q.aton_id, q.date) = (w.aton_id, w.date) offset 0) q,
             lateral (select * from gbe_store.day d where (d.aton_id, d.date) = (w.aton_id, w.date) offset 0) d
        where (d.light_mode, d.dark_end, d.dark_start, d.logged_ms, d.service_ms, d.floating_ms,
               d.light_down_ms | d.light_unknown_ms | d.off_position_ms | d.location_unknown_ms | d.sessions_begun
               | d.daymark_down_ms | d.daymark_unknown_ms)
            is distinct from (q.light_mode, q.dark_end, q.dark_start, q.length_ms, q.service_ms, q.floating_ms, 0)));
end
$$;

create or replace procedure gbe_store.take_out_of_quiet_years(aids integer[], dates date[])
language plpgsql set plan_cache_mode = force_custom_plan as $$
begin
    update gbe_store.quiet_year y set days = y.days - t.days
    from (select aton_id, range_agg(daterange(date, date, '[]')) as days
          from unnest(aids, dates) as w (aton_id, date) group by aton_id) t
    where y.aton_id = t.aton_id and y.days && t.days;
end
$$;

-- Whoever adds a row for a quiet day takes the day out of its quiet year. A row that comes without totals, as for a
-- correction or the counts of broadcasts, is given those of the quiet day.
create or replace function gbe_store.replace_quiet_days() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    taken record;
begin
    select array_agg(aton_id) as aids, array_agg(date) as dates,
           array_agg(aton_id) filter (where is_blank) as blank_aids, array_agg(date) filter (where is_blank) as blank_dates
    into taken
    from (select aton_id, date, light_mode is null and monitored_ms = 0 as is_blank from added) a
    where exists (select from gbe_store.quiet_year y where y.aton_id = a.aton_id and y.days @> a.date for update);
    if taken.aids is not null then
        call gbe_store.fill_in_quiet_days(taken.blank_aids, taken.blank_dates);
        call gbe_store.take_out_of_quiet_years(taken.aids, taken.dates);
    end if;
    return null;
end
$$;

create or replace trigger replace_quiet_days after insert on gbe_store.day
    referencing new table as added for each statement execute function gbe_store.replace_quiet_days();

-- Locks an aid's day and returns its row, which a quiet day is given first. It is NULL if the day has no data.
create or replace function gbe_store.locked_day(aid integer, day date) returns gbe_store.day
language plpgsql as $$
declare
    stored gbe_store.day;
begin
    -- While this waits for a lock, a save can turn the day from one kind into the other.
    loop
        select * into stored from gbe_store.day d where (d.aton_id, d.date) = (aid, day) for no key update;
        exit when found or not gbe_store.days_with_data(aid) @> day;
        perform from gbe_store.quiet_year y where y.aton_id = aid and y.days @> day for update;
        if found then
            insert into gbe_store.day (aton_id, date) values (aid, day) on conflict do nothing;
        end if;
    end loop;
    return stored;
end
$$;

-- Drops those of these dates that are in no quiet year any more. Only a save may, since only saves add them.
create or replace function gbe_store.drop_unused_dates(dates datemultirange) returns void
language plpgsql set plan_cache_mode = force_custom_plan as $$
begin
    delete from gbe_store.quiet_date c
    where dates @> c.date
      and (select true from gbe_store.quiet_year y where y.year = c.year and y.days @> c.date limit 1) is null;
end
$$;

-- Stores the light years that come with some runs, and returns the runs without that bulk.
create or replace function gbe_store.store_light_years(runs gbe_store.quiet_days[]) returns gbe_store.quiet_days[]
language sql as $$
    insert into gbe_store.light_year
    select (new_light_year).* from unnest(runs) where (new_light_year).id is not null on conflict do nothing;
    select array(select (aton_id, first_day, last_day, floating, light_year, null)::gbe_store.quiet_days from unnest(runs));
$$;

-- Adds the runs to their aids' quiet years, in place of what the rebuilt rewrites replace. Each statement is planned
-- anew, because an import makes these tables grow a thousandfold between its first save and its last.
create or replace function gbe_store.save_quiet_days(rewrites gbe_store.rewrite[], runs gbe_store.quiet_days[]) returns void
language plpgsql set plan_cache_mode = force_custom_plan as $$
declare
    zone constant text := gbe.time_zone();
    changed record;
    rows_left record;
begin
    perform from (select aton_id from unnest(runs) union select aton_id from unnest(rewrites) where rebuilt) a,
                 lateral (select from gbe_store.quiet_year y where y.aton_id = a.aton_id for update) locked;
    insert into gbe_store.quiet_date
    select generate_series(0, upper(span) - lower(span) - 1) + lower(span)
    from unnest((select range_agg(daterange(first_day, last_day, '[]')) from unnest(runs))
                - (select coalesce(range_agg(daterange(date, date, '[]')), '{}') from gbe_store.quiet_date)) span
    on conflict do nothing;

    with run as materialized (
        select aton_id, date_part('year', first_day)::integer as year, light_year, floating,
               daterange(first_day, last_day, '[]') as days
        from unnest(runs)
    ), replaced as (
        select aton_id, range_agg(days) as days
        from (select aton_id, days from run
              union all
              select w.aton_id, gbe_store.days_rewritten(w, zone) from unnest(rewrites) w where w.rebuilt) r
        group by aton_id
    ), wanted as materialized (
        select aton_id, year, light_year, floating, range_agg(before) as before, range_agg(days) as days
        from (select y.aton_id, y.year, y.light_year, y.floating, y.days as before, y.days - r.days as days
              from replaced r, lateral (select * from gbe_store.quiet_year where aton_id = r.aton_id offset 0) y
              union all
              select aton_id, year, light_year, floating, '{}', multirange(days) from run) piece
        group by aton_id, year, light_year, floating
    ), gone as (
        delete from gbe_store.quiet_year y using wanted w
        where (y.aton_id, y.year, y.light_year, y.floating) = (w.aton_id, w.year, w.light_year, w.floating) and isempty(w.days)
    ), stored as (
        insert into gbe_store.quiet_year
        select aton_id, year, light_year, floating, days from wanted where days <> before and not isempty(days)
        on conflict (aton_id, year, light_year, floating) do update set days = excluded.days
    )
    select array_agg(aton_id) as aids, array_agg((days - before) + (before - days)) as days,
           range_agg(before) - range_agg(days) as left_out
    into changed from wanted where days <> before;
    call gbe_store.mark_lines_stale(changed.aids, changed.days);

    -- A day that has become quiet loses its row, unless that holds more.
    select array_agg(d.aton_id) as aids, array_agg(d.date) as dates into rows_left
    from unnest(runs) r, gbe_store.day_rows(r.aton_id, r.first_day, r.last_day) d;
    if rows_left.aids is not null then
        with deleted as (
            delete from gbe_store.day d using unnest(rows_left.aids, rows_left.dates) as q (aton_id, date)
            where (d.aton_id, d.date) = (q.aton_id, q.date) and not gbe_store.holds_more_than_totals(d)
            returning d.aton_id, d.date
        )
        select array_agg(aton_id) as aids, array_agg(date) as dates into rows_left
        from (select * from unnest(rows_left.aids, rows_left.dates) except select * from deleted) as k (aton_id, date);
    end if;
    if rows_left.aids is not null then
        call gbe_store.fill_in_quiet_days(rows_left.aids, rows_left.dates);
        call gbe_store.take_out_of_quiet_years(rows_left.aids, rows_left.dates);
    end if;
    perform gbe_store.drop_unused_dates(changed.left_out);
end
$$;

-- Forgets the quiet days from `since` on, which a clock that was ahead has left.
create or replace procedure gbe_store.forget_quiet_days(since date)
language plpgsql as $$
begin
    perform gbe_store.save_quiet_days(array(
        select row(aton_id, gbe.day_start(since), true, 'infinity')::gbe_store.rewrite
        from gbe_store.quiet_year where upper(days) > since group by aton_id), '{}');
    delete from gbe_store.quiet_date where date >= since;
end
$$;
