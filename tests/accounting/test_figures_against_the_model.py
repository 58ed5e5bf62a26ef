"""Random fleets with every function, fault, season and dated change, from the wire to the signed figure."""

import os
import random
from collections import Counter
from contextlib import closing
from datetime import datetime, timedelta
from functools import partial
from statistics import fmean

import pytest

from tests.accounting import model
from tests.accounting.random_traffic import (
    SPAN_S,
    as_sent,
    as_session,
    random_aid,
    random_messages,
    random_visits,
)
from tests.model import properties
from tests.model.centre import Centre
from tests.model.clock import ZONE, local

# Each run ends the next morning: in a new year, in a new month, or after a change of the clocks.
EVENINGS = ["2024-12-31 14:00", "2025-03-29 17:00", "2024-02-29 16:00", "2025-10-25 16:00"]
AIDS = 6
FAULT_KINDS = [*sorted(set().union(*model.FAULTS_AGAINST.values())), "missing", "damaged"]
DURATIONS = (
    *("daydur", "servicedur", "lighterrdur", "lightnkdur", "heelerrdur", "heelnkdur", "outareadur"),
    *("locnkdur", "nocomdur"),
)
LOST = {"availability": ["down"], "worst_case": ["down", "unknown"]}


def random_columns(rng, days):
    """Those that a dated change may state. A season ends or begins at the midnight within the run, or runs over it."""
    first, second = (f"{day:%m-%d}" for day in days)
    return {
        "light": rng.choice(["night", "night", "always", "none"]),
        "light_season": rng.choice([None, None, f"06-01..{first}", f"{second}..06-01", f"{first}..{second}"]),
        "racon": rng.random() < 0.7,
        "sound_signal": rng.random() < 0.5,
        "category": rng.randint(1, 3),
    }


def random_entry(rng, number, days):
    aid = random_aid(rng, number) | random_columns(rng, days)
    aid["established"] = rng.choice([None, None, "1998-05-04", str(days[1])])
    aid["logged_since"] = rng.choice([None, str(days[0]), str(days[0]), str(days[1])])
    match rng.choice(["telemetry"] * 5 + ["log"] * 4 + ["virtual"]):
        case "log":
            return aid | {"serial": None} | rng.choice([{}, {"ais": None, "mmsi": None}])
        case "virtual":
            nothing = dict.fromkeys(["floating", "racon", "sound_signal"], False)
            return aid | nothing | {"serial": None, "light": "none", "ais": "virtual"}
    return aid


def random_record(rng, aid, days, start, end):
    """GBE refuses a date from before an aid was established, or from after it was retired."""
    start = max(start, local(aid["established"] or "2000-01-01") // 1000)
    retired = end - rng.randrange(1, 4 * 3600) if not aid["serial"] and rng.random() < 0.3 else None

    def moments(count):
        return sorted(rng.sample(range(start, retired or end), count))

    faults = []
    for _ in range(rng.randrange(7)):
        [began], length = moments(1), rng.choice([60, 600, 3 * 3600, 12 * 3600])
        ended = began + rng.randrange(length)
        seen = rng.choice([None, began - rng.randrange(length)])
        faults.append((rng.choice(FAULT_KINDS), seen, began, ended if ended < end else None))
    changeable = list(random_columns(rng, days)) if aid["ais"] != "virtual" else ["category"]
    if not aid["serial"] and aid["ais"] != "virtual":
        changeable.append("floating")
    changes = [
        (at, {name: (random_columns(rng, days) | {"floating": rng.random() < 0.5})[name] for name in names})
        for at in moments(rng.randrange(4))
        for names in [rng.sample(changeable, min(2, len(changeable)))]
    ]
    if retired:
        changes.append((retired, {"retired": True}))
    edges = moments(rng.choice([0, 0, 2, 4]))
    absences = [
        (rng.choice(["seasonal", "discontinued"]), *edges[n : n + 2]) for n in range(0, len(edges), 2)
    ]
    return model.Record(tuple(changes), tuple(faults), tuple(absences))


def entering(centre, number, record, end):
    """For each thing in the record, the earliest second at which it can be entered, and a function that does."""

    def ms(*seconds):
        return [second and second * 1000 for second in seconds]

    for at, columns in record.changes:
        yield at, partial(centre.change_aid, number, *ms(at), columns)
    for kind, seen, began, ended in record.faults:
        yield ended or began, partial(centre.add_fault, number, kind, *ms(began, ended, seen))
    for kind, began, ended in record.absences:
        yield ended, partial(centre.add_out_of_service, number, kind, *ms(began, ended))


def run(centre, rng, aids, visits, records, end):
    """Reports arrive live. People enter each thing when it happens, or at any later time."""
    events = []
    for number, aid in aids.items():
        centre.add_aid(number, **{name: value for name, value in aid.items() if value is not None})
        for visit in visits[number]:
            events.append((visit.arrived, partial(centre.hear, number, as_session, sent=as_sent(aid, visit))))
        for earliest, enter in entering(centre, number, records[number], end):
            earliest = max(earliest, centre.now // 1000)
            events.append((rng.choice([earliest, rng.randint(earliest, end)]), enter))
    centre.start_daemon()
    for second, happen in sorted(events, key=lambda event: event[0]):
        centre.wait_until(second * 1000)
        happen()
        if rng.random() < 0.03:
            centre.settle()
    centre.wait_until(end * 1000)
    centre.flush()


def periods_of(date):
    return ("day", date), ("month", date.replace(day=1)), ("year", date.replace(month=1, day=1))


def by_period(days, counts_discontinued):
    """An aid's seconds that count, for each period and its first day."""
    periods = {}
    for date, seconds in days.items():
        counted = {
            s: n for s, n in seconds.items() if s.absence in (None, counts_discontinued and "discontinued")
        }
        for key in periods_of(date):
            periods.setdefault(key, Counter()).update(counted)
    return periods


def expected_figures(seconds, counts_discontinued):
    figures = {}
    for number, days in seconds.items():
        for key, counted in by_period(days, counts_discontinued).items():
            for column, lost in LOST.items():
                figures[number, "the aid", *key, column] = model.aid_figure(counted, lost)
                for function in model.FUNCTIONS:
                    figures[number, function, *key, column] = model.function_figure(counted, function, lost)
    return {key: figure for key, figure in figures.items() if figure is not None}


def shown_figures(centre):
    rows = centre.rows(
        """select * from (
               select number, 'the aid', period, period_start, availability, worst_case from gbe.availability
               union all
               select number, function, period, period_start, availability, worst_case from gbe.function_availability
           ) shown where period in ('day', 'month', 'year')"""
    )
    return {
        (*row[:4], column): figure
        for row in rows
        for column, figure in zip(LOST, row[4:], strict=True)
        if figure is not None
    }


def expected_totals(seconds, counts_discontinued, category_at_the_end_of):
    """Each is the mean of its aids' figures, weighted by their time. The fleet's has the category 0."""
    parts = {}
    for number, days in seconds.items():
        for (period, first_day), counted in by_period(days, counts_discontinued).items():
            for column, lost in LOST.items():
                if (figure := model.aid_figure(counted, lost)) is not None:
                    for category in (0, category_at_the_end_of(number, period, first_day)):
                        parts.setdefault((category, period, first_day, column), []).append(
                            (figure, counted.total())
                        )
    return {key: fmean(*zip(*weighted, strict=True)) for key, weighted in parts.items()}


def shown_totals(centre):
    rows = centre.rows(
        """select coalesce(category, 0), period, period_start, availability, worst_case from gbe.total_availability
           where kind in ('fleet', 'category') and period in ('day', 'month', 'year') and availability is not null"""
    )
    return {(*row[:3], column): figure for row in rows for column, figure in zip(LOST, row[3:], strict=True)}


def assert_they_agree(shown, expected, within=1e-9):
    differences = [
        f"{key}: {shown.get(key)}, and in the model {expected.get(key)}"
        for key in sorted({*shown, *expected})
        if shown.get(key) != pytest.approx(expected.get(key), abs=within)
    ]
    assert not differences, "\n".join(differences[:30])


@pytest.mark.parametrize("seed", range(int(os.environ.get("GBE_MODEL_SEEDS", "2"))))
@pytest.mark.long
def test_the_figures_of_every_function_agree_with_the_model(postgres, seed):
    rng, evening = random.Random(seed), EVENINGS[seed % len(EVENINGS)]
    days = [datetime.fromisoformat(evening).date() + timedelta(later) for later in (0, 1)]
    midnight, start = local(str(days[0])) // 1000, local(evening) // 1000
    end = start + SPAN_S
    aids = {str(number): random_entry(rng, number, days) for number in range(AIDS)}
    records = {number: random_record(rng, aid, days, midnight, end) for number, aid in aids.items()}
    visits = {
        number: random_visits(rng, aid, start) + random_messages(rng, aid, start) if aid["serial"] else []
        for number, aid in aids.items()
    }
    seconds = {
        number: model.seconds_by_day(aid, visits[number], ZONE, midnight, end, records[number])[0]
        for number, aid in aids.items()
    }
    print(*(f"{number}: {aid}\n   {records[number]}" for number, aid in aids.items()), sep="\n")

    def category_at_the_end_of(number, period, first_day):
        is_over = (period, first_day) not in periods_of(days[1])
        last_second = local(str(days[1])) // 1000 - 1 if is_over else end
        return records[number].entry(aids[number], last_second)["category"]

    with closing(Centre(postgres, start * 1000)) as centre:
        run(centre, rng, aids, visits, records, end)
        rows = centre.rows(f"select number, date, {', '.join(DURATIONS)} from gbe.day_sum")
        assert_they_agree(
            {
                (*row[:2], column): ms
                for row in rows
                for column, ms in zip(DURATIONS, row[2:], strict=True)
                if ms
            },
            {
                (number, date, column): ms
                for number, its_days in seconds.items()
                for date, day in its_days.items()
                for column, ms in model.durations(day).items()
                if ms and column in DURATIONS
            },
        )
        properties.stretches_add_up_to_the_days(centre)
        for setting in ("left-out", "down"):
            centre.value("select gbe.change_setting('discontinued-time', $1)", setting)
            assert_they_agree(shown_figures(centre), expected_figures(seconds, setting == "down"))
            # A total rounds each aid's share to a millisecond.
            totals = expected_totals(seconds, setting == "down", category_at_the_end_of)
            assert_they_agree(shown_totals(centre), totals, within=1e-6)
