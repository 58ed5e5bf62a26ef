"""Showing what a change would do to the yearly figures, without making it."""

import functools
from collections.abc import Awaitable, Callable

from gbe.accounting.ledger import Ledger
from gbe.figures.layout import percent
from gbe.runtime.clock import now_ms
from gbe.runtime.tables import Table
from gbe.store.aids import read_aids, read_timebase
from gbe.store.connection import AnyConnection, Connection, MillisecondConnection
from gbe.store.milliseconds import speaking_milliseconds
from gbe.tracking.fleet import Account
from gbe.tracking.readiness import latest_change
from gbe.tracking.rereading import recompute_accounts
from gbe.tracking.saving import gather

# A preview must not take as long as a large import itself.
MOST_AIDS = 200
_COLUMNS = ("number", "year", "figure", "before", "after", "verdict_before", "verdict_after")
_IF_SAVED = "select * from gbe_store.yearly_figures_if_saved($1, $2, $3, $4, $5)"

# By an aid's number, the year and the figure's name: the percentage and its verdict.
Figures = dict[tuple[str, int, str], tuple[float | None, str | None]]


async def moved_figures(connection: Connection, change: Callable[[], Awaitable[object]]) -> Table:
    """Makes the change and takes it back. Returns each yearly figure that it would move, in per cent.

    If it touches more than MOST_AIDS aids, a last row says how many were left out.
    """
    await (transaction := connection.transaction()).start()
    try:
        latest = await latest_change(connection)
        await change()
        async with speaking_milliseconds(connection) as lent:
            touched = await connection.fetch("select * from gbe_store.changes_after($1)", latest)
            numbers, after = await _figures_after(lent, dict(map(tuple, touched[:MOST_AIDS])))
    finally:
        await transaction.rollback()
    before = await _read(connection, "select * from gbe_store.yearly_figures($1)", numbers)
    rows: list[tuple[object, ...]] = []
    for key in sorted(before.keys() | after.keys()):
        was, becomes = before.get(key, (None, None)), after.get(key, (None, None))
        if was != becomes:
            rows.append((*key, was[0], becomes[0], was[1], becomes[1]))
    if (left_out := len(touched) - MOST_AIDS) > 0:
        rows.append((f"and {left_out} more aids, which were not tried", *[None] * (len(_COLUMNS) - 1)))
    return Table(_COLUMNS, rows)


async def _figures_after(
    connection: MillisecondConnection, since: dict[int, int]
) -> tuple[list[str], Figures]:
    """Recomputes each aid from its moment on. One at a time, so that the daemon never waits long for a row."""
    timebase, now = await read_timebase(connection), now_ms()
    aids = [aid async for chunk in read_aids(connection, since) for aid in chunk]
    figures: Figures = {}
    for aid in aids:
        account = Account(aid, Ledger(aid.history, timebase), 0)
        account.saved_to = min(since[aid.id], now)
        horizon = account.ledger.horizon(now)
        await recompute_accounts(connection, [account], functools.partial(int, horizon))
        batch, _ = gather([account], horizon)
        arguments = await batch.arguments(connection)
        figures |= await _read(connection, _IF_SAVED, [aid.number], *arguments[:4])
    return [aid.number for aid in aids], figures


async def _read(connection: AnyConnection, query: str, *arguments: object) -> Figures:
    return {
        (number, year, figure): (None if share is None else float(percent(share)), verdict)
        for number, year, figure, share, verdict in await connection.fetch(query, *arguments)
    }
