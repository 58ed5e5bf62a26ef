"""Verdicts, time left, leading lines and corrections of logged aids, against arithmetic on arrays of seconds."""

import os
import random
from contextlib import closing, suppress
from datetime import date, timedelta

import asyncpg
import numpy as np
import pytest

from gbe.accounting.twilight import darkness
from tests.model.centre import Centre
from tests.model.clock import local
from tests.model.messages import STATION

DAYS = [date(2024, 12, 30) + timedelta(later) for later in range(4)]
DAY_S = 86_400
START_S, LENGTH_S = local(str(DAYS[0])) // 1000, len(DAYS) * DAY_S
TARGETS = {1: 0.998, 2: 0.99, 3: 0.97}
AGAINST = {
    "unlit": ["light"],
    "off-station": ["location"],
    "daymark": ["daymark"],
    "missing": ["light", "location", "daymark"],
    "racon": [],
}
# The first two make a leading line.
AIDS = {
    "front": {"light": "night", "floating": False, "category": 1},
    "rear": {"light": "night", "floating": False, "category": 2},
    "buoy": {"light": "night", "floating": True, "category": 3},
    "float": {"light": "always", "floating": True, "category": 3},
    "spar": {"light": "none", "floating": True, "category": 2},
}
PERIODS = {("day", day): slice(n * DAY_S, (n + 1) * DAY_S) for n, day in enumerate(DAYS)} | {
    ("year", date(2024, 1, 1)): slice(0, 2 * DAY_S),
    ("year", date(2025, 1, 1)): slice(2 * DAY_S, LENGTH_S),
    ("range", DAYS[0]): slice(0, LENGTH_S),
}
SHOWN = f"""
    select number, period, period_start, availability, verdict, down_time_left_ms, worst_case, light, location
    from (select * from gbe.availability where period in ('day', 'year') and period_start <= '{DAYS[-1]}'
          union all select * from gbe.availability_between('{DAYS[0]}', '{DAYS[-1]}')) a"""


def dark_seconds():
    dark_at_first, changes = darkness(*STATION, START_S * 1000, (START_S + LENGTH_S) * 1000)
    return (
        np.searchsorted(changes, (START_S + np.arange(LENGTH_S)) * 1000, "right") + dark_at_first
    ) % 2 == 1


class Fleet:
    """Enters things in GBE, and marks their seconds."""

    def __init__(self, centre, rng):
        self.centre, self.rng = centre, rng
        self.lit = {
            "night": dark_seconds(),
            "always": np.ones(LENGTH_S, bool),
            "none": np.zeros(LENGTH_S, bool),
        }
        marks = ("light", "location", "daymark", "seasonal", "discontinued")
        self.marked = {number: {mark: np.zeros(LENGTH_S, bool) for mark in marks} for number in AIDS}
        for number, columns in AIDS.items():
            centre.add_aid(number, logged_since=str(DAYS[0]), **columns)
        centre.value("select gbe.add_leading_line('line', '{front,rear}', category => 3)")

    def span(self, longest_s):
        began = self.rng.randrange(LENGTH_S - 60)
        ended = min(began + self.rng.randint(1, longest_s), LENGTH_S - 1)
        return slice(began, ended), ((START_S + began) * 1000, (START_S + ended) * 1000)

    def add_fault(self):
        number, kind = self.rng.choice(list(AIDS)), self.rng.choice(list(AGAINST))
        seconds, times = self.span(self.rng.choice([300, 3600, DAY_S]))
        self.centre.add_fault(number, kind, *times)
        for function in AGAINST[kind]:
            self.marked[number][function][seconds] |= function != "location" or AIDS[number]["floating"]

    def take_out_of_service(self, numbers, kind):
        seconds, times = self.span(DAY_S // 2)
        for number in numbers:
            self.centre.add_out_of_service(number, kind, *times)
            self.marked[number][kind][seconds] = True

    def expected(self, members, category, seconds, setting):
        """The figure, the verdict and the time left."""
        wrong = {
            mark: np.any([self.marked[n][mark] for n in members], 0)[seconds] for mark in self.marked["rear"]
        }
        lit = self.lit[AIDS[members[0]]["light"]][seconds]
        counted = ~wrong["seasonal"] & (~wrong["discontinued"] | (setting == "down"))
        by_night = wrong["light"] & lit | wrong["location"] | wrong["discontinued"]
        clocks = [(counted & lit, by_night), (counted, by_night | wrong["daymark"])]
        times = [(owed.sum(), (owed & lost).sum()) for owed, lost in clocks if owed.any()]
        figure, target = min(1 - lost / owed for owed, lost in times), TARGETS[category]
        left_s = min(owed * (1 - target) - lost for owed, lost in times)
        return (
            pytest.approx(figure, abs=1e-7),
            "met" if figure >= target else "missed",
            pytest.approx(left_s * 1000, abs=5),
        )

    def shown(self):
        self.centre.settle()
        both = {}
        for setting in ("left-out", "down"):
            self.centre.value("select gbe.change_setting('discontinued-time', $1)", setting)
            both |= {(*row[:3], setting): row[3:] for row in self.centre.rows(SHOWN)}
        return both

    def correct_at_random(self):
        number, day = self.rng.choice(list(AIDS)), self.rng.choice(DAYS)
        field, column = self.rng.choice([("light-down", "lighterrdur"), ("off-position", "outareadur")])
        measured = self.centre.value(
            f"select {column} from gbe.day_sum where (number, date) = ($1, $2)", number, day
        )
        value = self.rng.choice([measured, measured // 2, -3_600_000])
        # It may not apply to the aid, or not fit into the day.
        with suppress(asyncpg.RaiseError):
            self.centre.value("select gbe.correct($1, $2, $3, $4, 'looked into')", number, day, field, value)


def assert_the_promises_hold(shown):
    for key, (figure, _, _, worst_case, light, location) in shown.items():
        assert 0 <= worst_case <= figure + 1e-9, key
        # A line's `light` is a product, which counts a shared moment twice.
        assert key[0] == "line" or all(
            figure <= part + 1e-9 for part in (light, location) if part is not None
        ), key


@pytest.mark.parametrize("seed", range(int(os.environ.get("GBE_MODEL_SEEDS", "1"))))
def test_verdicts_agree_with_arithmetic_and_no_added_fault_raises_a_figure(postgres, seed):
    with closing(Centre(postgres, (START_S + LENGTH_S) * 1000)) as centre:
        fleet = Fleet(centre, random.Random(seed))
        for _ in range(25):
            fleet.add_fault()
        fleet.take_out_of_service(["front", "rear", "buoy", "spar"], "discontinued")
        fleet.take_out_of_service(["float"], "seasonal")
        shown = fleet.shown()
        subjects = {number: ([number], aid["category"]) for number, aid in AIDS.items()} | {
            "line": (["front", "rear"], 3)
        }
        assert {key: row[:3] for key, row in shown.items()} == {
            (number, *period, setting): fleet.expected(members, category, seconds, setting)
            for number, (members, category) in subjects.items()
            for period, seconds in PERIODS.items()
            for setting in ("left-out", "down")
        }
        assert_the_promises_hold(shown)

        for _ in range(30):
            fleet.correct_at_random()
        shown = fleet.shown()
        assert centre.value("select count(*) from gbe.corrections") > 5
        for _ in range(3):
            for _ in range(5):
                fleet.add_fault()
            before, shown = shown, fleet.shown()
            assert_the_promises_hold(shown)
            assert {
                key: (before[key][0], row[0]) for key, row in shown.items() if row[0] > before[key][0] + 1e-7
            } == {}
