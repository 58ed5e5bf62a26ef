-- Quiet days: whole days on which an aid rested on the fault log and had no fault. They are nearly all the days of a
-- logged fleet, and their totals follow from the calendar and the sun. So gbe_store.quiet_year only lists them.
--
-- A day is either in a quiet year or has a row in gbe_store.day, and never both. A quiet day gets a row when there is
-- more to store of it, such as a correction. gbe_store.every_day shows both kinds alike.

-- A number whose lowest byte comes first.
create or replace function gbe_store.three_bytes(bytes bytea, place integer) returns integer
language sql immutable parallel safe
return get_byte(bytes, place) + (get_byte(bytes, place + 1) << 8) + (get_byte(bytes, place + 2) << 16);

create or replace function gbe_store.four_bytes(bytes bytea, place integer) returns integer
language sql immutable parallel safe
return gbe_store.three_bytes(bytes, place) + (get_byte(bytes, place + 3) << 24);

create or replace function gbe_store.midnight_s(l gbe_store.light_year, day date) returns bigint
language sql immutable parallel safe
return (day - date '1970-01-01') * 86400::bigint - l.offset_s[width_bucket(day, l.offset_from)];

-- The length and the service time of the days from `since` to just before `until`.
create or replace function gbe_store.length_ms_between(l gbe_store.light_year, since date, until date) returns bigint
language sql immutable parallel safe
return (gbe_store.midnight_s(l, until) - gbe_store.midnight_s(l, since)) * 1000;

create or replace function gbe_store.service_ms_between(l gbe_store.light_year, since date, until date) returns bigint
language sql immutable parallel safe
return (gbe_store.four_bytes(l.days, (until - l.new_year) * 10) - gbe_store.four_bytes(l.days, (since - l.new_year) * 10)) * 1000::bigint;

-- A day's dawn, which begins at its byte 4, or its dusk, which begins at its byte 7.
create or replace function gbe_store.twilight_on(l gbe_store.light_year, day date, first_byte integer) returns timestamptz
language sql immutable parallel safe
return to_timestamp(gbe_store.midnight_s(l, day) + nullif(gbe_store.three_bytes(l.days, (day - l.new_year) * 10 + first_byte), 0));

-- The totals of each run of days, within the year of a light year.
create or replace function gbe_store.quiet_runs(light_year uuid, days datemultirange)
returns table (month_bits integer, day_count integer, length_ms bigint, service_ms bigint)
language sql stable parallel safe
begin atomic
    select (2 << date_part('month', r.until - 1)::integer) - (1 << date_part('month', r.since)::integer), r.until - r.since, t.*
    from (select lower(run), upper(run) from (select unnest(days)) as u (run) offset 0) as r (since, until), lateral (
        select gbe_store.length_ms_between(l, r.since, r.until), gbe_store.service_ms_between(l, r.since, r.until)
        from gbe_store.light_year l where l.id = light_year offset 0) t;
end;

create or replace function gbe_store.total_quiet_year() returns trigger
language plpgsql as $$
begin
    select bit_or(month_bits), sum(day_count), sum(length_ms), sum(service_ms)
    into new.month_bits, new.day_count, new.length_ms, new.service_ms from gbe_store.quiet_runs(new.light_year, new.days);
    return new;
end
$$;

create or replace trigger total_quiet_year before insert or update of days on gbe_store.quiet_year
    for each row execute function gbe_store.total_quiet_year();

-- The `offset 0` has each light year looked up by its key. A hash join would copy all their days.
create or replace view gbe_store.quiet_day as
select y.aton_id, c.date, l.light_mode,
       gbe_store.twilight_on(l, c.date, 4) as dark_end, gbe_store.twilight_on(l, c.date, 7) as dark_start,
       gbe_store.length_ms_between(l, c.date, c.date + 1)::integer as length_ms,
       gbe_store.service_ms_between(l, c.date, c.date + 1)::integer as service_ms,
       case when y.floating then gbe_store.length_ms_between(l, c.date, c.date + 1)::integer else 0 end as floating_ms
from gbe_store.quiet_year y
join gbe_store.quiet_date c on c.year = y.year and y.days @> c.date
cross join lateral (select * from gbe_store.light_year where id = y.light_year offset 0) l;

-- The aid's number and the columns of gbe_store.day, of which a quiet day leaves most at their defaults.
-- Choose an aid by this `number` or by a constant id: the condition of a join would not reach the quiet years' index.
do $$
begin
    execute (
        select format('create or replace view gbe_store.every_day as
                       select a.number, d.* from gbe_store.day d join gbe_store.aton a on a.id = d.aton_id
                       union all
                       select a.number, %s from gbe_store.quiet_day q join gbe_store.aton a on a.id = q.aton_id',
                      string_agg(format('(%s)::%s', case
                          when c.attname in ('monitored_ms', 'logged_ms') then 'q.length_ms'
                          when q.attname is not null then 'q.' || q.attname
                          else coalesce(pg_get_expr(d.adbin, d.adrelid), 'null') end, c.atttypid::regtype), ', ' order by c.attnum))
        from pg_attribute c
        left join pg_attribute q on (q.attrelid, q.attname) = ('gbe_store.quiet_day'::regclass, c.attname)
        left join pg_attrdef d on (d.adrelid, d.adnum) = (c.attrelid, c.attnum)
        where c.attrelid = 'gbe_store.day'::regclass and c.attnum > 0 and not c.attisdropped);
end
$$;

-- The days on which an aid has data of either kind.
create or replace function gbe_store.days_with_data(aid integer) returns datemultirange
language sql stable parallel safe
return (select coalesce(range_agg(days), '{}')
        from (select days from gbe_store.quiet_year where aton_id = aid
              union all
              select multirange(daterange(date, date, '[]')) from gbe_store.day where aton_id = aid) d);

-- The first day from `since` on that has data for any aid.
create or replace function gbe_store.first_day_with_data(since date) returns date
language sql stable parallel safe
return least((select min(date) from gbe_store.day where date >= since),
             (select min(date) from gbe_store.quiet_date where date >= since));

call gbe_store.allow('gbe_reader',
    'select on gbe_store.every_day, gbe_store.quiet_year, gbe_store.quiet_date, gbe_store.light_year',
    'execute on function gbe_store.midnight_s, gbe_store.length_ms_between, gbe_store.service_ms_between',
    'execute on function gbe_store.twilight_on, gbe_store.three_bytes, gbe_store.four_bytes, gbe_store.quiet_runs');
