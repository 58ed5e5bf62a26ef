"""The accounting rules, second by second, as plainly as they can be put. Times are Unix seconds."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime

from gbe.accounting.twilight import darkness

COLUMNS = (
    *("daydur", "servicedur", "lighterrdur", "lightnkdur", "heelerrdur", "heelnkdur", "outareadur"),
    *("locnkdur", "nocomdur", "totalsess", "stateoknum", "nolocnum", "missingflst"),
)
TIMEOUTS = {60: 210, 180: 630, 300: 1050, 1400: 2500, 3600: 5400}


@dataclass(frozen=True)
class Said:
    time: int
    flashers: str
    position: str
    heel: str


@dataclass(frozen=True)
class Visit:
    arrived: int
    said: tuple[Said, ...]
    completed: bool = True
    clock_error: int = 0


def flashers_by_sector(aid, said):
    padded = said.flashers.ljust(9, "?")
    return [[padded[int(n) - 1] for n in sector.split("|")] for sector in aid["flashers"].split("+")]


def light_counts_as(aid, said, fresh, taken_in_service_hours):
    sectors = flashers_by_sector(aid, said)
    states = ["lit" if {"1", "W"} & set(s) else "unknown" if "?" in s else "dark" for s in sectors]
    if "dark" in states:
        failed = any(set(sector) == {"F"} for sector in sectors)
        return "lighterrdur" if fresh or failed or taken_in_service_hours else "lightnkdur"
    return "lightnkdur" if "unknown" in states or not fresh else None


def day_sums(aid, visits, zone, end):
    """For each date, the totals of COLUMNS."""
    timeout, days = TIMEOUTS[aid["interval_s"]], defaultdict(Counter)
    completed = [visit for visit in visits if visit.completed]
    arrivals = {visit.arrived for visit in completed}
    reports = {said.time: said for visit in completed for said in visit.said}
    start = min(*arrivals, *reports)
    dark_at_start, changes = darkness(aid["latitude"], aid["longitude"], start * 1000, end * 1000)

    def date(second):
        return datetime.fromtimestamp(second, zone).date()

    dark, said, contact, out = dark_at_start, None, None, False
    for second in range(start, end):
        dark ^= second * 1000 in changes
        owed = aid["light"] == "always" or (aid["light"] == "night" and dark)
        if second in reports:
            said, taken_when_owed = reports[second], owed
            out = {"OUT": True, "IN": False}.get(said.position, out)
        if second in arrivals:
            contact = second
        if contact is None:
            continue
        fresh = said is not None and second < said.time + timeout
        counted = ["daydur", "nocomdur" if second >= contact + timeout else None]
        if owed:
            counted += ["servicedur", light_counts_as(aid, said, fresh, taken_when_owed)]
            if aid["floating"]:
                counted.append({"1": "heelerrdur", "0": None}.get(said.heel if fresh else "", "heelnkdur"))
        if aid["floating"]:
            counted.append("outareadur" if out else None if fresh and said.position == "IN" else "locnkdur")
        day = days[date(second)]
        for column in counted:
            day[column] += 1000

    for visit in visits:
        day = days[date(visit.arrived)]
        day["totalsess"] += 1
        if visit.completed and visit.said:
            newest = max(visit.said, key=lambda said: said.time)
            day["stateoknum"] += 1
            day["nolocnum"] += aid["floating"] and newest.position == "NOFIX"
            if aid["light"] != "none":
                day["missingflst"] += sum(s.count("?") for s in flashers_by_sector(aid, newest))
    return {date: {column: day[column] for column in COLUMNS} for date, day in days.items()}
