import json

import asyncpg
import pytest

from gbe.register.cells import ENTRY_COLUMNS, REGISTER, Dated, Locale, Numeric
from gbe.register.importing import import_rows, plan_import, save_aid
from gbe.register.reading import read_register
from gbe.tables.normalised_rows import row_normaliser
from gbe.tables.plan import BadRows
from gbe.tables.reading import Row
from tests.support.register import add_aid

TWO = """number,name,lat,lon,serial,key,mmsi,interval_s
01,Keri,59,25,A,secret-a,992761001,600
02,Vaindloo,59,26,007,secret-b,992761002,600
"""


async def problems_of(load, content):
    with pytest.raises(BadRows) as refusal:
        await load(content)
    return refusal.value.plan.problems()


async def test_defaults_are_those_of_the_table(load, db):
    await load("number,lat,lon\n1,59,24")
    await add_aid(db, "2", latitude=59, longitude=24)
    query = "select count(distinct to_jsonb(a) - '{id,number,name}'::text[]) from gbe_store.aton a"
    assert await db.fetchval(query) == 1


async def test_importing_twice_touches_no_row(load, db):
    await load(TWO)
    await db.execute("delete from gbe_store.pending_change")
    assert (await load(TWO)).counts() == {"keep": 2}
    assert await db.fetchval("select count(*) from gbe_store.pending_change") == 0


async def test_a_missing_row_or_column_or_an_empty_cell_wipes_nothing_unless_asked(load, stored):
    await load(TWO)
    edit = "number,name,serial,key,interval_s,group\n01,,#,****,,North"
    await load(edit)
    assert await stored('name, serial, key, interval_s, "group"') == {
        "01": ("Keri", "A", "secret-a", 600, "North"),
        "02": ("Vaindloo", "007", "secret-b", 600, None),
    }
    await load(edit, cleared=["name", "serial", "interval_s"])
    assert (await stored("name, serial, key, interval_s"))["01"] == ("01", None, "secret-a", 180)


async def test_bad_rows_stop_everything_and_each_is_named_with_line_column_and_cause(load, stored):
    await load(TWO)
    content = """number,lat,lon,flashers,serial,mmsi,ais,category
        10,59,24,,,,,
        11,91,24,,,,,4

        12,59,24,1|3,,,,
        13,59,east,,,,virtual,
        14,59,24,,A,992761002,,
        15,59,24,,Z,,,
        16,59,24,,Z,,,
        17,59,24,,,,,
        17,58,24,,,,,
        ,59,24,2+2,,,,"""
    assert sorted(await problems_of(load, content)) == sorted(
        [
            "line 3, column lat (latitude): 91 is not between -90 and 90",
            "line 3, column category: 4 is not between 1 and 3",
            "line 5, column flashers: '1|3' must name each of the flashers 1 to 2 once",
            "line 6, column mmsi: is required when ais is set",
            "line 6, column lon (longitude): 'east' is not a longitude, such as -74.07679 or 074° 04.6074' W",
            "line 7, column serial: 'A' is also used by aid '01'",
            "line 7, column mmsi: '992761002' is also used by aid '02'",
            "line 8, column serial: 'Z' is also used by aid '16' in line 9",
            "line 9, column serial: 'Z' is also used by aid '15' in line 8",
            "line 10, column number: '17' is also in line 11",
            "line 11, column number: '17' is also in line 10",
            "line 12, column number: is required",
            "line 12, column flashers: '2+2' must name each of the flashers 1 to 2 once",
        ]
    )
    assert set(await stored("name")) == {"01", "02"}
    await load(content, skip_bad=True)
    assert set(await stored("name")) == {"01", "02", "10"}


async def test_two_aids_can_swap_controllers(load, stored):
    await load(TWO)
    await load("number,serial,key\n01,007,secret-b\n02,A,secret-a")
    assert await stored("serial") == {"01": "007", "02": "A"}


async def test_a_skipped_row_keeps_the_serial_that_it_would_have_given_up(load, stored):
    await load(TWO)
    plan = await load("number,serial,lat,lon\n01,C,99,0\n02,A,,\n30,007,59,24\n40,D,59,24", skip_bad=True)
    assert [outcome.action for outcome in plan.outcomes] == ["bad", "bad", "bad", "add"]
    assert await stored("serial") == {"01": "A", "02": "007", "40": "D"}


async def test_a_retired_aid_frees_its_serial_and_cannot_come_back_while_another_has_it(load, db):
    await load(TWO)
    await db.execute("""select gbe.retire_aid('01'), gbe.add_aid('30', 59, 24, '{"serial": "A"}')""")
    assert await problems_of(load, "number,retired\n01,no") == [
        "line 2, column serial: 'A' is also used by aid '30'"
    ]


async def test_a_leading_lines_number_is_a_bad_row_like_any_other(load, db):
    await load(TWO)
    await db.execute(
        "insert into gbe_store.leading_line (number, name, members) values ('L1', 'In', '{1,2}')"
    )
    plan = await load("number,lat,lon\nL1,59,24\n30,59,24", skip_bad=True)
    assert plan.problems() == ["line 2, column number: 'L1' is the number of a leading line"]


async def test_zeros_that_a_spreadsheet_dropped_make_no_twin_and_break_no_controller(load):
    await load(TWO)
    twin, serial = await problems_of(load, "number,name,lat,lon,serial\n1,Keri,59,25,\n02,Vaindloo,59,26,7")
    assert "may be aid '01'" in twin
    assert "more zeros" in serial
    assert (await load("number,name,lat,lon\n1,Another aid,58,23")).counts() == {"add": 1}


async def test_an_odd_mmsi_only_warns_and_only_once(load):
    content = (
        "number,lat,lon,ais,mmsi\n1,59,24,real,2761001\n2,59,24,virtual,992761002\n3,59,24,virtual,992766003"
    )
    assert (await load(content)).warnings() == [
        "line 2, column mmsi: 2761001 is not of the form 99MIDxxxx that aids use",
        "line 3, column mmsi: 992761002 is not of the form 99MID6xxx that virtual aids use",
    ]
    assert (await load(content)).warnings() == []


async def test_a_plan_shows_the_changes_without_keys_and_stores_nothing(load, db, stored):
    await load(TWO)
    before = await stored("name, key")
    content = b"number,name,key,lat,lon\n01,Keri N,secret-c,,\n30,,secret-d,58,23"
    plan = await plan_import(db, read_register(content, "aids.csv"))
    assert plan.changes().rows[:2] == [
        ("line 2", "01", "change", "name", "Keri", "Keri N"),
        ("line 2", "01", "change", "key", "(hidden)", "(hidden)"),
    ]
    assert "secret" not in repr(plan)
    assert await stored("name, key") == before


async def test_a_form_gets_an_error_for_each_field_and_its_empty_key_field_keeps_the_key(load, db, stored):
    await load(TWO)
    form = {"number": "01", "latitude": "", "floating": "hm", "interval_s": "0"}
    assert set((await save_aid(db, form, "existing")).problems) == {"latitude", "floating", "interval_s"}
    assert "already" in (await save_aid(db, {"number": "01"}, "new")).problems["number"]
    await save_aid(db, {"number": "01", "key": "", "mmsi": "", "latitude": "59 30 N"}, "existing")
    assert (await stored("key, mmsi, latitude"))["01"] == ("secret-a", None, 59.5)


async def test_an_administrator_keeps_the_register_from_sql_alone(connect_as, db):
    admin = await connect_as("gbe_admin")
    await admin.execute("""select gbe.add_aid('006', 59.5, 24, '{"floating": true, "serial": "A"}')""")
    await db.execute(
        "insert into gbe_store.aton_state (aton_id, last_session_id, ledger)"
        " select id, 0, '' from gbe_store.aton"
    )
    first = await admin.fetchval("select gbe.generate_key('006')")
    second = await admin.fetchval("select gbe.replace_controller('006', 'B')")
    assert len({first, second}) == 2
    assert tuple(await admin.fetchrow("select * from gbe.controller_keys()")) == ("006", "B", second)
    history = await admin.fetch(
        """select serial, heel_sensor, valid_until is null, changed_by from gbe.register_history
           order by valid_from nulls first"""
    )
    assert list(map(tuple, history)) == [
        ("A", True, False, "gbe_admin_login"),
        ("B", True, True, "gbe_admin_login"),
    ]

    for call, cause in [
        ("add_aid('006', 1, 2)", "already an aid numbered '006'"),
        ("add_aid('7', 'NaN', 2)", "latitude: 'NaN' is not a number"),
        ("retire_aid('7')", "no aid numbered '7'"),
        ("""change_aid('006', '{"category": 4}')""", "category: 4 is not between 1 and 3"),
        ("""change_aid('006', '{"ais": "real"}')""", "mmsi: is required"),
        ("""change_aid('006', '{"id": 9}')""", "id: is not a column"),
        ("""change_aid('006', '{"number": "7"}')""", "cannot be changed"),
        ("""change_aid('006', '{"status": "seasonal", "status_since": "2026-13-01 00:00Z"}')""", "ISO 8601"),
        ("replace_controller('006', null)", "serial: is empty"),
        ("import_aids('[1]')", "array of objects"),
        ("import_aids('[{}]')", "entry 1, number: is required"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause) as refusal:
            await admin.execute(f"select gbe.{call}")
        assert second not in str(refusal.value.as_dict())


@pytest.mark.parametrize("role", ["gbe_reader", "gbe_operator", "gbe_daemon"])
async def test_other_roles_neither_change_the_register_nor_get_keys_from_it(load, connect_as, role):
    await load(TWO)
    user = await connect_as(role)
    assert await user.fetchval("select bool_and(has_key) from gbe.register")
    assert "secret" not in str(
        await user.fetch("select r::text, h::text from gbe.register r, gbe.register_history h")
    )
    for call in [
        "controller_keys()",
        "import_aids('[]', dry_run => true)",
        "add_aid('3', 1, 2)",
        "change_aid('01', '{}')",
        "correct_aid('01', '{}')",
        "correct_aids('[]', dry_run => true)",
        "retire_aid('01')",
        "generate_key('01')",
        "replace_controller('01', 'Z')",
    ]:
        with pytest.raises(asyncpg.InsufficientPrivilegeError):
            await user.execute(f"select gbe.{call}")


async def test_the_daemon_may_only_add_aids_that_have_their_own_transponder(load, connect_as, stored):
    await load(TWO)
    daemon = await connect_as("gbe_daemon")
    heard = {"number": "992761009", "latitude": "59", "longitude": "24", "ais": "real", "mmsi": "992761009"}
    plan = await import_rows(daemon, [heard, heard | {"number": "01"}], discovered=True, skip_bad=True)
    assert [outcome.action for outcome in plan.outcomes] == ["add", "bad"]
    assert await stored("ais") == {"01": None, "02": None, "992761009": "real"}
    for more in ({"ais": "synthetic"}, {"serial": "Z"}):
        with pytest.raises(asyncpg.RaiseError, match="must have ais = real"):
            await daemon.execute("select gbe.add_discovered_aids($1)", json.dumps([heard | more]))


async def test_an_entry_is_plain_only_if_no_cell_has_a_problem_or_is_cleared(db):
    values = [
        None,
        "",
        " x",
        "x\t",
        "1",
        "-1",
        "59.5",
        "yes",
        "night",
        "real",
        "1|3",
        "2020-02-30",
        7,
        True,
        [],
        {},
    ]
    verdicts = await db.fetch(
        """select gbe_store.is_plain_entry(given),
                  given ->> name is not null and gbe_store.cell_problem(name, given ->> name) is null
           from unnest($1::text[]) name, jsonb_array_elements($2) value, jsonb_build_object(name, value) given""",
        [*ENTRY_COLUMNS, "id", "colour"],
        json.dumps(values),
    )
    assert set(map(tuple, verdicts)) == {(True, True), (False, False)}


def test_like_text_is_spelt_by_what_kind_of_cell_it_is():
    spell = row_normaliser(REGISTER, Locale(decimal_mark=","))
    entries = [spell(Row("", {"interval_s": cell("1.200")})) for cell in (str, Numeric, Dated, str)]
    assert [entry.columns["interval_s"] for entry in entries] == ["1200", "1.200", "", "1200"]
