import asyncio
import random
from datetime import UTC, datetime, timedelta

import asyncpg
import pytest

from gbe.register.history import correct_entry, register_trail, withdraw_entry
from gbe.register.importing import save_aid
from gbe.store.aids import read_aids
from gbe.store.milliseconds import use_milliseconds
from gbe.tables.plan import BadRows

LOGGED = "number,lat,lon,category,logged_since\n" + "\n".join(
    f"{n},59,2{n},1,2023-01-01" for n in range(1, 5)
)


async def change(db, number, at, expect="existing", **columns):
    return (await save_aid(db, {"number": number, **columns}, expect, at=at)).problems


async def states(db, number, columns="category"):
    query = f"""select valid_from::date::text, {columns} from gbe.register_history
                where number = $1 order by valid_from nulls first"""
    await db.execute("set timezone = 'UTC'")
    return [tuple(row) for row in await db.fetch(query, number)]


async def entry(db, number, day):
    query = "select entry from gbe.register_history where number = $1 and valid_from::date::text = $2"
    return await db.fetchval(query, number, day)


async def test_the_same_entries_in_any_order_give_the_same_history(load, db, stored):
    await load(LOGGED)
    entries = [
        ("2023-06-01", {"category": "2"}),
        ("2024-01-01", {"group": "North", "category": "1"}),
        ("2024-06-01", {"light": "none"}),
        ("2025-01-01", {"category": "1", "group": "South"}),
    ]
    for number in "1234":
        for at, columns in random.Random(number).sample(entries, len(entries)):
            assert not await change(db, number, at, **columns)
        assert await states(db, number, 'category, "group", light') == [
            (None, 1, None, "night"),
            ("2023-06-01", 2, None, "night"),
            ("2024-01-01", 1, "North", "night"),
            ("2024-06-01", 1, "North", "none"),
            ("2025-01-01", 1, "South", "none"),
        ]
    assert set((await stored('category, "group", light')).values()) == {(1, "South", "none")}


async def test_an_entry_is_corrected_moved_and_withdrawn_with_a_trail(load, db, stored, connect_as):
    await load(LOGGED)
    admin = await connect_as("gbe_admin")
    await change(admin, "1", "2025-01-01", category="2")
    await change(admin, "1", "2024-01-01", category="2")
    slip = await entry(db, "1", "2024-01-01")
    await withdraw_entry(admin, "1", slip, "Wrong year")
    assert await states(db, "1") == [(None, 1), ("2025-01-01", 2)]
    with pytest.raises(asyncpg.RaiseError, match=f"has no entry {slip}"):
        await withdraw_entry(admin, "1", slip, "Again")

    kept = await entry(db, "1", "2025-01-01")
    await change(admin, "1", "2025-06-01", category="2")
    await correct_entry(admin, "1", kept, {"category": "3"}, "Misread", at="2025-02-01")
    await correct_entry(admin, "1", None, {"light": "always"}, "Always was")
    assert await states(db, "1", "category, light") == [(None, 1, "always"), ("2025-02-01", 3, "always")]
    assert (await stored("category, light"))["1"] == (3, "always")
    with pytest.raises(
        asyncpg.RaiseError, match=r"because of entry \d+ of 2025-06-01 00:00, which states category"
    ):
        await correct_entry(admin, "1", kept, {}, "Later", at="2025-07-01")
    with pytest.raises(asyncpg.RaiseError, match="category: 7 is not between 1 and 3"):
        await correct_entry(admin, "1", kept, {"category": "7"}, "No")

    await admin.execute("""select gbe.change_aid('1', '{"logged_since": "2024-01-01", "key": "secret"}')""")
    trail = (await register_trail(await connect_as("gbe_reader"), "1")).rows
    assert [(row["action"], row["changes"], row["comment"]) for row in trail] == [
        ("added", "", ""),
        ("changed", "category: 1 → 2", ""),
        ("changed", "category: 1 → 2", ""),
        ("withdrawn", "category: 2 → 1", "Wrong year"),
        ("corrected", "category: 2 → 3; valid_from: 2025-01-01 00:00 → 2025-02-01 00:00", "Misread"),
        ("corrected", "light: night → always", "Always was"),
        ("changed", "key: none → (hidden); logged_since: 2023-01-01 → 2024-01-01", ""),
    ]


async def test_the_trail_shows_who_added_an_aid_and_who_moved_it_before_it_was_heard(db, connect_as):
    await (await connect_as("gbe_admin")).execute("select gbe.add_aid('1', 59, 24)")
    await db.execute("""set gbe.actor = 'mari'; select gbe.change_aid('1', '{"latitude": 58}')""")
    trail = [(row["author"], row["action"], row["changes"]) for row in (await register_trail(db, "1")).rows]
    assert trail == [("gbe_admin_login", "added", ""), ("mari", "changed", "latitude: 59 → 58")]
    assert await states(db, "1", "latitude, changed_by") == [(None, 58, "gbe_admin_login")]


async def test_a_date_that_contradicts_the_record_is_refused_by_name(load, db):
    await load(LOGGED)
    await db.execute("select gbe.add_fault('1', 'unlit', 'Dark', '2025-04-01 00:00Z', '2025-04-02 00:00Z')")
    await change(db, "2", "2024-01-01", retired="yes")
    await change(db, "3", "2024-01-01", serial="S")
    await change(db, "3", "2025-01-01", serial="T")
    await change(db, "5", "2025-01-01", "new", latitude="58", longitude="20")
    before = await db.fetch("select * from gbe.register_history order by number, valid_from")

    async def refusal(*arguments, **columns):
        return " ".join((await change(db, *arguments, **columns)).values())

    assert "fault 1 (unlit, from 2025-04-01 00:00)" in await refusal("1", "2025-03-01", retired="yes")
    assert "fault 1" in await refusal("1", None, established="2025-05-01")
    assert "by entry 1 of 2024-01-01 00:00" in await refusal("2", "2025-01-01", category="3")
    assert "by entry 1 of 2024-01-01 00:00" in await refusal("2", "2025-01-01", retired="yes")
    assert "before aid 5 was established" in await refusal("5", "2024-01-01", category="3")
    assert "also used by aid '3'" in await refusal("4", "2024-06-01", serial="S")
    with pytest.raises(asyncpg.RaiseError, match="also used by aid '3', by entry 2 of 2024-01-01"):
        await change(db, "4", "2023-06-01", serial="S")
    assert await db.fetch("select * from gbe.register_history order by number, valid_from") == before
    assert not await change(db, "4", "2025-01-01", serial="S")


async def test_a_plan_takes_effect_by_itself_when_its_time_comes(load, db, database):
    await load(LOGGED)
    await change(db, "1", "2090-01-01", serial="LATER")
    with pytest.raises(asyncpg.RaiseError, match="also used by aid '1'"):
        await change(db, "3", None, serial="LATER")
    soon = datetime.now(UTC) + timedelta(seconds=1.5)
    async with db.transaction():
        await change(db, "1", soon.isoformat(), latitude="58")
        await change(db, "2", soon.isoformat(), retired="yes")
        await change(db, "5", soon.isoformat(), "new", latitude="57", longitude="20")
        await db.execute("select gbe.add_out_of_service('3', 'discontinued', $1, null, 'Dredging')", soon)

    async def in_force():
        async with database.connection() as connection:
            await use_milliseconds(connection)
            aids = [aid async for chunk in read_aids(connection) for aid in chunk]
        return {aid.number: aid.profile.latitude for aid in aids if not aid.profile.retired}

    shown = """select array_agg(concat_ws(' ', number, latitude, status) order by number)
               from gbe.register where not retired"""
    before = await in_force(), await db.fetchval(shown), await db.fetchval("select count(*) from gbe.alarms")
    if datetime.now(UTC) < soon:
        assert before[0] == {"1": 59, "2": 59, "3": 59, "4": 59}
        assert (before[1][:3], before[2]) == (["1 59 in service", "2 59 in service", "3 59 in service"], 0)
    await asyncio.sleep((soon - datetime.now(UTC)).total_seconds() + 0.01)
    after = ["1 58 in service", "3 59 discontinued", "4 59 in service", "5 57 in service"]
    assert await db.fetchval(shown) == after
    await db.execute("delete from gbe_store.pending_change; select gbe_store.apply_due_plans()")
    assert await db.fetchval(shown) == after
    assert await in_force() == {"1": 58, "3": 59, "4": 59, "5": 57}
    assert await db.fetchval("select count(distinct aton_id) from gbe_store.pending_change") == 4
    assert await db.fetchval("select array_agg(kind) from gbe.alarms where active") == ["discontinued"]
    assert await states(db, "1", "serial, planned") == [
        (None, None, False),
        (str(soon.date()), None, False),
        ("2090-01-01", "LATER", True),
    ]


async def test_a_date_of_retirement_in_a_file_is_kept_and_follows_the_next_edition(load, db):
    def edition(date):
        return f"number,lat,lon,logged_since,retired_since\n1,59,24,2023-01-01,{date}"

    await load(edition("2025-03-01"))
    assert (await load(edition("2025-03-01"))).counts() == {"keep": 1}
    assert await states(db, "1", "retired") == [(None, False), ("2025-03-01", True)]
    moved = await load(edition("2025-04-01"))
    assert moved.changes().rows[0][3:] == ("retired_since", "2025-03-01 00:00", "2025-04-01 00:00")
    assert await states(db, "1", "retired") == [(None, False), ("2025-04-01", True)]
    await db.execute("select gbe.add_fault('1', 'unlit', 'Dark', '2025-02-01 00:00Z', '2025-02-02 00:00Z')")
    with pytest.raises(BadRows, match="fault 1"):
        await load(edition("2025-01-01"))


async def test_a_change_says_where_it_ends_and_reaches_an_aid_that_is_only_planned(load, db):
    await load(LOGGED)
    await change(db, "1", "2025-01-01", category="1")
    done = await save_aid(db, {"number": "1", "category": "2"}, "existing", at="2024-01-01")
    assert done.warnings == {"category": "holds only until entry 1 of 2025-01-01 00:00, which says 1"}

    await change(db, "5", "2090-01-01", "new", latitude="58", longitude="20", logged_since="2023-01-01")
    await change(db, "5", None, latitude="57")
    await save_aid(db, {"number": "5", "longitude": "21"}, "existing", from_start=True)
    assert await states(db, "5", "latitude, longitude") == [(None, 57, 21)]
