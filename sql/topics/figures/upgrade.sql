-- Which verdicts an upgrade has changed. See sql/migrations/000_verdicts_before_upgrade.sql.

-- Compares the former verdicts with the new ones, as soon as every day has been worked out again. It returns how many
-- have changed, to the one caller that made the comparison, and NULL to every other.
create or replace function gbe_store.compare_verdicts() returns integer
language plpgsql security definer set search_path = '' set jit = off as $$
begin
    if not gbe.is_settled() then
        return null;
    end if;
    update gbe_store.former_verdict set compared_at = now() where compared_at is null;
    if not found then
        return null;
    end if;
    with present as materialized (
        select kind, number as label, period, period_start, availability, worst_case, verdict
        from gbe.availability where period in ('year', '3-year')
        union all
        select kind, name, period, period_start, availability, worst_case, verdict
        from gbe.total_availability where period in ('year', '3-year')
    )
    update gbe_store.former_verdict f
    set (new_availability, new_worst_case, new_verdict) = (p.availability, p.worst_case, p.verdict)
    from present p
    where (p.kind, p.label, p.period, p.period_start) = (f.kind, coalesce(f.number, f.name), f.period, f.period_start);
    delete from gbe_store.former_verdict where old_verdict is not distinct from new_verdict;
    return (select count(*) from gbe_store.former_verdict);
end
$$;

-- NULL while the comparison is still to be made.
create or replace function gbe_store.count_changed_verdicts() returns bigint
language sql stable security definer set search_path = ''
return (select count(*) from gbe_store.former_verdict having count(*) = count(compared_at));

create or replace view gbe.changed_verdicts as
select number, name, kind, period, period_start, old_verdict, new_verdict, old_availability, new_availability,
       old_worst_case, new_worst_case, compared_at
from gbe_store.former_verdict where compared_at is not null;

call gbe_store.publish('gbe.changed_verdicts',
    'The verdicts of years and 3-year periods that changed with the upgrade from release 0.2.0 or earlier.', $$
    number: The number of the aid or leading line. NULL for a category.
    name: The name of the aid, line or category.
    kind: aid, leading line or category.
    period: year or 3-year.
    period_start: The period's first day.
    old_verdict: What the earlier release said. NULL if it gave no figure.
    new_verdict: The verdict just after the upgrade. NULL if there is no figure.
    old_availability: The earlier release's figure.
    new_availability: The figure just after the upgrade.
    old_worst_case: The earlier release's worst case.
    new_worst_case: The worst case just after the upgrade.
    compared_at: When the days had been worked out again, and the two were compared.
$$);

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.count_changed_verdicts');
call gbe_store.allow('gbe_daemon', 'execute on function gbe_store.compare_verdicts');
call gbe_store.allow('gbe_admin', 'execute on function gbe_store.compare_verdicts');
