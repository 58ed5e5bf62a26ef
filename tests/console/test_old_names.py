"""What release 0.1.0 had in the console still works under its old names."""

from datetime import date
from importlib import import_module

from tests.figures.days import HOUR, put_day
from tests.support.register import add_aid


def old(name):
    """As `from gbe.console.NAME import *` gives it."""
    names = {}
    exec(f"from gbe.console.{name} import *", names)
    return names


async def test_a_question_is_still_answered(db):
    day = date(2026, 3, 1)
    await put_day(db, await add_aid(db, "1", group="North"), "2026-03-01", light_down_ms=HOUR)
    question = import_module("gbe.console.asking").Question("", "North", None, day, day, "aid")
    answer = await old("answering")["answer"](db, question, "worst", 0)
    assert [(row["number"], row["light"]) for row in answer.rows] == [("1", 0.9)]
    assert await old("filtering")["groups"](db) == ["North"]


def test_a_module_that_was_split_gives_what_stayed_and_what_left():
    timeline = old("timeline")["Timeline"](0, 100, [], {}, "")
    assert old("plots")["curve_of"]([(50, 50, 1, 1)], timeline, 9) == old("plots")["Curve"](
        "M50.0 50V50", 1, 1
    )
    assert {"show_failures", "show_repairs", "show_station"} <= set(old("pages.reliability"))
