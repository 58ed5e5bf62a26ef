-- What gbe/figures/losses breaks a figure down with. Times are Unix milliseconds.

-- An outage lasts through time that nobody counted: after the last flush, and around the recordings that were
-- replayed from before GBE first ran, unless they are less than an hour apart.
create or replace function gbe_store.uncounted_time(logged boolean) returns tstzmultirange
language sql stable parallel safe
return multirange(tstzrange((select coalesce(flushed_at, now()) from gbe_store.lease), null)) + (
    select coalesce(range_agg(gap), '{}')
    from unnest(multirange(tstzrange(null, (select min(began) from gbe_store.run)))
                - (select coalesce(range_agg(tstzrange(began, ended)), '{}') from gbe_store.recording)) gap
    where not logged and coalesce(upper(gap) - lower(gap) >= interval '1 hour', true));

-- The last day, up to this one, that began with no outage under way.
create or replace function gbe_store.day_that_began_in_order(aid integer, day date) returns date
language plpgsql stable security definer set search_path = '' as $$
declare
    midnight timestamptz;
    earliest timestamptz;
begin
    loop
        midnight := gbe.day_start(day);
        select min(e.began) into earliest
        from unnest(array['light_down', 'off_position']) as k (kind),
             lateral (select began, ended from gbe_store.episode
                      where aton_id = aid and kind = k.kind and began < midnight order by began desc limit 1) e
        where coalesce(e.ended > midnight, true);
        exit when earliest is null;
        day := least((earliest at time zone gbe.time_zone())::date, day - 1);
    end loop;
    return day;
end
$$;

create or replace function gbe_store.troubled_days(aid integer, since date, until date) returns table (
    date date, dark_end bigint, dark_start bigint, journal_is_gone boolean, measured_ms integer[], corrected_ms integer[],
    failed_ms integer, failed_or_unknown_ms integer, service_ms integer, discontinued_service_ms integer,
    discontinued_floating_ms integer, missing_flashers integer, sessions_no_fix integer
)
language sql stable security definer set search_path = '' as $$
    select d.date, gbe_store.to_ms(d.dark_end), gbe_store.to_ms(d.dark_start),
           coalesce(d.date < (select (journal_floor at time zone gbe.time_zone())::date from gbe_store.setting), false),
           array[d.light_down_ms, d.off_position_ms, d.light_unknown_ms, d.location_unknown_ms],
           array[c.light_down_ms, c.off_position_ms, c.light_unknown_ms, c.location_unknown_ms]::integer[],
           c.failed_ms::integer, c.failed_or_unknown_ms::integer, d.service_ms, d.discontinued_service_ms,
           d.discontinued_floating_ms, d.missing_flashers, d.sessions_no_fix
    from gbe_store.day d
    join gbe_store.aid_day c on (c.subject_id, c.first_day) = (d.aton_id, d.date) and c.first_day between since and until
    where d.aton_id = aid and d.date between since and until
      and greatest(d.light_down_ms, d.off_position_ms, d.light_unknown_ms, d.location_unknown_ms, d.discontinued_ms,
                   c.corrected_days) > 0
    order by d.date
$$;

create or replace function gbe_store.troubled_days_of_line(line_id integer, since date, until date)
returns table (date date, service_ms float8, failed_ms float8, failed_or_unknown_ms float8)
language sql stable security definer set search_path = '' as $$
    select d.first_day, d.service_ms, d.failed_ms, d.failed_or_unknown_ms
    from gbe_store.leading_line l, gbe_store.line_days(l.id, l.members, since, until) d
    where l.id = line_id and d.service_ms > 0
$$;

-- An episode's `edges` are the starts and ends of the time that it can have cost. A silence is timed by arrivals, but
-- costs only the time that no report covers, and a backlog may have filled it since. Each of `timeouts` holds from
-- its place in `valid_from`.
create or replace function gbe_store.troubles(aid integer, since date, until date, valid_from timestamptz[], timeouts interval[])
returns table (kind text, began bigint, ended bigint, counted_ms bigint, alarm_id bigint, detail text, edges bigint[])
language plpgsql stable security definer set search_path = '' set jit = off as $$
#variable_conflict use_column
declare
    span constant tstzrange := tstzrange(gbe.day_start(since), gbe.day_start(until + 1));
    unrecorded constant tstzmultirange := gbe_store.uncounted_time(false) - gbe_store.uncounted_time(true);
    zone constant text := gbe.time_zone();
    with_unknown constant datemultirange := (
        select range_agg(daterange(d.date, d.date, '[]')) from gbe_store.day d
        where d.aton_id = aid and d.date between since and until and d.light_unknown_ms + d.location_unknown_ms > 0);
begin
    return query
    select e.kind, gbe_store.to_ms(e.began), gbe_store.to_ms(e.ended), e.counted_ms, e.alarm_id, e.detail,
           array[gbe_store.to_ms(e.began), gbe_store.to_ms(coalesce(e.ended, upper(span)))]
    from gbe_store.episode e
    where e.aton_id = aid and e.kind in ('light_down', 'off_position', 'position_doubted')
      and e.began < upper(span) and coalesce(e.ended > lower(span), true)
    union all
    select e.kind, gbe_store.to_ms(e.began), gbe_store.to_ms(e.ended), e.counted_ms, e.alarm_id, e.detail,
           array(select gbe_store.to_ms(edge) from unnest(stale.spans - unrecorded) s, unnest(array[lower(s), upper(s)]) edge)
    from gbe_store.episode e,
         lateral (select timeouts[width_bucket(e.began, valid_from)], least(e.ended, upper(span))) as t (timeout, until),
         lateral (
             select coalesce(
                 multirange(tstzrange(least(e.began - t.timeout, t.until), t.until))
                     - range_agg(tstzrange(r.time, r.time + timeouts[width_bucket(r.time, valid_from)])),
                 multirange(tstzrange(least(e.began, t.until), t.until)))
             from gbe_store.report r where r.aton_id = aid and r.time >= e.began - 2 * t.timeout and r.time < t.until
         ) as stale (spans)
    where e.aton_id = aid and e.kind in ('no_communication', 'no_report')
      and e.began - t.timeout < upper(span) and coalesce(e.ended > lower(span), true)
      and with_unknown && daterange(((e.began - t.timeout) at time zone zone)::date, (e.ended at time zone zone)::date, '[]')
    order by 2;
end
$$;

call gbe_store.allow('gbe_reader',
    'execute on function gbe_store.day_that_began_in_order, gbe_store.troubled_days',
    'execute on function gbe_store.troubled_days_of_line, gbe_store.troubles');
