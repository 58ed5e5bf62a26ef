"""Any true history, exported as editions of a log or as lists of what is open, imports to that history."""

import random
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import pytest

from tests.support.register import add_aid

AIDS, KINDS = 6, ("unlit", "off-station", "missing")
START, HOUR = datetime(2025, 1, 1, tzinfo=UTC), timedelta(hours=1)


class Report(NamedTuple):
    id: int
    number: str
    began: datetime
    ended: datetime
    kind: str
    # It gets worse at this time, if that is before its end.
    changed: datetime
    new_kind: str


def history(chance):
    """An aid's reports follow each other, some within hours and some after weeks."""
    reports = []
    for number in range(AIDS):
        at = START
        for _ in range(chance.randint(0, 5)):
            began = at + HOUR * chance.choice([4, 30, chance.randint(4, 600)])
            at = began + HOUR * chance.choice([4, chance.randint(4, 900)])
            kind, new_kind = chance.sample(KINDS, 2)
            changed = began + HOUR * chance.randint(1, 900)
            reports.append(Report(len(reports), str(number), began, at, kind, changed, new_kind))
    return reports


def as_csv(chance, headings, rows, unread):
    lines = [
        [str(cell) for name, cell in zip(headings, row, strict=True) if name not in unread] for row in rows
    ]
    chance.shuffle(lines)
    return "\n".join(map(",".join, [[name for name in headings if name not in unread], *lines]))


def as_lists_show_it(reports, dates):
    """A change or a repair is known only from the first list after it, and a fault between two lists never."""
    for report in reports:
        seen = [at for at in dates if report.began <= at < report.ended]
        gone = min((at for at in dates if at >= report.ended), default=None)
        worse = min((at for at in seen if at >= report.changed), default=None)
        if worse:
            yield report.number, report.new_kind, report.began if worse == seen[0] else worse, gone
        if seen and worse != seen[0]:
            yield report.number, report.kind, report.began, worse or gone


async def stored(db):
    return [
        tuple(row)
        for row in await db.fetch("select number, kind, began, ended from gbe.faults where not withdrawn")
    ]


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.long)])
async def test_lists_of_what_is_open_in_any_order(db, load_log, seeds):
    for number in range(AIDS):
        await add_aid(db, str(number), floating=True)
    for seed in seeds:
        chance = random.Random(seed)
        reports = history(chance)
        dates = sorted({START + HOUR * chance.randint(0, 2000) for _ in range(7)})
        await (trial := db.transaction()).start()
        # Some lists are sent twice.
        for at in chance.sample([*dates, dates[seed % len(dates)]], len(dates) + 1):
            rows = [
                (one.id, one.number, one.kind if at < one.changed else one.new_kind, one.began)
                for one in reports
                if one.began <= at < one.ended
            ]
            content = as_csv(chance, ("id", "number", "kind", "began"), rows, unread=["id"] * (seed % 2))
            await load_log(content, open_at=at.isoformat())
        assert sorted(await stored(db), key=str) == sorted(as_lists_show_it(reports, dates), key=str), seed
        await trial.rollback()


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.long)])
async def test_editions_of_a_log_whose_slips_are_put_right(db, load_log, seeds):
    for number in range(AIDS):
        await add_aid(db, str(number), floating=True)
    for seed in seeds:
        chance = random.Random(seed)
        reports = history(chance)
        dates = [*sorted(START + HOUR * chance.randint(0, 2000) for _ in range(5)), START + HOUR * 9000]
        # Until a later edition, each row has a wrong kind, or a beginning that is a little early, or no slip.
        slips = {one: (chance.choice(["kind", "began", None]), chance.choice(dates)) for one in reports}
        await (trial := db.transaction()).start()
        for at in dates:
            rows = []
            for one in filter(lambda one: one.began <= at, reports):
                slip = slips[one][0] if at < slips[one][1] else None
                kind, began = (
                    one.new_kind if slip == "kind" else one.kind,
                    one.began - 2 * HOUR * (slip == "began"),
                )
                rows.append((one.id, one.number, kind, began, one.ended if one.ended <= at else ""))
            content = as_csv(
                chance, ("id", "number", "kind", "began", "ended"), rows, unread=["id"] * (seed % 2)
            )
            # Whoever is asked about a row knows that no row was deleted.
            asked = (await load_log(content, dry_run=True)).plan.counts()["bad"]
            await load_log(content, similar_rows="same" if asked else None)
        truth = [(one.number, one.kind, one.began, one.ended) for one in reports]
        assert sorted(await stored(db)) == sorted(truth), seed
        await trial.rollback()
