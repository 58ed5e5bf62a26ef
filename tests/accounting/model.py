"""The accounting rules, second by second, as plainly as they can be put. Times are Unix seconds."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from geographiclib.geodesic import Geodesic

from gbe.accounting.twilight import darkness

COLUMNS = (
    *("daydur", "servicedur", "lighterrdur", "lightnkdur", "heelerrdur", "heelnkdur", "outareadur"),
    *("locnkdur", "nocomdur", "totalsess", "stateoknum", "nolocnum", "missingflst"),
)
# Of gbe_store.day.
MORE_COLUMNS = (
    *("down_off_position_ms", "down_location_unknown_ms", "unknown_off_position_ms"),
    *("unknown_location_unknown_ms", "fixes_doubted", "fixes_outside"),
)
TIMEOUTS = {60: 210, 180: 630, 300: 1050, 1400: 2500, 3600: 5400}
RING_M = 50
KNOT = 1852 / 3600
FUNCTIONS = ("light", "location", "daymark", "racon", "sound_signal", "ais")
FAULTS_AGAINST = {
    "light": {"unlit", "light-unreliable", "missing"},
    "location": {"off-station", "missing"},
    "daymark": {"daymark", "missing"},
    "racon": {"racon", "missing"},
    "sound_signal": {"sound-signal", "missing"},
    "ais": {"ais", "missing"},
}


@dataclass(frozen=True)
class Said:
    time: int
    flashers: str
    position: str
    heel: str
    fix: tuple[float, float] | None = None
    # 0 for a controller, or 6 for the monitoring message of a transponder beside it.
    source: int = 0
    racon: str | None = None


@dataclass(frozen=True)
class Visit:
    arrived: int
    said: tuple[Said, ...]
    completed: bool = True
    clock_error: int = 0
    # Statuses from before this were stamped while the clock was still right.
    clock_wrong_since: int = 0


@dataclass(frozen=True)
class Record:
    """What people have entered of an aid, beyond its first entry. An end of None means that it lasts."""

    # Each is a time, and the columns that change then.
    changes: tuple = ()
    # Each is a kind, and when it was last seen working, began and ended.
    faults: tuple = ()
    # Each is seasonal or discontinued, and when it began and ended.
    absences: tuple = ()

    def entry(self, aid, second):
        for at, columns in sorted(self.changes, key=lambda change: change[0]):
            aid = aid | columns if at <= second else aid
        return aid

    def absence(self, second):
        return next((kind for kind, began, ended in self.absences if began <= second < (ended or 2e9)), None)

    def says_of(self, function, second):
        spans = [times for kind, *times in self.faults if kind in FAULTS_AGAINST[function]]
        if any(began <= second < (ended or 2e9) for _, began, ended in spans):
            return "down"
        return "unknown" if any((seen or began) <= second < began for seen, began, _ in spans) else "working"

    def moments(self):
        return {at for at, _ in self.changes} | {
            at for _, *times in self.faults + self.absences for at in times
        }


class Second(NamedTuple):
    """One second of an aid's day. Each function is working, down or unknown, or None if it is not owed."""

    absence: str | None
    silent: bool
    heel: str | None
    light: str | None
    location: str | None
    daymark: str | None
    racon: str | None
    sound_signal: str | None
    ais: str | None


def metres(a, b):
    return Geodesic.WGS84.Inverse(*a, *b)["s12"]


def flashers_by_sector(aid, said):
    padded = said.flashers.ljust(9, "?")
    return [[padded[int(n) - 1] for n in sector.split("|")] for sector in aid["flashers"].split("+")]


def light_counts_as(aid, said, fresh, taken_in_service_hours):
    sectors = flashers_by_sector(aid, said)
    states = ["lit" if {"1", "W"} & set(s) else "unknown" if "?" in s else "dark" for s in sectors]
    if "dark" in states:
        failed = any(set(sector) == {"F"} for sector in sectors)
        return "down" if fresh or failed or taken_in_service_hours else "unknown"
    return "unknown" if "unknown" in states or not fresh else "working"


@dataclass
class Whereabouts:
    station: tuple[float, float]
    timeout: int
    believed: list[Said] = field(default_factory=list)
    doubted: list[Said] = field(default_factory=list)
    # For each source that stands by OUT: when it first said so, and when it last spoke.
    says_out: dict[int, tuple[int, int]] = field(default_factory=dict)
    last_word: str = "NOFIX"
    # How many of the believed fixes came before the aid was last mended.
    forgotten: int = 0

    def forget_trouble(self):
        self.last_word, self.says_out, self.doubted, self.forgotten = "NOFIX", {}, [], len(self.believed)

    def is_true(self, said):
        if said.fix == (0, 0):
            return False
        if not self.believed or metres(said.fix, self.station) <= RING_M:
            return True

        def within(earlier, knots):
            return metres(said.fix, earlier.fix) <= 200 + knots * KNOT * (said.time - earlier.time)

        last = self.believed[-1]
        if not self.doubted or within(last, 0):
            return within(last, 30)
        places = [earlier for earlier in self.doubted if earlier.fix != (0, 0)]
        if places and within(places[-1], 30):
            return False
        return within(last, 6) and metres(said.fix, last.fix) <= 20_000

    def in_doubt(self, second):
        return bool(self.doubted) and second < self.doubted[-1].time + self.timeout

    def astray(self):
        return [metres(said.fix, self.station) > 500 for said in self.believed[self.forgotten :][-3:]] == [
            True
        ] * 3

    def hear(self, said, day):
        if said.fix and self.is_true(said):
            self.believed, self.doubted = [*self.believed, said], []
            day["fixes_outside"] += metres(said.fix, self.station) > RING_M
        elif said.fix:
            self.doubted.append(said)
            day["fixes_doubted"] += 1
            self.forget_what_others_passed_on(said.source)
        word = "NOFIX" if self.in_doubt(said.time) else said.position
        if word == "IN" or self.last_word != "OUT":
            self.says_out = {s: t for s, t in self.says_out.items() if said.time < t[1] + self.timeout}
        if word == "IN":
            self.says_out.pop(said.source, None)
        elif word == "OUT" or said.source in self.says_out:
            word = "OUT"
            self.says_out[said.source] = self.says_out.get(said.source, [said.time])[0], said.time
        if self.astray():
            word = "OUT"
        if word != "NOFIX" or self.last_word != "OUT":
            self.last_word = word

    def forget_what_others_passed_on(self, source):
        last = self.believed and self.believed[-1]
        if last and not self.astray() and (last.position == "IN" or metres(last.fix, self.station) <= RING_M):
            had = bool(self.says_out)
            self.says_out = {s: t for s, t in self.says_out.items() if s == source or t[0] <= last.time}
            if had and not self.says_out:
                self.last_word = "NOFIX"

    def counts_as(self, second, fresh):
        if self.last_word == "OUT" or any(second < last + self.timeout for _, last in self.says_out.values()):
            return "down"
        return "working" if fresh and self.last_word == "IN" else "unknown"


class OwnWord:
    """What the aid has said of itself so far."""

    def __init__(self, aid):
        self.timeout = TIMEOUTS[aid["interval_s"]]
        self.where = Whereabouts((aid["latitude"], aid["longitude"]), self.timeout)
        self.said = self.by_controller = self.by_transponder = self.of_racon = None
        self.taken_when_owed, self.says_down = False, {}

    def hear(self, aid, said, light_is_owed, day):
        self.said, self.taken_when_owed = said, light_is_owed
        is_down = light_counts_as(aid, said, False, light_is_owed) == "down"
        self.says_down[said.source] = said.time + self.timeout if is_down else 0
        if said.source:
            self.by_transponder = said
        else:
            self.by_controller = said
        if said.racon in ("working", "error") or (said.racon and self.of_racon):
            self.of_racon = said
        if aid["floating"]:
            self.where.hear(said, day)

    def is_fresh(self, said, second):
        return said is not None and second < said.time + self.timeout

    def forget_stale_faults(self, second):
        """An aid that is out of service is being mended."""
        if self.said and not self.is_fresh(self.said, second):
            self.said = Said(self.said.time, "?", "", "")
            self.where.forget_trouble()
        if self.of_racon and not self.is_fresh(self.of_racon, second):
            self.of_racon = Said(self.of_racon.time, "?", "", "")

    def states(self, aid, second):
        """Of the functions that are measured."""
        fresh, held = self.is_fresh(self.said, second), second < max(self.says_down.values())
        heel = self.by_controller.heel if self.is_fresh(self.by_controller, second) else ""
        states = {
            "light": "down" if held else light_counts_as(aid, self.said, fresh, self.taken_when_owed),
            "heel": {"1": "down", "0": "working", "": "unknown"}[heel],
            "location": self.where.counts_as(second, fresh),
        }
        if self.of_racon:
            works = self.of_racon.racon == "working" and self.is_fresh(self.of_racon, second)
            states["racon"] = "down" if self.of_racon.racon == "error" else "working" if works else "unknown"
        if self.by_transponder:
            states["ais"] = "working" if self.is_fresh(self.by_transponder, second) else "unknown"
        return states


def in_season(aid, date):
    first, last = (aid.get("light_season") or "01-01..12-31").split("..")
    today = f"{date:%m-%d}"
    return first <= today <= last if first <= last else not last < today < first


def worse(one, other):
    return min(one, other, key=["down", "unknown", "working"].index)


def seconds_by_day(aid, visits, zone, start, end, record=Record()):
    """For each date, how many of its counted seconds were each kind of Second, and its counts of sessions."""
    seconds, counts = defaultdict(Counter), defaultdict(Counter)
    arrivals = {visit.arrived for visit in visits if visit.completed}
    reports = defaultdict(dict)
    for visit in visits:
        for said in visit.said * visit.completed:
            reports[said.time][said.source] = said
    dark, twilights = darkness(aid["latitude"], aid["longitude"], start * 1000, end * 1000)
    own, contact, in_doubt, entered = OwnWord(aid), None, set(), record.moments()

    for second in range(start, end):
        # Nothing else changes these, and looking them up for each second would be slow.
        if second == start or second % 900 == 0 or second in entered:
            date = datetime.fromtimestamp(second, zone).date()
            entry, absence = record.entry(aid, second), record.absence(second)
            reported = {function: record.says_of(function, second) for function in FUNCTIONS}
            light = entry["light"] if in_season(entry, date) else "none"
            exists = str(date) >= (aid.get("established") or "") and not entry.get("retired")
            log_is_complete = str(date) >= (aid.get("logged_since") or "9")
        dark ^= second * 1000 in twilights
        light_is_owed = light == "always" or (light == "night" and dark)
        for _, said in sorted(reports.get(second, {}).items()):
            own.hear(entry, said, light_is_owed, counts[date])
        if second in arrivals:
            contact = second
            in_doubt |= {second} if own.where.in_doubt(second) else set()
        if absence:
            own.forget_stale_faults(second)
        if not exists or (contact is None and not log_is_complete):
            continue

        measured = {} if contact is None else own.states(entry, second)
        owed = {
            "light": light_is_owed,
            "location": entry["floating"],
            "daymark": entry.get("ais") != "virtual",
            "racon": entry.get("racon"),
            "sound_signal": entry.get("sound_signal"),
            "ais": entry.get("ais") == "real",
        }
        states = (
            worse(measured.get(function, "working"), reported[function])
            if owed[function] and (function in measured or log_is_complete)
            else None
            for function in FUNCTIONS
        )
        heel = measured.get("heel") if light_is_owed and entry["floating"] else None
        seconds[date][
            Second(absence, contact is not None and second >= contact + own.timeout, heel, *states)
        ] += 1

    for visit in visits:
        day = counts[datetime.fromtimestamp(visit.arrived, zone).date()]
        day["totalsess"] += 1
        if visit.completed and visit.said:
            newest = max(reversed(visit.said), key=lambda said: said.time)
            day["stateoknum"] += 1
            day["nolocnum"] += aid["floating"] and (newest.position == "NOFIX" or visit.arrived in in_doubt)
            if aid["light"] != "none":
                day["missingflst"] += sum(s.count("?") for s in flashers_by_sector(aid, newest))
    return seconds, counts


def durations(seconds):
    """One day's seconds, as the milliseconds of COLUMNS and MORE_COLUMNS."""
    day = Counter()
    for second, count in seconds.items():
        off = {"down": "off_position", "unknown": "location_unknown"}.get(second.location)
        columns = [
            *("daydur", second.light and "servicedur", second.silent and "nocomdur"),
            {"down": "lighterrdur", "unknown": "lightnkdur"}.get(second.light),
            {"down": "heelerrdur", "unknown": "heelnkdur"}.get(second.heel),
            {"down": "outareadur", "unknown": "locnkdur"}.get(second.location),
            f"{second.light}_{off}_ms",
        ]
        day.update(dict.fromkeys(columns, 0 if second.absence else 1000 * count))
    return day


def day_sums(aid, visits, zone, end):
    """For each date, the totals of COLUMNS and MORE_COLUMNS, of an aid that has only telemetry."""
    start = min(said.time for visit in visits for said in visit.said)
    seconds, counts = seconds_by_day(aid, visits, zone, start, end)
    days = {date: durations(seconds[date]) + counts[date] for date in {*seconds, *counts}}
    return {
        date: {column: day[column] for column in COLUMNS + MORE_COLUMNS}
        for date, day in days.items()
        if day["daydur"] or day["totalsess"]
    }


def share_kept(seconds, functions, lost, owed=lambda second: True):
    """1 − the share of the owed seconds in which any of the functions was in one of the `lost` states."""
    all_s = lost_s = 0
    for second, count in seconds.items():
        if owed(second):
            states = [getattr(second, function) for function in functions]
            all_s += count
            lost_s += count * any(state in lost or (state and second.absence) for state in states)
    return 1 - lost_s / all_s if all_s else None


def function_figure(seconds, function, lost):
    return share_kept(seconds, [function], lost, lambda second: getattr(second, function))


def aid_figure(seconds, lost):
    """The lower of the two clocks. An aid that owed neither light, position nor daymark has no figure."""
    if not any(second.light or second.location or second.daymark for second in seconds):
        return None
    by_night = share_kept(seconds, ["light", "location"], lost, lambda second: second.light)
    round_the_clock = share_kept(seconds, ["light", "location", "daymark"], lost)
    return round_the_clock if by_night is None else min(by_night, round_the_clock)
