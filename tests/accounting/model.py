"""The accounting rules, second by second, as plainly as they can be put. Times are Unix seconds."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime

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


@dataclass(frozen=True)
class Said:
    time: int
    flashers: str
    position: str
    heel: str
    fix: tuple[float, float] | None = None
    # 0 for a controller, or 6 for the monitoring message of a transponder beside it.
    source: int = 0


@dataclass(frozen=True)
class Visit:
    arrived: int
    said: tuple[Said, ...]
    completed: bool = True
    clock_error: int = 0
    # Statuses from before this were stamped while the clock was still right.
    clock_wrong_since: int = 0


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
        return "lighterrdur" if fresh or failed or taken_in_service_hours else "lightnkdur"
    return "lightnkdur" if "unknown" in states or not fresh else None


@dataclass
class Whereabouts:
    station: tuple[float, float]
    timeout: int
    believed: list[Said] = field(default_factory=list)
    doubted: list[Said] = field(default_factory=list)
    # For each source that stands by OUT: when it first said so, and when it last spoke.
    says_out: dict[int, tuple[int, int]] = field(default_factory=dict)
    last_word: str = "NOFIX"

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
        return [metres(said.fix, self.station) > 500 for said in self.believed[-3:]] == [True] * 3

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
            return "outareadur"
        return None if fresh and self.last_word == "IN" else "locnkdur"


def day_sums(aid, visits, zone, end):
    """For each date, the totals of COLUMNS and MORE_COLUMNS."""
    timeout, days = TIMEOUTS[aid["interval_s"]], defaultdict(Counter)
    completed = [visit for visit in visits if visit.completed]
    arrivals = {visit.arrived for visit in completed}
    reports = defaultdict(dict)
    for visit in completed:
        for said in visit.said:
            reports[said.time][said.source] = said
    start = min(*arrivals, *reports)
    dark_at_start, changes = darkness(aid["latitude"], aid["longitude"], start * 1000, end * 1000)

    def date(second):
        return datetime.fromtimestamp(second, zone).date()

    dark, said, contact, in_doubt = dark_at_start, None, None, set()
    where, says_down = Whereabouts((aid["latitude"], aid["longitude"]), timeout), {}
    for second in range(start, end):
        dark ^= second * 1000 in changes
        owed = aid["light"] == "always" or (aid["light"] == "night" and dark)
        for _, said in sorted(reports.get(second, {}).items()):
            taken_when_owed = owed
            is_down = light_counts_as(aid, said, False, owed) == "lighterrdur"
            says_down[said.source] = second + timeout if is_down else 0
            if aid["floating"]:
                where.hear(said, days[date(second)])
        if second in arrivals:
            contact = second
            in_doubt |= {second} if where.in_doubt(second) else set()
        if contact is None:
            continue
        fresh = said is not None and second < said.time + timeout
        counted = ["daydur", "nocomdur" if second >= contact + timeout else None]
        light = location = None
        if owed:
            held = second < max(says_down.values())
            light = "lighterrdur" if held else light_counts_as(aid, said, fresh, taken_when_owed)
            counted += ["servicedur", light]
            if aid["floating"]:
                counted.append({"1": "heelerrdur", "0": None}.get(said.heel if fresh else "", "heelnkdur"))
        if aid["floating"]:
            counted.append(location := where.counts_as(second, fresh))
        if light and location:
            words = {"lighterrdur": "down", "outareadur": "off_position", "locnkdur": "location_unknown"}
            counted.append(f"{words.get(light, 'unknown')}_{words[location]}_ms")
        day = days[date(second)]
        for column in counted:
            day[column] += 1000

    for visit in visits:
        day = days[date(visit.arrived)]
        day["totalsess"] += 1
        if visit.completed and visit.said:
            newest = max(reversed(visit.said), key=lambda said: said.time)
            day["stateoknum"] += 1
            day["nolocnum"] += aid["floating"] and (newest.position == "NOFIX" or visit.arrived in in_doubt)
            if aid["light"] != "none":
                day["missingflst"] += sum(s.count("?") for s in flashers_by_sector(aid, newest))
    return {
        date: {column: day[column] for column in COLUMNS + MORE_COLUMNS}
        for date, day in days.items()
        if day["daydur"] or day["totalsess"]
    }
