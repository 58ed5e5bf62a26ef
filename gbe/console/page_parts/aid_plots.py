"""What an aid's plots show: its lanes over some days, its readings and its fixes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from asyncpg import Record

from gbe.accounting.calendar import HOUR_MS, Calendar
from gbe.accounting.condition import Condition
from gbe.accounting.ledger import Doubted, Stretch
from gbe.accounting.profile import timeout_ms
from gbe.console.frame.visit import Visit
from gbe.errors import UserError
from gbe.plots.ring import Ring, ring_of
from gbe.plots.timeline import Bar, Look, Timeline, Trace, trace_of
from gbe.readings.labels import Label, label_of, place_of
from gbe.readings.listing import reading_bins, reading_days_of
from gbe.runtime.clock import to_datetime, to_ms
from gbe.store.connection import Connection
from gbe.tracking.doubted_runs import DoubtedRun, runs_of
from gbe.tracking.explaining import explain_day
from gbe.tracking.past_reports import Bins, binned_fixes, longest_interval_s

# However often an aid reports, a plot gets about this many points.
_BINS = 400

_UNKNOWN = Look("not-known", "Not known")
_ABSENT = Look("absent", "Out of service")
_LOGGED = Look("logged", "No fault reported")
_DOUBTED = Look("doubted", "Doubted")
_LIGHT = {"lit": Look("fine", "Lit"), "off": Look("resting", "Off for the day"), "down": Look("down", "Down")}
_LOCATION = {"in": Look("fine", "On position"), "out": Look("adrift", "Off position")}
_HEEL = {"upright": Look("fine", "Upright"), "alert": Look("heeling", "Heeling")}
_CONTACT = {True: Look("fine", "In contact"), False: Look("silent", "No contact")}

_LANES: dict[str, Callable[[Condition], Look | None]] = {
    "Light owed": lambda now: (
        Look("night", "Night, or owed all day") if now.light and now.in_service_hours else None
    ),
    "Light": lambda now: None if now.light is None else _LIGHT.get(now.light, _UNKNOWN),
    "Location": lambda now: None if now.location is None else _LOCATION.get(now.location, _UNKNOWN),
    "Heel": lambda now: None if now.heel is None else _HEEL.get(now.heel, _UNKNOWN),
    "Contact": lambda now: None if now.logged else _CONTACT[now.in_contact],
}


class Curve(NamedTuple):
    trace: Trace
    label: Label


class Past(NamedTuple):
    timeline: Timeline
    doubted: list[Doubted]
    doubted_runs: list[DoubtedRun]
    # Before this the journal is not whole, so nothing tells which fixes to believe.
    judged_since: int


def lanes_of(stretches: Sequence[Stretch]) -> dict[str, list[Bar]]:
    """A lane that never applies to the aid is left out."""
    lanes: dict[str, list[Bar]] = {}
    for name, look_of in _LANES.items():
        for start, end, condition in stretches:
            if (look := look_of(condition)) is None:
                continue
            if condition.absence:
                look = _ABSENT
            elif condition.logged and look.style == "fine":
                look = _LOGGED
            bars = lanes.setdefault(name, [])
            if bars and (bars[-1].end, bars[-1].look) == (start, look):
                start = bars.pop().start
            bars.append(Bar(start, end, look))
    return lanes


async def read_timeline(visit: Visit, number: str, last_day: date, days: int) -> Timeline:
    return (await read_past(visit, number, last_day, days)).timeline


async def read_past(visit: Visit, number: str, last_day: date, days: int) -> Past:
    dates = [last_day - timedelta(back) for back in reversed(range(days))]
    zone = visit.situation.zone
    spans = [Calendar(zone).day(day) for day in dates]
    start, end = spans[0].start, spans[-1].end
    stretches: list[Stretch] = []
    doubted: list[Doubted] = []
    gap, judged_since = "", start
    async with visit.site.side_pool.millisecond_connection() as connection:
        for day, span in zip(dates, spans, strict=True):
            try:
                explained = await explain_day(connection, number, day)
            except UserError:
                gap = f"The journal up to {day} is past its retention. Its figures and outages remain."
                judged_since = span.end
            else:
                stretches += explained.stretches
                doubted += explained.doubted
    if days == 1:
        hours = [(at, to_datetime(at).astimezone(zone)) for at in range(start, end, HOUR_MS)]
        ticks = [(at, f"{local:%H:%M}") for at, local in hours if local.hour % 4 == 0]
    else:
        every = (days + 6) // 7
        ticks = [(span.start, f"{day:%m-%d}") for span, day in zip(spans, dates, strict=True)][::every]
    timeline = Timeline(start, end, ticks, lanes_of(stretches), gap)
    runs: list[DoubtedRun] = []
    if doubted:
        runs = runs_of(doubted, timeout_ms(await longest_interval_s(visit.db, number, _bins(timeline))))
        bars = [Bar(run.first, run.last, _DOUBTED) for run in runs]
        timeline = replace(timeline, lanes=timeline.lanes | {"Fixes": bars})
    return Past(timeline, doubted, runs, judged_since)


def _bins(timeline: Timeline) -> Bins:
    step = timedelta(milliseconds=(timeline.end - timeline.start) // _BINS)
    return Bins(to_datetime(timeline.start), to_datetime(timeline.end), step)


async def read_curves(connection: Connection, number: str, timeline: Timeline) -> dict[str, Curve]:
    """A curve for each name among the aid's readings in this time."""
    bins: dict[str, list[tuple[int, int, float, float]]] = {}
    for name, first, last, low, high in await reading_bins(connection, number, *_bins(timeline)):
        bins.setdefault(name, []).append((to_ms(first), to_ms(last), low, high))
    interval_s = await longest_interval_s(connection, number, _bins(timeline))
    return _curves_of(bins, timeline, timeout_ms(interval_s)) if bins else {}


async def read_daily_curves(
    visit: Visit, number: str, first_day: date, last_day: date
) -> tuple[Timeline, dict[str, Curve]]:
    """The same from each day's lowest and highest. A curve breaks at a day without readings."""
    calendar, days = Calendar(visit.situation.zone), (last_day - first_day).days + 1
    marked = [first_day + timedelta(later) for later in range(0, days, (days + 5) // 6)]
    ticks = [(calendar.day(day).start, f"{day:%m-%d}") for day in marked]
    timeline = Timeline(calendar.day(first_day).start, calendar.day(last_day).end, ticks, {}, "")
    bins: dict[str, list[tuple[int, int, float, float]]] = {}
    for row in await reading_days_of(visit.db, number, "", first_day, last_day):
        noon = calendar.day(row["date"]).start + 12 * HOUR_MS
        bins.setdefault(row["name"], []).append((noon, noon, row["lowest"], row["highest"]))
    return timeline, _curves_of(bins, timeline, 36 * HOUR_MS)


def _curves_of(
    bins: dict[str, list[tuple[int, int, float, float]]], timeline: Timeline, stale_ms: int
) -> dict[str, Curve]:
    traces = {name: trace_of(bins[name], timeline, stale_ms) for name in sorted(bins, key=place_of)}
    return {
        name: Curve(trace, label_of(name, trace.highest - trace.lowest)) for name, trace in traces.items()
    }


async def believed_fixes(connection: Connection, number: str, past: Past) -> list[Record]:
    bins = _bins(past.timeline)._replace(start=to_datetime(past.judged_since))
    return await binned_fixes(connection, number, bins, [doubt.report for doubt in past.doubted])


async def read_ring(
    connection: Connection, number: str, timeline: Timeline, past: Past | None = None
) -> Ring | None:
    """Without `past`, only a fix of 0/0 is known to be false."""
    fixes = await believed_fixes(connection, number, past or Past(timeline, [], [], timeline.start))
    return ring_of(fixes) if fixes else None
