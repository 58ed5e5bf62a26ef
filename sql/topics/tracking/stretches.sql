-- The ledger's verdict, stored: each stretch of time in which a monitored function was down or not known.

-- Replaces what is stored within each rewrite's span. Stretches that touch and say the same become one.
create or replace function gbe_store.save_stretches(rewrites gbe_store.rewrite[], stretches gbe_store.stretch[])
returns void
language plpgsql as $$
begin
    with stored as materialized (
        select s.*, range_agg(tstzrange(w.since, w.until)) as replaced
        from unnest(rewrites) w,
             lateral (select aton_id, function, state, cause, fault_id, began, ended from gbe_store.stretch s
                      where s.aton_id = w.aton_id and s.ended >= w.since and s.began <= w.until offset 0) s
        group by s.aton_id, s.function, s.state, s.cause, s.fault_id, s.began, s.ended
    ), wanted as materialized (
        select aton_id, function, state, cause, fault_id, unnest(range_agg(spans)) as span
        from (select aton_id, function, state, cause, fault_id, multirange(tstzrange(began, ended)) - replaced from stored
              union all
              select aton_id, function, state, cause, fault_id, multirange(tstzrange(began, ended)) from unnest(stretches)
             ) as piece (aton_id, function, state, cause, fault_id, spans)
        group by aton_id, function, state, cause, fault_id
    ), gone as (
        delete from gbe_store.stretch s
        using (select aton_id, function, began from stored except select aton_id, function, lower(span) from wanted) g
        where (s.aton_id, s.function, s.began) = (g.aton_id, g.function, g.began)
    )
    insert into gbe_store.stretch as s (aton_id, function, state, cause, fault_id, began, ended)
    select aton_id, function, state, cause, fault_id, lower(span), upper(span) from wanted
    on conflict (aton_id, function, began) do update
        set (state, cause, fault_id, ended) = (excluded.state, excluded.cause, excluded.fault_id, excluded.ended)
        where (s.state, s.cause, s.fault_id, s.ended)
            is distinct from (excluded.state, excluded.cause, excluded.fault_id, excluded.ended);
end
$$;

create or replace view gbe.stretches as
select a.number, s.function, s.state, s.began, s.ended, s.cause, s.fault_id
from gbe_store.stretch s join gbe_store.aton a on a.id = s.aton_id
where s.state in ('down', 'unknown');

call gbe_store.publish('gbe.stretches',
    'Each span of owed time in which a function was down or not known, before corrections. They add up to day_sum.', $$
    number: The aid.
    function: light, location, heel, daymark, racon, sound_signal or ais.
    state: down or unknown.
    began: When it began.
    ended: When it ended, or up to when it has been counted.
    cause: For down, reported_fault or own_report. For unknown, last_seen_working, no_communication, no_report, position_doubted, no_fix or flasher_missing.
    fault_id: The reported fault behind it, if there is one.
$$);

call gbe_store.allow('gbe_reader', 'select on gbe_store.stretch');
