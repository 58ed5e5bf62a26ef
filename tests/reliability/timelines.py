"""Aids that report every hour from 1 January 2024, and their figures."""

from datetime import UTC, date, datetime, timedelta

from tests.support.register import add_aid

START = datetime(2024, 1, 1, tzinfo=UTC)


def moment(hour):
    return START + timedelta(hours=hour)


def day(number):
    return number and date(2024, 1, number)


async def add_hourly_aid(db, number, **columns):
    return await add_aid(db, number, **{"light": "always", "serial": number, "interval_s": 3600} | columns)


def hourly(number, days, failed=(), adrift=None, silent=()):
    """The spans are (first hour, hour of the first good report). Only with `adrift` does it give a position."""

    def within(spans, hour):
        return any(first <= hour < end for first, end in spans)

    return [
        (
            number,
            moment(hour).timestamp(),
            "F" if within(failed, hour) else "1",
            "" if adrift is None else "OUT" if within(adrift, hour) else "IN",
        )
        for hour in range(days * 24 + 1)
        if not within(silent, hour)
    ]


async def figures(db, number, first=None, last=None, figure="light"):
    """An aid's row, checked against the availability figures of the same days."""
    query = "select * from gbe.reliability_between($1, $2) where number = $3 and figure = $4"
    row = await db.fetchrow(query, day(first), day(last), number, figure)
    query = f"select {figure}, {figure}_worst from gbe.availability_between($1, $2) where number = $3"
    availability, worst_case = await db.fetchrow(query, day(first or 1), day(last or 31), number)
    assert (row["availability"], row["worst_case"]) == (availability, worst_case)
    if row["failures"]:
        assert abs(row["mtbf_h"] / (row["mtbf_h"] + row["mttr_h"]) - availability) < 1e-12
    return row


def some(row, names):
    return tuple(row[name] for name in names.split())
