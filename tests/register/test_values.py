from datetime import UTC, datetime

import pytest

from gbe.errors import UserError
from gbe.register.cells import Locale, canonical
from gbe.tables.formats.decoding import decode
from gbe.tables.plan import BadRows
from tests.register.files import read, sample, workbook


async def test_a_foreign_column_under_our_name_is_refused_with_the_ways_out(load):
    for name, number, hint in [
        (
            "light-list.geojson",
            "LIGHT_LIST_NUMBER",
            "--preset uscg\n.*--map aid_type= or .* --value aid_type:",
        ),
        ("buoy-shape.geojson", "ident", "--preset s57\n.*--map status= "),
    ]:
        with pytest.raises(BadRows, match=hint):
            await load(sample(name), mapped={"number": number})


def test_values_are_translated_exactly_by_pattern_and_when_empty():
    mapped = {"number": "LIGHT_LIST_NUMBER", "aid_type": "", "floating": "AID_SUBTYPE", "light": "LIGHT_CHAR"}
    values = {"floating": {"*": "no", "fl": "yes"}, "light": {"": "none"}}
    assert read(sample("light-list.geojson"), "number floating light", mapped=mapped, values=values) == [
        ("91005", "yes", "night"),
        ("91010", "yes", "none"),
        ("91015", "no", "night"),
        ("91020", "no", "none"),
    ]
    mapped = {"number": "ident", "status": "", "floating": "boyshp"}
    floats = read(sample("buoy-shape.geojson"), "floating", mapped=mapped, values={"floating": {"*": "yes"}})
    assert floats == [("yes",), ("yes",), (None,)]
    values = {"number": {"[x]?/*": "N*"}, "light": {"-": "none"}}
    assert read("number,light\n[X]?/7,-\nx1/8,", "number light", values=values) == [
        ("N7", "none"),
        ("x1/8", None),
    ]


def test_a_number_that_gets_a_prefix_has_lost_its_noise():
    prefixed = read(sample("number-float-noise.geojson"), "number", values={"number": {"*": "D5-*"}})
    assert prefixed == [("D5-36826.7",)]


def test_a_light_character_means_a_lit_aid():
    assert read(sample("light-character.csv"), "light") == [("night",)] * 4 + [("none",)]
    for character in (
        "Fl(2+1)R.6s",
        "VQ(3)",
        "Oc.WRG.",
        "Mo(A) W",
        "2 F.G(vert)",
        "Dir WRG",
        "Al.WR.4s",
        "FlG",
        "LFl",
    ):
        assert canonical("light", character, Locale()) == "night", character
    for other in ("faulty", "fog", "all", "floating", "racon", "for sale"):
        assert canonical("light", other, Locale()) == other
    for column, meant in [
        ("T F", "night none"),
        ("t f", "night none"),
        ("f f", "none none"),
        ("q f", "night night"),
    ]:
        content = "number,light\n" + "\n".join(f"1,{cell}" for cell in column.split())
        assert [light for (light,) in read(content, "light")] == meant.split()


def test_an_aids_number_loses_floating_point_noise_and_keeps_its_zeros():
    for name in ("number-float-noise.geojson", "number-float-noise.xlsx"):
        assert read(sample(name), "number") == [("36826.7",)]
    assert read(sample("number-trailing-zero.json"), "number") == [("603.1",), ("603.10",), ("603.20",)]
    for written, meant in [
        ("99010.09999999999", "99010.1"),
        ("36826.69921875", "36826.7"),
        ("91005.0", "91005"),
        ("603.100000", "603.1"),
        ('"603.100000"', "603.100000"),
        ('"36826.700000000004"', "36826.7"),
        ("12.3456789", "12.3456789"),
    ]:
        assert read(f'[{{"number": {written}}}]', "number") == [(meant,)]
    rows = [["number"], [603.1], [603.1]]
    assert read(workbook({"A3": "0.00"}, Aids=rows), "number") == [("603.1",), ("603.10",)]
    assert read(workbook({"A2": "0.00"}, Aids=rows[:2]), "number") == [("603.1",)]


async def test_a_number_that_was_stored_as_it_used_to_be_read_gets_no_twin(load, db):
    await db.execute("select gbe.add_aid('36826.700000000004', 39, -71), gbe.add_aid('603.2', 39, -71)")
    plan = await load(sample("number-float-noise.geojson"))
    assert [(outcome.number, outcome.action) for outcome in plan.outcomes] == [
        ("36826.700000000004", "change")
    ]
    assert "the aid moves far, from 39, -71" in plan.warnings()[0]
    with pytest.raises(BadRows, match=r"'603.20' may be aid '603.2'"):
        await load("number,lat,lon\n603.20,39,-71")


def test_dates_in_every_built_in_format_and_with_month_names():
    def since(name):
        return [datetime.fromisoformat(moment) for (moment,) in read(sample(name), "status_since")]

    midnight = datetime(2026, 11, 2, tzinfo=UTC)
    assert since("date-formats.xlsx") == [midnight] * 8
    assert since("month-name.csv") == [midnight, midnight, midnight.replace(hour=6, minute=30)]
    assert "turned into a date or a time" in read(sample("date-as-number.xlsx"))[0]


@pytest.mark.parametrize(
    "typed",
    [
        *(
            "Nov 2, 2026 6:30 PM",
            "Monday, 2nd November 2026 at 18:30",
            "2026-Nov-02 18:30",
            "2. Nov. 2026 18.30",
        ),
        *("2 de noviembre de 2026 18:30", "2026年11月2日 18:30", "2026-11-02 20:30 UTC+2", "1793644200000"),
    ],
)
def test_a_time_as_people_write_it(typed):
    assert datetime.fromisoformat(canonical("status_since", typed, Locale())) == datetime(
        2026, 11, 2, 18, 30, tzinfo=UTC
    )


def test_the_order_of_day_and_month_comes_from_the_file_or_the_user_and_is_never_guessed():
    def days(*dates, **options):
        return read(
            "number,logged_since\n" + "\n".join(f"1,{date}" for date in dates), "logged_since", **options
        )

    assert days("01/02/2026", "25/03/2026") == [("2026-02-01",), ("2026-03-25",)]
    assert days("01/02/2026", "3/25/2026") == [("2026-01-02",), ("2026-03-25",)]
    assert days("01/02/26", "02-Nov-26", date_order="dmy") == [("2026-02-01",), ("2026-11-02",)]
    assert all(
        "--date-order" in problem for problem in days("01/02/2026", "25/03/2026", "03/25/2026", "02-Nov-26")
    )


def test_a_last_row_of_totals_is_no_aid():
    assert read("number,lat,lon\n1,30,5\n2,31,6\nTotal:,61,11", "number") == [("1",), ("2",)]


async def test_a_formula_with_no_saved_value_is_bad(load):
    with pytest.raises(BadRows) as refusal:
        await load(sample("formula-unsaved.xlsx"))
    for problem, column in zip(
        sorted(refusal.value.plan.problems()), ["guard_radius_m", "interval_s"], strict=True
    ):
        assert problem.startswith(f"row 2, column {column}: holds a formula that has no saved value")


@pytest.mark.parametrize(
    ("content", "page", "names"),
    [
        (sample("gbk-like-utf8.csv"), "gbk", ["石牛灯桩", "小帽山灯桩"]),
        (sample("gbk.csv"), "gbk", ["青螺礁灯桩", "白鹭湾一号灯浮"]),
        ("number,name\n1,観音埼灯台".encode("cp932"), "cp932", ["観音埼灯台"]),
        ("number,name\n1,오륙도 등대".encode("cp949"), "cp949", ["오륙도 등대"]),
        ("number,name\n1,鵝鑾鼻燈塔".encode("big5"), "big5", ["鵝鑾鼻燈塔"]),
    ],
    ids=["gbk-like-utf8", "gbk", "cp932", "cp949", "big5"],
)
def test_a_double_byte_encoding_is_suggested_and_never_taken_for_another(content, page, names):
    with pytest.raises(UserError, match=f"is not UTF-8.*--encoding.* {page}"):
        decode(content, None, [])
    assert [name for (name,) in read(content, "name", encoding=page)] == names
