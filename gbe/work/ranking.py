"""The work list: an entry for each aid that needs a visit, in the order of urgency, with the reason for its place."""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import groupby
from typing import NamedTuple

from asyncpg import Record

from gbe.accounting.geodesy import course
from gbe.errors import UserError
from gbe.figures.selection import Selection, check_names
from gbe.store.connection import Connection, stored_zone
from gbe.store.listing import BY_NUMBER, MATCHES, Search, check_district_and_owner
from gbe.work.targets import Clocks

NEARBY_NM = 10.0
_NAUTICAL_MILE_M = 1852


class Need(NamedTuple):
    # Every entry of a lower tier comes before any of a higher one.
    tier: int
    words: str


NEEDS = {
    "down": Need(1, "Down now"),
    "failing": Need(2, "About to fail"),
    "defect": Need(2, "Has a defect"),
    "not known": Need(2, "Not known to work"),
    "due": Need(3, "Due for a visit"),
}

_TASKS = f"""select *, gbe_store.is_own(district, owner) as is_own, {MATCHES} as is_searched
             from gbe.work_tasks order by {BY_NUMBER}, began, kind"""


@dataclass(frozen=True)
class Entry:
    # Its rows of gbe.work_tasks, the most urgent first.
    tasks: list[Record]
    # When its target is lost if nothing is done. None if that cannot be said, or it is missed already.
    target_lost_at: datetime | None
    target_is_missed: bool
    why: str
    # Its place in the whole list, whatever a search leaves out.
    rank: int = 0
    # From the chosen aid, in a list of those nearby.
    distance_nm: float | None = None
    bearing_deg: float | None = None

    @property
    def aid(self) -> Record:
        return self.tasks[0]

    @property
    def need(self) -> str:
        return str(self.tasks[0]["need"])

    @property
    def due(self) -> date | None:
        return min((task["due"] for task in self.tasks if task["due"]), default=None)

    @property
    def assigned_to(self) -> list[str]:
        return list(dict.fromkeys(task["assigned_to"] for task in self.tasks if task["assigned_to"]))


class WorkSearch(NamedTuple):
    aids: Search = Search()
    need: str = ""
    assigned_to: str = ""
    # The number of an aid. The list is then of the entries within `within_nm` of it, the nearest first.
    near: str = ""
    within_nm: float = NEARBY_NM

    def matches(self, entry: Entry) -> bool:
        return (
            entry.aid["is_searched"]
            and self.need in ("", *(task["need"] for task in entry.tasks))
            and self.assigned_to.lower() in ("", *map(str.lower, entry.assigned_to))
        )


def _roughly(span: timedelta) -> str:
    hours = span / timedelta(hours=1)
    if hours < 1:
        return "within the hour"
    return f"in about {hours:.0f} h" if hours < 48 else f"in about {hours / 24:,.0f} days"


def _target(tasks: list[Record], clocks: Clocks | None, now: datetime) -> tuple[datetime | None, str]:
    """When the target is lost, and that in words. The words are empty if none of the tasks threatens it."""
    down = {function for task in tasks for function in task["functions"]}
    flat_on = min((task["expected_flat"] for task in tasks if task["expected_flat"]), default=None)
    if not down and not flat_on:
        return None, ""
    if clocks is None:
        return None, "it has no figure yet to hold against its target"
    target = f"its {clocks.target * 100:g}% target"
    if clocks.is_missed:
        return None, f"{target} is missed already"
    if flat_on and not down:
        after = max(datetime.combine(flat_on, time(), now.tzinfo) - now, timedelta())
        lasts_ms = clocks.lasts_ms({"light"}, after / timedelta(milliseconds=1))
        condition = f"if the battery is flat on {flat_on}" if after else "if the battery is flat now"
    else:
        lasts_ms, condition = clocks.lasts_ms(down), "if this lasts"
    if lasts_ms is None:
        return None, "its light is hardly owed at this time of year"
    lasts = timedelta(milliseconds=round(lasts_ms))
    return now + lasts, f"{target} is lost {_roughly(lasts)} {condition}"


def _entry(tasks: list[Record], clocks: Clocks | None, now: datetime) -> Entry:
    tasks = sorted(tasks, key=lambda task: list(NEEDS).index(task["need"]))
    category = tasks[0]["category"]
    lost_at, of_target = _target(tasks, clocks, now) if category else (None, "")
    entry = Entry(tasks, lost_at, bool(of_target and clocks and clocks.is_missed), "")
    reasons = [NEEDS[entry.need].words, f"category {category}" if category else "no category", of_target]
    if due := entry.due:
        reasons.append(f"overdue since {due}" if due < now.date() else f"due on {due}")
    return replace(entry, why="; ".join(filter(None, reasons)) + ".")


def _urgency(entry: Entry) -> tuple[float, ...]:
    return (
        NEEDS[entry.need].tier,
        entry.aid["category"] or math.inf,
        not entry.target_is_missed,
        entry.target_lost_at.timestamp() if entry.target_lost_at else math.inf,
        (entry.due or date.max).toordinal(),
        entry.aid["began"].timestamp() if entry.aid["began"] else math.inf,
    )


async def _ranked(connection: Connection, aids: Search) -> list[Entry]:
    now = (await connection.fetchval("select now()")).astimezone(await stored_zone(connection))
    tasks = await connection.fetch(_TASKS, *aids)
    threatened = {task["number"] for task in tasks if task["functions"] or task["expected_flat"]}
    clocks = {
        number: Clocks(*times)
        for number, *times in await connection.fetch("select * from gbe_store.target_clocks($1)", threatened)
    }
    entries = [
        _entry(list(of_aid), clocks.get(number), now)
        for number, of_aid in groupby(tasks, lambda task: task["number"])
    ]
    return [replace(entry, rank=rank) for rank, entry in enumerate(sorted(entries, key=_urgency), 1)]


async def _nearby(connection: Connection, entries: list[Entry], number: str, within_nm: float) -> list[Entry]:
    if not 0 < within_nm <= 1000:
        raise UserError(f"the distance must be above 0 and at most 1,000 nautical miles, not {within_nm:g}")
    centre = await connection.fetchrow(
        "select latitude, longitude from gbe.register where number = $1", number
    )
    if centre is None:
        raise UserError(f"there is no aid numbered {number!r}")
    found = []
    for entry in entries:
        metres, bearing = course(centre[0], centre[1], entry.aid["latitude"], entry.aid["longitude"])
        if (miles := metres / _NAUTICAL_MILE_M) <= within_nm:
            found.append(replace(entry, distance_nm=miles, bearing_deg=bearing if metres else None))
    return sorted(found, key=lambda entry: (entry.aid["number"] != number, entry.distance_nm))


async def work_list(connection: Connection, search: WorkSearch) -> list[Entry]:
    """An account's own aids come first. Call it within one snapshot."""
    await check_names(connection, Selection(group=search.aids.group or None))
    await check_district_and_owner(connection, search.aids.district, search.aids.owner)
    entries = list(filter(search.matches, await _ranked(connection, search.aids)))
    if search.near:
        return await _nearby(connection, entries, search.near, search.within_nm)
    return sorted(entries, key=lambda entry: not entry.aid["is_own"])
