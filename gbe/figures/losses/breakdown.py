"""The causes of an aid's or a leading line's figure, each with what it costs. docs/audit.md has the method."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

from asyncpg import Record

from gbe.accounting.calendar import Calendar
from gbe.errors import UserError
from gbe.figures.losses.records import Records, read_records
from gbe.figures.losses.sharing import (
    STATES,
    State,
    TroubledDay,
    share_discontinued_time,
    share_down_time,
    share_unknown_time,
)
from gbe.figures.losses.tally import Loss, Tally
from gbe.store.connection import Connection, stored_zone

_MEMBERS = "select id, number from gbe_store.subject where id = any ($1) order by array_position($1, id)"


class Breakdown(NamedTuple):
    subject: Record
    # Its row of gbe.availability. None if it has no data in the period.
    figures: Record | None
    # Their costs add up to 1 − availability, and to availability − worst_case. The longest come first.
    down: list[Loss]
    unknown: list[Loss]


def _losses_of_aid(
    number: str, records: Records, figures: Record, line_days: Mapping[date, Record] | None
) -> Iterator[Loss]:
    """With `line_days`, a lost moment counts as the same share of the line's service time as of the aid's."""
    tally = Tally(number, records)
    of_light, is_down = bool(figures["service_ms"]), figures["discontinued_time"] == "down"

    def scale_of(day: TroubledDay) -> float:
        if day.date < figures["period_start"]:
            return 0
        if line_days is None:
            return 1
        owed_ms = day.service_ms + is_down * day.discontinued_service_ms
        return float(line_days[day.date]["service_ms"] / owed_ms) if owed_ms and day.date in line_days else 0

    for day, troubles in records.days:
        scale = scale_of(day)
        for state in STATES if line_days is None else ("light_down", "light_unknown"):
            if state in ("light_down", "off_position"):
                shares = share_down_time(day, state, troubles)
            else:
                shares = share_unknown_time(day, state, troubles)
            if scale:
                tally.add(day, state, shares, scale)
        if scale and is_down:
            shares = share_discontinued_time(day, of_light, troubles)
            tally.add_uncorrected(day, "light_down" if of_light else "off_position", shares, scale)
    return tally.losses()


def _overlaps_of_aid(records: Records, first: date) -> tuple[float, float]:
    days = [day for day, _ in records.days if day.date >= first]
    return (
        sum(day.failed_ms - sum(day.corrected_ms[:2]) for day in days),
        sum(day.failed_or_unknown_ms - day.failed_ms - sum(day.corrected_ms[2:]) for day in days),
    )


def _overlaps_of_line(losses: list[Loss], line_days: Mapping[date, Record]) -> tuple[float, float]:
    failed_ms = sum(day["failed_ms"] for day in line_days.values())
    unknown_ms = sum(day["failed_or_unknown_ms"] for day in line_days.values()) - failed_ms
    down, unknown = (
        whole_ms - sum(loss.counted_ms for loss in losses if loss.state == state)
        for state, whole_ms in (("light_down", failed_ms), ("light_unknown", unknown_ms))
    )
    # A line's days are rounded to the millisecond.
    return down * (abs(down) > len(line_days)), unknown * (abs(unknown) > len(line_days))


def _weights(figures: Record) -> dict[State, float]:
    """What a millisecond of each state costs: the terms of the formula for availability, multiplied out."""
    owed_ms = figures["service_ms"] or figures["floating_ms"]
    if figures["kind"] != "aid" or not figures["service_ms"]:
        return dict.fromkeys(STATES, 1 / owed_ms)
    out_ms = figures["discontinued_service_ms"] * (figures["discontinued_time"] == "down")
    service_ms, down_ms = owed_ms - out_ms, figures["light_down_ms"] - out_ms
    unknown_ms = figures["light_unknown_ms"]

    def of_position(dark_ms: int) -> float:
        if dark_ms >= service_ms:
            return 0
        return float((service_ms - dark_ms) / owed_ms / (figures["monitored_ms"] - dark_ms))

    position, worst_position = of_position(down_ms), of_position(down_ms + unknown_ms)
    # The more the light is down, the less is left for the time off position to cost.
    spared = (position - worst_position) * (figures["failed_ms"] - down_ms)
    return {
        "light_down": 1 / owed_ms,
        "off_position": position,
        "light_unknown": 1 / owed_ms - (spared / unknown_ms if unknown_ms else 0),
        "location_unknown": worst_position,
    }


async def _find_losses(connection: Connection, subject: Record, figures: Record) -> list[Loss]:
    period = first, last = figures["period_start"], figures["period_end"]
    calendar, number, losses = Calendar(await stored_zone(connection)), subject["number"], []
    if subject["kind"] == "aid":
        records = await read_records(connection, calendar, subject["id"], number, first, last)
        losses = list(_losses_of_aid(number, records, figures, None))
        overlaps = _overlaps_of_aid(records, first)
    else:
        query = "select * from gbe_store.troubled_days_of_line($1, $2, $3)"
        line_days = {day["date"]: day for day in await connection.fetch(query, subject["id"], first, last)}
        for aton_id, member in await connection.fetch(_MEMBERS, subject["members"]):
            records = await read_records(connection, calendar, aton_id, member, first, last)
            losses += _losses_of_aid(member, records, figures, line_days)
        overlaps = _overlaps_of_line(losses, line_days)
    for state, overlap_ms in zip(STATES[1::2], overlaps, strict=True):
        if overlap_ms:
            losses.append(Loss(number, state, "overlap", *period, overlap_ms))
    if subject["light_unreported"] and not figures["service_ms"]:
        in_order_ms = figures["floating_ms"] - figures["off_position_ms"] - figures["location_unknown_ms"]
        losses.append(Loss(number, "light_unknown", "light_unreported", *period, in_order_ms))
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
    losses, weights = await _find_losses(connection, subject, figures), _weights(figures)
    for loss in losses:
        loss.cost = loss.counted_ms * weights[loss.state]
    losses.sort(key=lambda loss: (loss.cause == "overlap", -loss.counted_ms, -loss.measured_ms))
    down = [loss for loss in losses if loss.state in STATES[:2]]
    return Breakdown(subject, figures, down, [loss for loss in losses if loss.state in STATES[2:]])
