"""The time from a fault's report to its navigational warning, for the yearly report."""

from asyncpg import Record

from gbe.figures.yearly import days_of
from gbe.store.connection import Connection

EXPLANATION = (
    "From when the authority heard of a fault to the first warning on record that covers it, or 0 if that came "
    "first. A fault counts in the year of its report. The times leave out faults with no warning or no time of report."
)

_FAULTS = """
    select * from gbe.time_to_warn
    where coalesce(reported, began) >= gbe.day_start($1) and coalesce(reported, began) < gbe.day_start($2::date + 1)
"""
_TOTALS = f"""
    select case when grouping(category) = 1 then 'All aids' else coalesce('Category ' || category, 'No category') end
               as name,
           count(*) as faults, count(warning_id) as warned, count(*) - count(warning_id) as not_warned,
           round(percentile_cont(0.5) within group (order by delay_ms))::bigint as median_ms,
           round(avg(delay_ms))::bigint as mean_ms, max(delay_ms) as longest_ms
    from ({_FAULTS}) f group by rollup (category) having count(*) > 0 order by grouping(category) desc, category
"""


async def totals(connection: Connection, year: int) -> list[Record]:
    """For all aids, and then by category. Empty for a year with no fault that calls for a warning."""
    return await connection.fetch(_TOTALS, *days_of(year))


async def warned_faults(connection: Connection, year: int) -> list[Record]:
    """The slowest first."""
    query = f"{_FAULTS} and warning_id is not null order by delay_ms desc nulls last, fault_id"
    return await connection.fetch(query, *days_of(year))
