import itertools

import asyncpg
import pytest

from gbe.register import service
from gbe.register.service_files import OUT_OF_SERVICE, apply_service_import, plan_service_import
from gbe.runtime.tables import WRITERS
from gbe.store.imports import undo_import
from gbe.tables.plan import BadRows
from gbe.tables.reading import read_table
from tests.support.register import add_aid

HEADINGS = "number,kind,began,ended,comment"


def listed(*rows):
    return read_table(OUT_OF_SERVICE, "\n".join([HEADINGS, *rows]).encode(), "seasons.csv")


async def records(db):
    query = """select concat_ws(',', number, kind, (began at time zone 'UTC')::date, (ended at time zone 'UTC')::date)
               from gbe.discontinuations order by 1"""
    return [text for (text,) in await db.fetch(query)]


async def test_the_alarm_follows_its_record(db, connect_as):
    await add_aid(db, "1")
    operator = await connect_as("gbe_operator")
    [period] = (
        await service.add_periods(operator, ["1"], "discontinued", "Ice", began="2020-01-10")
    ).values()

    async def after(**columns):
        await service.change_periods(operator, [period], columns, "Put right")
        rows = await db.fetch("select began, active, withdrawn from gbe.alarms order by id")
        return [(began.day, active, withdrawn) for began, active, withdrawn in rows]

    assert await after(began="2020-01-11") == [(11, True, False)]
    assert await after(ended="2020-02-01") == [(11, True, False)]
    await operator.execute("select gbe.close_alarm(1, 'Seen')")
    assert await after(ended=None) == [(11, True, False)]
    assert await after(kind="seasonal") == [(11, False, True)]
    assert await after(kind="discontinued", began="2090-01-01") == [(11, False, True)]
    assert await after(began="2020-01-12") == [(11, False, True), (12, True, False)]
    await service.withdraw_periods(operator, [period], "Another buoy")
    assert await db.fetchval("select bool_and(withdrawn and not active) from gbe.alarms")
    assert await db.fetchval("select count(*) from gbe_store.out_of_service") == 0
    with pytest.raises(asyncpg.RaiseError, match="has been withdrawn"):
        await after(ended=None)
    trail = (await service.period_trail(await connect_as("gbe_reader"), period)).rows
    assert [row["action"] for row in trail] == ["added", *["changed"] * 6, "withdrawn"]
    assert trail[1]["changes"] == "began: 2020-01-10 00:00 → 2020-01-11 00:00"

    await service.add_periods(
        operator, ["1"], "discontinued", "Long ago", began="2019-01-01", ended="2019-02-01"
    )
    assert not await db.fetchval("select bool_or(needs_attention) from gbe.alarms where not withdrawn")


async def test_a_planned_season_leaves_room_for_a_storm_and_a_group_is_all_or_nothing(db):
    for number, floating in (("1", True), ("2", True), ("3", False)):
        await add_aid(db, number, group="Bay", floating=floating)
    winter = {"began": "2090-11-15", "ended": "2091-04-20"}
    buoys = await service.aids_of_group(db, "Bay", winter["began"], only_floating=True)
    await service.add_periods(db, buoys, "seasonal", "Ice", **winter)
    assert await db.fetchval("select bool_and(status = 'in service') from gbe.register")
    await service.discontinue(db, "1", "Storm", at="2020-01-01")
    assert await db.fetchval("select status from gbe.register where number = '1'") == "discontinued"
    await service.re_establish(db, "1", "Back", at="2020-01-05")

    with pytest.raises(
        asyncpg.RaiseError, match=r"overlap time out of service \d \(discontinued, from 2020-01-01"
    ):
        await service.add_periods(
            db, ["3", "2", "1"], "seasonal", "Ice", began="2019-11-15", ended="2020-04-20"
        )
    await db.execute("""select gbe.enter_aid_at('3', '{"retired": true}', '2021-01-01 00:00Z')""")
    with pytest.raises(
        asyncpg.RaiseError, match="was retired before 2022-01-01 00:00, by entry 1 of 2021-01-01"
    ):
        await service.add_periods(db, ["3"], "seasonal", "Ice", began="2022-01-01")
    assert await records(db) == [
        "1,discontinued,2020-01-01,2020-01-05",
        "1,seasonal,2090-11-15,2091-04-20",
        "2,seasonal,2090-11-15,2091-04-20",
    ]


async def test_editions_of_a_list_import_in_any_order_of_rows(db):
    await add_aid(db, "1")
    first = [
        "1,seasonal,2023-11-15,2024-04-20",
        "1,discontinued,2024-04-20,2024-05-10",
        "1,seasonal,2024-11-15",
    ]
    await apply_service_import(db, listed(*first))
    # The first now reaches into the second's old time, and the third has ended.
    second = [
        "1,seasonal,2023-11-15,2024-05-01",
        "1,discontinued,2024-05-01,2024-05-10",
        "1,seasonal,2024-11-15,2025-04-20",
    ]
    for rows in itertools.permutations([*second, "1,lifted,2025-11-15,open"]):
        assert (await plan_service_import(db, listed(*rows))).counts() == {"change": 3, "add": 1}
    assert await records(db) == sorted(first)
    await apply_service_import(db, listed(*second))
    assert await records(db) == sorted(second)
    exported = WRITERS["csv"](await service.list_periods(db, service.PeriodSearch()))
    for again in (listed(*second, second[0]), read_table(OUT_OF_SERVICE, exported, "list.csv")):
        assert set((await apply_service_import(db, again)).counts()) == {"keep"}

    with pytest.raises(asyncpg.RaiseError, match="cannot be undone, because time out of service"):
        await undo_import(db, 1, "Wrong file")
    await undo_import(db, 2, "Wrong file")
    assert await records(db) == sorted(first)


async def test_a_list_names_its_bad_rows_and_does_not_undo_what_was_put_right(db):
    await add_aid(db, "1")
    winter = "1,seasonal,2023-11-15,2024-04-20"
    bad = [
        "9,seasonal,2020-01-01",
        "1,holiday,2020-01-01",
        "1,seasonal,",
        "1,seasonal,2024-01-01,2024-06-01",
        winter[:-2] + "21",
    ]
    with pytest.raises(BadRows) as refusal:
        await apply_service_import(db, listed(winter, *bad))
    causes = ["no aid numbered", "not one of", "is required", "would overlap", "another row gives"]
    for problem, cause in zip(refusal.value.plan.problems(), causes, strict=True):
        assert cause in problem
    assert await records(db) == []

    await apply_service_import(db, listed(winter, *bad), skip_bad=True)
    period = await db.fetchval("select id from gbe.discontinuations")
    await service.change_periods(db, [period], {"ended": "2024-05-01"}, "Late ice")
    assert "so the row is left out" in (await apply_service_import(db, listed(winter))).warnings()[0]
    await service.withdraw_periods(db, [period], "It stayed out")
    assert (await apply_service_import(db, listed(winter))).counts() == {"keep": 1}
    assert await records(db) == []
