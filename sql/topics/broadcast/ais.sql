-- What the daemon records of the AIS chain.

create or replace function gbe_store.save_ais(
    term bigint, totals gbe_store.ais_totals[], failing gbe_store.ais_failure[], recovered integer[]
) returns void
language plpgsql security definer set search_path = '' as $$
begin
    perform gbe_store.fence(term);
    -- These counts cannot be recomputed from the journal, so no total is ever lowered, whatever the clock has done.
    insert into gbe_store.day as d (
        aton_id, date, ais_sent, ais_unsent, ais_acked, ais_nacked, ais_timed_out, ais_delays, ais_delays_too_big,
        ais_delay_sum_ms, ais_delay_square_sum_ms2, ais_with_safety_text, ais_m12, ais_m14, ais_heard, no_ais_ms,
        ais_leg_delays, ais_leg_sum_ms, ais_leg_square_sum_ms2)
    select * from unnest(totals) t where exists (select from gbe_store.aton where id = t.aton_id) order by aton_id, date
    on conflict (aton_id, date) do update set
        ais_sent = greatest(d.ais_sent, excluded.ais_sent),
        ais_unsent = greatest(d.ais_unsent, excluded.ais_unsent),
        ais_acked = greatest(d.ais_acked, excluded.ais_acked),
        ais_nacked = greatest(d.ais_nacked, excluded.ais_nacked),
        ais_timed_out = greatest(d.ais_timed_out, excluded.ais_timed_out),
        ais_delays = greatest(d.ais_delays, excluded.ais_delays),
        ais_delays_too_big = greatest(d.ais_delays_too_big, excluded.ais_delays_too_big),
        ais_delay_sum_ms = greatest(d.ais_delay_sum_ms, excluded.ais_delay_sum_ms),
        ais_delay_square_sum_ms2 = greatest(d.ais_delay_square_sum_ms2, excluded.ais_delay_square_sum_ms2),
        ais_with_safety_text = greatest(d.ais_with_safety_text, excluded.ais_with_safety_text),
        ais_m12 = greatest(d.ais_m12, excluded.ais_m12),
        ais_m14 = greatest(d.ais_m14, excluded.ais_m14),
        ais_heard = greatest(d.ais_heard, excluded.ais_heard),
        no_ais_ms = greatest(d.no_ais_ms, excluded.no_ais_ms),
        ais_leg_delays = greatest(d.ais_leg_delays, excluded.ais_leg_delays),
        ais_leg_sum_ms = greatest(d.ais_leg_sum_ms, excluded.ais_leg_sum_ms),
        ais_leg_square_sum_ms2 = greatest(d.ais_leg_square_sum_ms2, excluded.ais_leg_square_sum_ms2);

    delete from gbe_store.ais_failure where aton_id = any (recovered);
    insert into gbe_store.ais_failure select * from unnest(failing)
    on conflict (aton_id) do update set counted_to = excluded.counted_to;
end
$$;

create or replace function gbe_store.save_events(
    term bigint, warnings gbe_store.safety_broadcast[], links gbe_store.link_event[]
) returns void
language plpgsql security definer set search_path = '' as $$
begin
    perform gbe_store.fence(term);
    insert into gbe_store.safety_broadcast select * from unnest(warnings) on conflict do nothing;
    insert into gbe_store.link_event select * from unnest(links)
    on conflict (link, at) do update set up = excluded.up;
end
$$;

call gbe_store.allow('gbe_daemon',
    'execute on function gbe_store.save_ais, gbe_store.save_events',
    'select on gbe_store.ais_failure');
