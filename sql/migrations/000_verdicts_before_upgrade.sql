-- The verdicts of years and 3-year periods as the earlier release gave them, so that the upgrade can say which have changed.
-- This file has the lowest number because it must read that release's own views, before any other migration alters them.

create table gbe_store.former_verdict (
    kind text not null,
    -- NULL for a total.
    number text,
    name text not null,
    period text not null,
    period_start date not null,
    old_availability double precision,
    old_worst_case double precision,
    old_verdict text,
    -- These are filled in once the days have been worked out again. Only the rows whose verdict changed are then kept.
    new_availability double precision,
    new_worst_case double precision,
    new_verdict text,
    compared_at timestamptz
);

do $$
begin
    if to_regclass('gbe.total_availability') is not null then
        insert into gbe_store.former_verdict
        select kind, number, name, period, period_start, availability, worst_case, verdict
        from gbe.availability where period in ('year', '3-year') and category is not null
        union all
        select kind, number, name, period, period_start, availability, worst_case, verdict
        from gbe.total_availability where period in ('year', '3-year') and category is not null;
    end if;
end
$$;
