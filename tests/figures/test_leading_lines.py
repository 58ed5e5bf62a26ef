import asyncio

import asyncpg
import pytest

from tests.figures.days import DAY, HOUR, figures, put_day
from tests.support.processes import eventually
from tests.support.register import add_aid


@pytest.fixture
async def members(db):
    members = await add_aid(db, "front"), await add_aid(db, "rear")
    await db.execute("select gbe.add_leading_line('L', '{front,rear}', 'Harbour line', 1)")
    return members


async def test_a_lines_day_multiplies_and_its_month_sums(db, members):
    front, rear = members
    await put_day(db, front, "2024-01-01", light_down_ms=HOUR, light_unknown_ms=HOUR, no_contact_ms=DAY // 2)
    await put_day(
        db, rear, "2024-01-01", service_ms=20 * HOUR, light_down_ms=4 * HOUR, light_unknown_ms=2 * HOUR
    )
    for aid in members:
        await put_day(db, aid, "2024-01-02", service_ms=8 * HOUR, floating_ms=DAY, heel_service_ms=HOUR)
    names = ("service_ms", "light", "light_uncertainty", "gprs", "location", "heel")
    day, month = await figures(db, "L", "day", "2024-01-01"), await figures(db, "L", "month", "2024-01-01")
    assert [day[name] for name in names] == [20 * HOUR, 0.72, 0.19, 0.5, None, None]
    assert [month[name] for name in names] == [28 * HOUR, 0.8, 19 / 140, 0.75, None, None]
    assert (month["kind"], month["verdict"]) == ("leading line", "missed")


async def test_one_light_alone_gives_the_line_no_figure(db, members):
    front, rear = members
    for day in range(1, 5):
        await put_day(db, front, f"2024-01-0{day}")
    await put_day(db, rear, "2024-01-02", service_ms=0, light_mode="night")
    out = {"discontinued_ms": DAY, "discontinued_service_ms": HOUR}
    await put_day(db, rear, "2024-01-03", service_ms=0, monitored_ms=0, **out)
    await put_day(db, rear, "2024-01-04", service_ms=0, light_mode="none")
    query = "select light from gbe.availability where number = 'L' and period = 'day' order by period_start"
    assert [row["light"] for row in await db.fetch(query)] == [None, None, 1]
    await db.execute("select gbe.change_setting('discontinued-time', 'down')")
    assert [row["light"] for row in await db.fetch(query)] == [None, 0, 1]


async def test_lines_are_added_changed_and_removed_by_command(gbe, db, members):
    await add_aid(db, "middle")
    gbe("leading-line", "add", "2", "rear", "front", "--name", "Outer", "--category", "2", "--group", "North")
    gbe("leading-line", "change", "2", "middle", "rear", "--category", "0")
    gbe("leading-line", "remove", "L")
    assert gbe.rows("leading-line", "list") == [
        {"number": "2", "name": "Outer", "category": None, "group": "North", "members": ["middle", "rear"]}
    ]
    assert await db.fetchval("select count(*) from gbe.rule_changes") == 4


async def test_bad_lines_and_shared_numbers_are_refused(db, members):
    for statement, cause in [
        ("select gbe.add_leading_line('front', '{front,rear}')", "belongs to an aid"),
        ("select gbe.add_leading_line('L', '{front,rear}')", "already a leading line"),
        ("select gbe.add_leading_line('M', '{front}')", "at least two"),
        ("select gbe.add_leading_line('M', '{front,front}')", "named twice"),
        ("select gbe.add_leading_line('M', '{front,L}')", "no aid numbered 'L'"),
        ("select gbe.add_leading_line(' ', '{front,rear}')", "1 to 64"),
        ("select gbe.change_leading_line('L', category => 4)", "1, 2 or 3"),
        ("select gbe.remove_leading_line('front')", "no leading line"),
        ("select gbe.correct('L', '2024-01-01', 'heel', 0, 'Why')", "is a leading line"),
        ("update gbe_store.aton set number = 'L' where number = 'rear'", "belongs to a leading line"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await db.execute(statement)


async def test_a_floating_aid_cannot_join_a_line_but_may_stay_in_one(db, members):
    await add_aid(db, "buoy", floating=True)
    await add_aid(db, "middle")
    for call in ("add_leading_line('M', '{front,buoy}')", "change_leading_line('L', '{buoy,rear}')"):
        with pytest.raises(asyncpg.RaiseError, match="'buoy' is a floating aid"):
            await db.execute(f"select gbe.{call}")
    await db.execute("update gbe_store.aton set floating = true where number = 'front'")
    await db.execute("select gbe.change_leading_line('L', '{front,middle}', 'Renamed')")
    assert await db.fetchval("select members from gbe.leading_lines") == ["front", "middle"]


async def test_an_aid_and_a_line_cannot_take_one_number_at_once(db, database, members):
    async with database.connection() as other:
        async with db.transaction():
            await db.execute("select gbe.add_leading_line('M', '{front,rear}')")
            adding = asyncio.create_task(add_aid(other, "M"))
            await eventually(lambda: db.fetchval("select count(*) from pg_locks where not granted"))
        with pytest.raises(asyncpg.RaiseError, match="belongs to a leading line"):
            await adding
