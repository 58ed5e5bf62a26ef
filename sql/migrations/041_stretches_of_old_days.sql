-- Stretches for the days that the ledger cannot work out again, because their journal is gone. They are made from the
-- episodes, faults and discontinuations that are left. The days' totals stay as they are, and remain the truth.

do $$
begin
    -- A new database has no days, and no functions yet either.
    if not exists (select from gbe_store.setting where journal_floor is not null) then
        return;
    end if;
    insert into gbe_store.stretch (aton_id, function, state, began, ended, cause, fault_id)
    with old_day as materialized (
        select d.aton_id, d.date, f.*, whole.span, multirange(whole.span) * f.hours as owed
        from gbe_store.day d,
             lateral (select tstzrange(gbe.day_start(d.date), gbe.day_start(d.date + 1)) offset 0) as whole (span),
             lateral (values
                 ('light', d.light_down_ms, d.light_unknown_ms, d.discontinued_service_ms,
                  case when d.dark_end is null and d.dark_start is null then '{(,)}'
                       when d.dark_start < d.dark_end then multirange(tstzrange(d.dark_start, d.dark_end))
                       else '{(,)}' - multirange(tstzrange(d.dark_end, d.dark_start)) end),
                 ('location', d.off_position_ms, d.location_unknown_ms, d.discontinued_floating_ms, '{(,)}')
             ) as f (function, down_ms, unknown_ms, discontinued_ms, hours)
        where d.date < (select (journal_floor at time zone gbe.time_zone())::date from gbe_store.setting)
          and (d.logged_ms < d.monitored_ms or d.monitored_ms = 0)
          and greatest(d.light_down_ms, d.light_unknown_ms, d.off_position_ms, d.location_unknown_ms, d.discontinued_ms) > 0
          and f.down_ms + f.unknown_ms + f.discontinued_ms > 0
    ), record as materialized (
        -- Where two records hold the same moment, the lower rank has it.
        select aton_id, function, 1 as rank, kind as state, '' as cause, null::integer as fault_id, tstzrange(began, ended) as span
        from gbe_store.out_of_service, unnest(array['light', 'location']) as function
        union all
        select f.aton_id, k.function, p.rank, p.state, p.cause, f.id, p.span
        from gbe_store.fault f
        join (values ('light', 'unlit'), ('light', 'light-unreliable'), ('light', 'missing'),
                     ('location', 'off-station'), ('location', 'missing')) as k (function, kind) using (kind),
             lateral (values (2, 'down', 'reported_fault', tstzrange(f.began, f.ended)),
                             (4, 'unknown', 'last_seen_working', tstzrange(coalesce(f.last_seen_working, f.began), f.began)))
                 as p (rank, state, cause, span)
        where not f.withdrawn
        union all
        select e.aton_id, k.function, k.rank, k.state, case k.state when 'down' then 'own_report' else e.kind end, null,
               tstzrange(e.began, e.ended)
        from gbe_store.episode e
        join (values ('light', 'light_down', 3, 'down'), ('location', 'off_position', 3, 'down'),
                     ('light', 'no_communication', 5, 'unknown'), ('location', 'no_communication', 5, 'unknown'),
                     ('light', 'no_report', 6, 'unknown'), ('location', 'no_report', 6, 'unknown'),
                     ('location', 'position_doubted', 7, 'unknown')) as k (function, kind, rank, state) using (kind)
    ), shared_out as (
        select d.aton_id, d.date, d.function, r.state, r.cause, r.fault_id, t.total_ms,
               d.owed * multirange(r.span) - coalesce(range_agg(r.span) over earlier, '{}') as spans
        from old_day d
        join record r on (r.aton_id, r.function) = (d.aton_id, d.function) and r.span && d.span,
             lateral (select case r.state when 'down' then d.down_ms when 'unknown' then d.unknown_ms
                                          when 'discontinued' then d.discontinued_ms end) as t (total_ms)
        where t.total_ms > 0 or r.state = 'seasonal'
        window earlier as (partition by d.aton_id, d.date, d.function order by r.rank, r.span, r.fault_id
                           rows between unbounded preceding and 1 preceding)
    ), measured as (
        select s.*, span, sum(upper(span) - lower(span)) over (partition by aton_id, date, function, state) as length
        from shared_out s, unnest(s.spans) span where s.state <> 'seasonal'
    )
    select aton_id, function, state, lower(span), upper(span), cause, fault_id from measured
    -- Late reports may have filled a part of a silence, and nothing is left to say which. Such a day's silences are left
    -- out. The slack is there because a silence is timed by arrivals, and its cost by the reports' own times.
    where cause not in ('no_communication', 'no_report', 'position_doubted')
       or length <= total_ms * interval '1 ms' + interval '5 minutes'
    on conflict do nothing;
end
$$;
