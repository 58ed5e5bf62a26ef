import pytest

from gbe.register.importing import apply_import, days_out_of_reach, plan_import, save_aid
from gbe.register.reading import read_register
from tests.register.files import SAMPLES

# Logged time is a past, so each later change makes a new state.
KERI = "number,lat,lon,serial,logged_since\n1,59,24,A,2023-01-01"


async def states(db, columns):
    query = f"select {columns} from gbe.register_history order by valid_from nulls first"
    return [tuple(row) for row in await db.fetch(query)]


async def test_a_wrong_interval_is_corrected_from_the_start_and_its_alarms_are_withdrawn(gbe, db, load):
    await load("number,lat,lon,floating,ais,mmsi,interval_s\n992761902,58.3875,19.1625,y,real,992761902,180")
    gbe("replay", SAMPLES / "slow-aid.nmea")
    figures = """select sum(nocomdur), (select count(*) from gbe.outages), (
                     select bool_and(withdrawn) from gbe_store.alarm where kind = 'no_communication')
                 from gbe.day_sum"""
    assert tuple(await db.fetchrow(figures)) == (6_480_000, 24, False)

    await save_aid(db, {"number": "992761902", "interval_s": "900"}, "existing")
    assert "changed" in gbe("register", "change", "992761902", "--interval-s", "900", "--from-start")
    assert tuple(await db.fetchrow(figures)) == (0, 0, True)
    [trail] = gbe.rows("register", "history", "--corrections")
    assert (trail["column_name"], trail["old_value"], trail["new_value"]) == ("interval_s", "180", "900")


async def test_other_columns_keep_their_history_and_the_trail_keeps_what_was_replaced(load, db, connect_as):
    await load(KERI)
    for change in ("lat\n1,58", "interval_s\n1,600", "lat\n1,57"):
        await load(f"number,{change}")
    await db.execute("delete from gbe_store.pending_change")
    admin = await connect_as("gbe_admin")
    await admin.execute("""select gbe.correct_aid('1', '{"interval_s": 900, "floating": true}')""")

    assert await states(db, "latitude, interval_s, floating, heel_sensor, corrected_by") == [
        (north, 900, True, True, "gbe_admin_login") for north in (59, 58, 57)
    ]
    replaced = (
        "select old_value from gbe.register_corrections where column_name = 'interval_s' order by valid_until"
    )
    assert [row[0] for row in await admin.fetch(replaced)] == ["180", "180", "600", "600"]
    assert (
        await db.fetchval(
            "select count(*) from gbe_store.pending_change where since = '-infinity' and replayed"
        )
        == 1
    )

    await load("number,lat\n1,56")
    assert (await states(db, "corrected_by"))[-1] == (None,)
    again = await save_aid(db, {"number": "1", "interval_s": "900"}, "existing", from_start=True)
    assert again.action == "keep"


async def test_an_import_from_the_start_shows_what_it_would_replace_in_the_past(load, db):
    await load(KERI)
    await load("number,light\n1,none")
    reading = read_register(b"number,light,lat,lon\n1,none,,\n2,always,58,23", "aids.csv")
    plan = await plan_import(db, reading, from_start=True)
    assert plan.changes().rows[0] == ("line 2", "1", "change", "light", "night", "none")
    assert await states(db, "light") == [("night",), ("none",)]
    await apply_import(db, reading, from_start=True)
    assert sorted(await states(db, "number, light")) == [("1", "none"), ("2", "always")]


async def test_days_whose_journal_is_gone_are_named(db):
    assert await days_out_of_reach(db) == []
    await db.execute("update gbe_store.setting set journal_floor = '2025-03-01 00:00Z'")
    assert "before 2025-03-01" in (await days_out_of_reach(db))[0]


async def confirm(db, verb, value):
    """As when the controller has answered DONE."""
    await db.execute(
        f"""do $$ declare done gbe_store.command; begin
                insert into gbe_store.command (aton_id, verb, arguments, origin, asked_by, state, finished_at)
                select id, '{verb}', '{{{value}}}', 'user', 'duty', 'done', now() from gbe_store.aton
                returning * into done;
                call gbe_store.enter_confirmed(done, now());
            end $$"""
    )


@pytest.mark.parametrize(
    ("verb", "column"), [("set-interval", "interval_s"), ("set-guard-ring", "guard_radius_m")]
)
async def test_an_import_keeps_what_the_controller_confirmed_and_says_so(load, db, stored, verb, column):
    old_file = f"number,name,{column}\n1,Keri,120"
    await load(KERI)
    await confirm(db, verb, 600)
    for action in ("change", "keep"):
        plan = await load(old_file)
        assert plan.counts() == {action: 1}
        assert f"line 2, column {column}: stays 600, which the controller confirmed" in plan.warnings()[0]
    await load(f"number,{column}\n1,", cleared=[column])
    assert (await load(f"number,{column}\n1,600")).warnings() == []
    assert await stored(f"name, {column}") == {"1": ("Keri", 600)}

    await save_aid(db, {"number": "1", column: "300"}, "existing")
    assert await stored(column) == {"1": 300}
    await load(old_file)
    assert await stored(column) == {"1": 120}

    await confirm(db, verb, 600)
    await db.execute("select gbe.replace_controller('1', 'B')")
    await load(old_file)
    assert await stored(column) == {"1": 120}
