"""Reading the reliability figures, which the database works out."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import asyncpg

from gbe.errors import UserError
from gbe.figures.selection import Selection, check_names
from gbe.store.database import Connection, fetch_table
from gbe.tables import Table

KINDS = ("aid", "group", "category", "fleet", "firmware")
WORST_FIRST = "availability nulls last, failures desc, worst_case, name, number, figure"

# A leading line stands for its members.
_CHOSEN = """
    select array(
        select distinct a.number
        from gbe_store.subject s cross join unnest(s.members) as member
        join gbe_store.subject a on a.id = member
        join gbe.register r on r.number = a.number
        where (s.number = any ($1) or cardinality($1) = 0 and s.kind = 'aid' and not ($4 and r.retired))
          and ($2::text is null or s."group" = $2) and ($3::integer is null or s.category = $3))
"""
_LISTED = """
    select v.* from gbe.{view} v, gbe_store.day_range($1, $2) r
    where v.began >= r.since and v.began < r.until and ($3::text[] is null or v.number in (select unnest($3)))
    order by v.began, v.number
"""


@dataclass(frozen=True)
class Scope:
    """None leaves an end of the range open, and stands for all aids."""

    first_day: date | None = None
    last_day: date | None = None
    numbers: Sequence[str] | None = None
    confidence: float = 0.95

    @property
    def days(self) -> tuple[date | None, date | None]:
        return self.first_day, self.last_day


async def narrowed(
    connection: Connection, scope: Scope, selection: Selection, *, without_retired: bool = False
) -> Scope:
    if not selection.numbers and selection.group is None and selection.category is None:
        return scope
    await check_names(connection, selection)
    chosen = selection.numbers, selection.group, selection.category, without_retired
    return replace(scope, numbers=await connection.fetchval(_CHOSEN, *chosen))


def _reliability(scope: Scope, kinds: Sequence[str]) -> tuple[Any, ...]:
    query = f"select * from gbe.reliability_between($1, $2, $3, $4, $5) order by {WORST_FIRST}"
    return query, *scope.days, kinds, scope.confidence, scope.numbers


async def fetch_reliability(
    connection: Connection, scope: Scope, kinds: Sequence[str]
) -> list[asyncpg.Record]:
    return await connection.fetch(*_reliability(scope, kinds))


async def reliability_table(connection: Connection, scope: Scope, kind: str) -> Table:
    return await fetch_table(connection, *_reliability(scope, [kind]))


async def listed(connection: Connection, scope: Scope, view: str) -> Table:
    """The rows of gbe.failures, gbe.repairs or gbe.integrity."""
    return await fetch_table(connection, _LISTED.format(view=view), *scope.days, scope.numbers)


async def repair_parts(connection: Connection, scope: Scope) -> Table:
    query = "select * from gbe.repair_parts_between($1, $2, $3)"
    return await fetch_table(connection, query, *scope.days, scope.numbers)


async def repair_budget(connection: Connection, scope: Scope, assumed_h: Mapping[str, float]) -> Table:
    query = """select * from gbe.repair_budget_between($1, $2, $3, $4, $5)
               order by is_lower_bound, response_allowed_h, number"""
    arguments = *scope.days, scope.confidence, scope.numbers, json.dumps(assumed_h)
    return await fetch_table(connection, query, *arguments)


async def integrity(connection: Connection, scope: Scope) -> Table:
    query = "select * from gbe.integrity_between($1, $2, $3)"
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


async def link_log(connection: Connection, scope: Scope, names: Sequence[str] = ()) -> Table:
    query = """select l.* from gbe.link_log l, gbe_store.day_range($1, $2) r
               where l.ended > r.since and l.began < r.until and coalesce(l.link = any ($3), true)
               order by l.began, l.link"""
    return await fetch_table(connection, query, *scope.days, names or None)
