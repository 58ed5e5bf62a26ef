"""Reading the reliability figures, which the database works out."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Self

from gbe.errors import UserError
from gbe.figures.dates import parse_span
from gbe.figures.selection import Selection, check_names
from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table

KINDS = ("aid", "group", "category", "fleet", "firmware")
_WORST_FIRST = "availability nulls last, failures desc, worst_case, name, number, figure"

# A leading line stands for its members.
_CHOSEN = """
    select array(
        select distinct a.number
        from gbe_store.subject s cross join unnest(s.members) as member
        join gbe_store.subject a on a.id = member
        join gbe.register r on r.number = a.number
        where (s.number = any ($1) or cardinality($1) = 0 and s.kind = 'aid' and not ($4 and r.retired))
          and ($2::text is null or s."group" = $2) and ($3::integer is null or s.category = $3)
          and ($5::text is null or s.district = $5) and ($6::text is null or s.owner = $6))
"""
_LISTED = """
    select v.* from gbe.{view} v, gbe_store.day_range($1, $2) r
    where v.began >= r.since and v.began < r.until and ($3::text[] is null or v.number in (select unnest($3)))
    order by v.began desc, v.number offset $4 limit $5
"""


@dataclass(frozen=True)
class Scope:
    """The days and aids to report on. A day of None leaves that end open, and numbers of None means all aids."""

    first_day: date | None = None
    last_day: date | None = None
    numbers: Sequence[str] | None = None
    confidence: float = 0.95

    @classmethod
    def of(cls, first: str | None, last: str | None) -> Self:
        """The scope between two ends, each typed as a day, a month or a year."""
        first_day, last_day = parse_span(first)[0] if first else None, parse_span(last)[1] if last else None
        if first_day and last_day and first_day > last_day:
            raise UserError("the first day is after the last")
        if any(day and not 1970 <= day.year <= 2200 for day in (first_day, last_day)):
            raise UserError("the days must lie between 1970 and 2200")
        return cls(first_day, last_day)

    @property
    def days(self) -> tuple[date | None, date | None]:
        return self.first_day, self.last_day


async def narrowed(
    connection: Connection, scope: Scope, selection: Selection, *, without_retired: bool = False
) -> Scope:
    kept_by = selection.district, selection.owner
    if not selection.numbers and selection.group is None and selection.category is None and not any(kept_by):
        return scope
    await check_names(connection, selection)
    chosen = selection.numbers, selection.group, selection.category, without_retired
    return replace(scope, numbers=await connection.fetchval(_CHOSEN, *chosen, *kept_by))


async def reliability_table(
    connection: Connection, scope: Scope, kind: str, offset: int = 0, limit: int | None = None
) -> Table:
    query = f"select * from gbe.reliability_between($1, $2, $3, $4, $5) order by {_WORST_FIRST} offset $6 limit $7"
    return await fetch_table(
        connection, query, *scope.days, [kind], scope.confidence, scope.numbers, offset, limit
    )


async def listed(
    connection: Connection, scope: Scope, view: str, offset: int = 0, limit: int | None = None
) -> Table:
    """The rows of gbe.failures, gbe.repairs or gbe.integrity, newest first."""
    return await fetch_table(connection, _LISTED.format(view=view), *scope.days, scope.numbers, offset, limit)


async def set_milestone(
    connection: Connection, alarm_id: int, name: str, moment: datetime | None, *, withdraw: bool
) -> None:
    """Records when a repair reached a milestone, or withdraws the milestone. Without a moment, it is now."""
    query = "select gbe.set_milestone($1, $2, case when not $4 then coalesce($3, now()) end)"
    await connection.execute(query, alarm_id, name, moment, withdraw)


async def repair_parts(connection: Connection, scope: Scope) -> Table:
    query = "select * from gbe.repair_parts_between($1, $2, $3)"
    return await fetch_table(connection, query, *scope.days, scope.numbers)


async def repair_budget(
    connection: Connection,
    scope: Scope,
    assumed_h: Mapping[str, float],
    offset: int = 0,
    limit: int | None = None,
) -> Table:
    query = """select * from gbe.repair_budget_between($1, $2, $3, $4, $5)
               order by is_lower_bound, response_allowed_h, number offset $6 limit $7"""
    arguments = *scope.days, scope.confidence, scope.numbers, json.dumps(assumed_h), offset, limit
    return await fetch_table(connection, query, *arguments)


async def integrity(connection: Connection, scope: Scope) -> Table:
    query = "select * from gbe.integrity_between($1, $2, $3)"
    return await fetch_table(connection, query, *scope.days, scope.numbers)


async def false_alarms(connection: Connection, scope: Scope) -> Table:
    query = "select * from gbe.false_alarms_between($1, $2, $3)"
    return await fetch_table(connection, query, *scope.days, scope.numbers)


async def check_links(connection: Connection, names: Sequence[str]) -> None:
    if not names:
        return
    known = await connection.fetchval("select array(select distinct link from gbe.link_log order by 1)")
    for name in names:
        if name not in known:
            raise UserError(
                f"no link named {name!r} has been logged. There are: {', '.join(known) or 'none'}"
            )


async def links(connection: Connection, scope: Scope, names: Sequence[str] = ()) -> Table:
    query = "select * from gbe.links_between($1, $2, $3) where coalesce(link = any ($4), true)"
    return await fetch_table(connection, query, *scope.days, scope.confidence, names or None)


async def link_split(connection: Connection, scope: Scope, names: Sequence[str] = ()) -> Table:
    query = "select * from gbe.link_split_between($1, $2, $3)"
    return await fetch_table(connection, query, *scope.days, names or None)


async def link_log(
    connection: Connection, scope: Scope, names: Sequence[str] = (), offset: int = 0, limit: int | None = None
) -> Table:
    query = """select l.* from gbe.link_log l, gbe_store.day_range($1, $2) r
               where l.ended > r.since and l.began < r.until and coalesce(l.link = any ($3), true)
               order by l.began desc, l.link offset $4 limit $5"""
    return await fetch_table(connection, query, *scope.days, names or None, offset, limit)


async def causes(connection: Connection, scope: Scope) -> Table:
    query = "select * from gbe.causes_between($1, $2, $3)"
    return await fetch_table(connection, query, *scope.days, scope.numbers)
