"""The report of discontinuations: the periods for which aids were out of service. Plans are not in it."""

from datetime import date
from typing import NamedTuple

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import looked_after_by

KINDS = ("discontinued", "seasonal")

# greatest and least ignore a NULL, which leaves that end of the range open. The offset has the range
# worked out once, and not for each row.
_PERIODS = f"""
    select number, name, "group", category, kind, began, ended,
           round(extract(epoch from least(ended, statement_timestamp(), until) - greatest(began, since))
                 / 3600, 2) as hours,
           reason, entered_by, closing_comment, ended_by,
           case when alarm_closed is not null then 'closed' when alarm_id is not null then 'open' end as alarm
    from gbe.discontinuations,
         (select gbe.day_start($1::date), gbe.day_start($2::date + 1) offset 0) as range (since, until)
    where state <> 'planned' and coalesce(least(ended, statement_timestamp()) > since, true)
      and coalesce(began < until, true)
      and coalesce(number = $3, true) and ($4::text is null or "group" = $4)
      and coalesce(kind = $5, true) and (state = 'current' or not $6) and {looked_after_by("$7", "$8")}
"""
_TOTALS = f"""
    select kind, count(*) as periods, count(distinct number) as aids, sum(hours) as hours
    from ({_PERIODS}) periods group by kind order by kind
"""


class PeriodsAsked(NamedTuple):
    """What is None or empty matches every period."""

    first_day: date | None = None
    last_day: date | None = None
    number: str | None = None
    group: str | None = None
    kind: str | None = None
    only_open: bool = False
    district: str = ""
    owner: str = ""


async def periods(
    connection: Connection, asked: PeriodsAsked, offset: int = 0, limit: int | None = None
) -> Table:
    """Oldest first. `hours` counts only the part that lies within the days asked for."""
    query = f"{_PERIODS} order by began, number offset $9 limit $10"
    return await fetch_table(connection, query, *asked, offset, limit)


async def totals_by_kind(connection: Connection, asked: PeriodsAsked) -> list[Record]:
    return await connection.fetch(_TOTALS, *asked)
