"""The causes of an aid's or a leading line's figure, each with what it costs.

docs/reference/audit.md has the method.
"""

from datetime import date
from typing import NamedTuple

from asyncpg import Record

from gbe.errors import UserError
from gbe.figures.losses.comments import add_comments, add_jobs, correction_comments
from gbe.figures.losses.rows import Loss, group_stretches
from gbe.store.connection import Connection

_MEMBERS = "select id, number from gbe_store.subject where id = any ($1) order by array_position($1, id)"
_STRETCHES = "select * from gbe_store.lost_stretches($1, $2, $3, $4, $5)"


class Clock(NamedTuple):
    """The time that was owed and lost, by night or round the clock."""

    by_night: bool
    owed_ms: float
    lost_ms: float
    # The lost time if all not-known time was down.
    worst_ms: float


class Breakdown(NamedTuple):
    subject: Record
    # Its row of gbe.availability. None if it has no data in the period.
    figures: Record | None
    # Their costs add up to 1 − availability, and to availability − worst_case. The longest come first.
    down: list[Loss]
    unknown: list[Loss]


async def deciding_clocks(
    connection: Connection, subject_id: int, first: date, last: date
) -> tuple[Clock, Clock, float]:
    """The clocks that give the availability and the worst case, and the time in which the light was never reported."""
    query = "select * from gbe_store.clocks_between($1, $2, $3)"
    [times] = await connection.fetch(query, subject_id, first, last)
    # Where the two agree, round the clock comes first, since it leaves no lost time out.
    clocks = [clock for clock in (Clock(False, *times[3:6]), Clock(True, *times[:3])) if clock.owed_ms]
    overall = max(clocks, key=lambda clock: clock.lost_ms / clock.owed_ms)
    worst = max(clocks, key=lambda clock: clock.worst_ms / clock.owed_ms)
    return overall, worst, times["light_unreported_ms"]


async def _losses(
    connection: Connection, subject: Record, first: date, last: date, clock: Clock
) -> list[Loss]:
    losses = []
    for aton_id, number in await connection.fetch(_MEMBERS, subject["members"]):
        stretches = await connection.fetch(_STRETCHES, subject["id"], aton_id, first, last, clock.by_night)
        of_aid = group_stretches(
            number, stretches, await correction_comments(connection, number, first, last)
        )
        await add_comments(connection, number, of_aid)
        await add_jobs(connection, number, of_aid)
        losses += of_aid
    return losses


def _priced(losses: list[Loss], overlap: Loss, lost_ms: float, clock: Clock) -> list[Loss]:
    """The rows with their costs, longest first. A last row takes out the time that is in more than one of them."""
    losses = sorted(losses, key=lambda loss: (-loss.counted_ms, -loss.measured_ms))
    overlap.measured_ms = lost_ms - sum(loss.counted_ms for loss in losses)
    # A line's days are rounded to the millisecond, which is no overlap.
    if abs(overlap.measured_ms) > (overlap.last_day - overlap.first_day).days + 1:
        losses.append(overlap)
    for loss in losses:
        loss.cost = loss.counted_ms / clock.owed_ms
    return losses


async def break_down(connection: Connection, number: str, first: date, last: date) -> Breakdown:
    """Call it within one snapshot."""
    subject = await connection.fetchrow("select * from gbe_store.subject where number = $1", number)
    if subject is None:
        raise UserError(f"there is no aid or leading line numbered {number!r}")
    query = "select * from gbe.availability_between($2, $3) where number = $1"
    figures = await connection.fetchrow(query, number, first, last)
    if figures is None or figures["availability"] is None:
        return Breakdown(subject, figures, [], [])
    overall, worst, unreported_ms = await deciding_clocks(connection, subject["id"], first, last)

    losses = await _losses(connection, subject, first, last, overall)
    down = [loss for loss in losses if not loss.is_unknown]
    down = _priced(down, Loss(number, "off_position", "overlap", first, last), overall.lost_ms, overall)

    if worst != overall:
        losses = await _losses(connection, subject, first, last, worst)
    unknown = [loss for loss in losses if loss.is_unknown]
    if unreported_ms:
        unknown.append(Loss(number, "light_unknown", "light_unreported", first, last, unreported_ms))
    overlap = Loss(number, "location_unknown", "overlap", first, last)
    unknown = _priced(unknown, overlap, worst.worst_ms - worst.lost_ms, worst)
    if cost := worst.lost_ms / worst.owed_ms - overall.lost_ms / overall.owed_ms:
        unknown.append(Loss(number, "light_unknown", "other_clock", first, last, cost=cost))
    return Breakdown(subject, figures, down, unknown)
