-- What gbe/figures/losses breaks a figure down with.

drop function if exists
    gbe_store.day_that_began_in_order, gbe_store.troubled_days, gbe_store.troubled_days_of_line, gbe_store.troubles,
    gbe_store.service_hours, gbe_store.uncounted_time;

-- The time that an aid or a line owes and has lost on each of its clocks, over a range of days.
create or replace function gbe_store.clocks_between(subject integer, since date, until date) returns table (
    night_ms float8, night_lost_ms float8, night_worst_ms float8, clock_ms float8, clock_lost_ms float8, clock_worst_ms float8,
    light_unreported_ms float8
)
language sql stable security definer set search_path = '' as $$
    select c.*, c.clock_worst_ms - reported.clock_worst_ms
    from gbe_store.subjects_on(until) a, gbe_store.rule r, gbe_store.sum_between(a.id, a.members, since, until) s,
         gbe_store.clocks(s, a.owes_daymark, a.light_unreported and gbe_store.never_reported_light(a.id, since, until), r.counted) c,
         gbe_store.clocks(s, a.owes_daymark, false, r.counted) reported
    where a.id = subject
$$;

-- The hours of a day in which its light is owed, from the two twilights that gbe_store.day holds. Cut it to the day.
create or replace function gbe_store.dark_hours(dark_end timestamptz, dark_start timestamptz) returns tstzmultirange
language sql immutable
return case when dark_end is null and dark_start is null then '{(,)}'
            when dark_start < dark_end then multirange(tstzrange(dark_start, dark_end))
            else '{(,)}' - multirange(tstzrange(dark_end, dark_start)) end;

-- A day's time in each state that counts on one clock, and the function whose stretches hold that time.
create or replace function gbe_store.lost_on_day(d gbe_store.day, c gbe_store.aid_day, by_night boolean, owes_daymark boolean)
returns table (function text, state text, measured_ms integer, corrected_ms float8)
language sql stable as $$
    values ('light', 'down', d.light_down_ms, c.light_down_ms), ('light', 'unknown', d.light_unknown_ms, c.light_unknown_ms)
    union all
    select 'location', state, case when by_night then night_ms else measured_ms end,
           case when by_night then gbe_store.corrected_in_service_time(d, night_ms, measured_ms, corrected_ms::integer)
                else corrected_ms end
    from (values ('down', d.off_position_ms, c.off_position_ms, d.off_position_service_ms,
                  d.down_off_position_ms + d.unknown_off_position_ms),
                 ('unknown', d.location_unknown_ms, c.location_unknown_ms, d.location_unknown_service_ms,
                  d.down_location_unknown_ms + d.unknown_location_unknown_ms))
             as t (state, measured_ms, corrected_ms, stored_ms, overlap_ms),
         gbe_store.in_service_time(stored_ms, measured_ms, overlap_ms, d.service_ms, d.monitored_ms) as night_ms
    union all
    select 'daymark', state, ms, ms from (values ('down', d.daymark_down_ms), ('unknown', d.daymark_unknown_ms)) as t (state, ms)
    where not by_night
    union all
    (select function, 'discontinued', ms, ms
     from (values ('light', d.discontinued_service_ms, true), ('location', d.discontinued_floating_ms, not by_night),
                  ('daymark', d.discontinued_ms, owes_daymark and not by_night)) as t (function, ms, applies)
     where applies and gbe_store.discontinued_is_down() order by ms desc limit 1)
$$;

-- What an aid lost on one clock: for each day, function and state, its total and a row for each of its stretches.
-- `subject` is the aid itself, or a line that it belongs to. There a moment counts `scale` times, so that it is the same
-- share of the line's time as of the aid's. Times are Unix milliseconds.
create or replace function gbe_store.lost_stretches(subject integer, aid integer, since date, until date, by_night boolean)
returns table (
    date date, function text, state text, measured_ms integer, corrected_ms float8, scale float8, journal_is_gone boolean,
    began bigint, ended bigint, counted_ms bigint, cause text, fault_id integer,
    episode_began bigint, episode_ended bigint, alarm_id bigint, detail text
)
language sql stable security definer set search_path = '' set jit = off as $$
    with line_day as materialized (
        select d.* from gbe_store.leading_line l, gbe_store.line_days(l.id, l.members, since, until) d where l.id = subject
    )
    select d.date, t.*, x.scale,
           coalesce(d.date < (select (journal_floor at time zone gbe.time_zone())::date from gbe_store.setting), false),
           gbe_store.to_ms(s.began), gbe_store.to_ms(s.ended), counted.ms, s.cause, s.fault_id,
           gbe_store.to_ms(e.began), gbe_store.to_ms(e.ended), e.alarm_id, e.detail
    from gbe_store.day d
    join gbe_store.aid_day c on (c.subject_id, c.first_day) = (aid, d.date) and c.first_day between since and until
    left join line_day l on l.first_day = d.date
    cross join gbe_store.rule r
    cross join lateral (
        select case when subject = aid then 1
                    when by_night then gbe_store.share(l.service_ms, d.service_ms + r.counted * d.discontinued_service_ms)
                    else gbe_store.share(l.line_ms, d.monitored_ms + r.counted * d.discontinued_ms) end) as x (scale)
    cross join gbe_store.lost_on_day(d, c, by_night, (select owes_daymark from gbe_store.aids_on(until) where id = aid)) t
    left join lateral (
        select * from gbe_store.stretches_within(aid, t.function, gbe.day_start(d.date), gbe.day_start(d.date + 1)) s
        where s.state = t.state offset 0) s on true
    -- The light's stretches lie in service time already. The location's are cut to it, unless the day spreads them evenly.
    cross join gbe_store.summed_length(multirange(tstzrange(s.began, s.ended)) * case
        when s.began is null then '{}' when not by_night or t.function <> 'location' or d.off_position_service_ms is null then '{(,)}'
        else gbe_store.dark_hours(d.dark_end, d.dark_start) end) counted
    left join lateral (
        select * from gbe_store.episode e
        where e.aton_id = aid and e.began < s.ended
          and e.kind = case (t.function, t.state) when ('light'::text, 'down'::text) then 'light_down'
                            when ('location'::text, 'down'::text) then 'off_position' else s.cause end
        order by e.began desc limit 1) e on coalesce(e.ended > s.began, true)
    where d.aton_id = aid and d.date between since and until and x.scale > 0 and t.measured_ms + t.corrected_ms > 0
      and (subject = aid or not by_night or t.function = 'light')
    order by d.date, t.function, t.state, s.began
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.clocks_between, gbe_store.lost_stretches');
