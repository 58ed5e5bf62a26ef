-- The figures that a change would give, without keeping them.

create or replace function gbe_store.changes_after(change_id bigint) returns table (aton_id integer, since timestamptz)
language sql volatile security definer set search_path = '' as $$
    select aton_id, min(since) from gbe_store.pending_change where id > change_id group by aton_id order by aton_id
$$;

create or replace function gbe_store.yearly_figures(numbers text[])
returns table (number text, year integer, figure text, availability float8, verdict text)
language sql stable as $$
    select number, date_part('year', period_start)::integer, 'overall', availability, verdict
    from gbe.availability where period = 'year' and number = any (numbers)
    union all
    -- The other functions are in the overall figure, and would only say the same again.
    select number, date_part('year', period_start)::integer, function, availability, verdict
    from gbe.function_availability
    where period = 'year' and number = any (numbers) and function not in ('light', 'location', 'daymark')
$$;

-- Saves the figures, reads them, and takes them back. So nobody can keep figures this way, whatever their role.
create or replace function gbe_store.yearly_figures_if_saved(
    numbers text[], rewrites gbe_store.rewrite[], days gbe_store.day_totals[], runs gbe_store.quiet_days[],
    stretches gbe_store.stretch[]
) returns table (number text, year integer, figure text, availability float8, verdict text)
language plpgsql security definer set search_path = '' set jit = off as $$
begin
    perform gbe_store.save_figures(rewrites, days, runs, stretches);
    return query select * from gbe_store.yearly_figures(numbers);
    raise sqlstate 'GB001';
exception when sqlstate 'GB001' then
    return;
end
$$;

call gbe_store.allow('gbe_operator',
    'execute on function gbe_store.changes_after, gbe_store.yearly_figures, gbe_store.yearly_figures_if_saved');
call gbe_store.allow('gbe_reader', 'select on gbe_store.day');
