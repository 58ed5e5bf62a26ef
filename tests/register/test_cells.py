from zoneinfo import ZoneInfo

import pytest

from gbe.errors import UserError
from gbe.register.cells import Locale, Numeric, canonical
from gbe.tables.formats.decoding import decode
from gbe.tables.positions import degrees


@pytest.mark.parametrize(
    ("typed", "axis", "expected"),
    [
        ("59° 39.4154' N", "latitude", 59.6569233),
        ("N59º39,4154′", "latitude", 59.6569233),
        ("59°39'.4154N", "latitude", 59.6569233),
        ("5939.4154N", "latitude", 59.6569233),
        ("074-04-36.444W", "longitude", -74.07679),
        ("074-04-36.444-W", "longitude", -74.07679),
        ("0740436.444W", "longitude", -74.07679),
        ("49 31 14.1N", "latitude", 49.5205833),
        ("49°31'14.1\" s", "latitude", -49.5205833),
        ("49d31m14.1s", "latitude", 49.5205833),
        ("49:31:14.1", "latitude", 49.5205833),
        ("-0 30", "longitude", -0.5),
        ("−33,5", "latitude", -33.5),
        ("33.5°S", "latitude", -33.5),
        ("5.825E+01", "latitude", 58.25),
        ("52.10.30.50", "latitude", 52.1751389),
        ("003.10.5083", "longitude", 3.1751383),
    ],
)
def test_positions_as_people_type_them(typed, axis, expected):
    assert float(degrees(typed, axis)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("24 52.3 E", "swapped"),
        ("-59.5 S", "twice"),
        ("59 61.0 N", "60 or more"),
        ("59.5 30", "fraction before"),
        ("52.10.30", "52 10 30 or 52 10.30"),
        ("33.5-", "not a latitude"),
        ("33 30-", "not a latitude"),
        ("59 -30", "not a latitude"),
        ("(33.5)", "not a latitude"),
        ("inf", "not a latitude"),
    ],
)
def test_a_doubtful_latitude_is_refused(typed, cause):
    with pytest.raises(ValueError, match=cause):
        degrees(typed, "latitude")


@pytest.mark.parametrize(
    ("column", "typed", "mark", "expected"),
    [
        ("interval_s", "3 600", "", "3600"),
        ("interval_s", "3,600", "", "3600"),
        ("interval_s", "180,0 s", ",", "180"),
        ("guard_radius_m", "1.500", ",", "1500"),
        ("guard_radius_m", "1.500", ".", "1.500"),
        ("guard_radius_m", "1.500,5", "", "1500.5"),
        ("guard_radius_m", Numeric("12.345"), ",", "12.345"),
        ("mmsi", "992.761.001", "", "992761001"),
        ("mmsi", "9.92761001E+08", "", "992761001"),
        ("number", "697,1", ",", "697.1"),
        ("number", "697,1", ".", "697,1"),
        ("floating", "WAAR", "", "yes"),
        ("ais", "None", "", None),
        ("status", "Re-established", "", "in service"),
        ("status_since", "4.3.2026 9:30", "", "2026-03-04T09:30:00+02:00"),
        ("status_since", "2026/7/4", "", "2026-07-04T00:00:00+03:00"),
    ],
)
def test_other_spellings(column, typed, mark, expected):
    assert canonical(column, typed, Locale(ZoneInfo("Europe/Tallinn"), mark)) == expected


@pytest.mark.parametrize(
    ("column", "typed", "cause"),
    [
        ("guard_radius_m", "1,500", "1500 or 1.5"),
        ("interval_s", "3.000", "3000 or 3"),
        ("mmsi", "9.92761E+08", "rounded"),
        ("serial", "3,56938E+14", "rounded"),
        ("floating", "perhaps", "neither"),
        ("status_since", "01/02/2026", "ISO 8601"),
    ],
)
def test_an_ambiguous_cell_is_refused(column, typed, cause):
    with pytest.raises(ValueError, match=cause):
        canonical(column, typed, Locale())


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Pärnu põhjapoi,59° N", "cp1252"),
        ("Jetée de la Vipère", "cp1252"),
        ("Rødbåen", "cp1252"),
        ("Läänemere šahti", "cp1257"),
        ("Świnoujście, Łeba", "cp1250"),
        ("Süderoog Tönning", "cp850"),
    ],
)
def test_a_code_page_is_inferred_aloud_where_only_one_reading_makes_sense(text, page):
    notes = []
    assert decode(text.encode(page), None, notes) == text
    assert page in notes[0]


def test_a_code_page_that_could_be_either_must_be_named():
    content = "name\nKlaipėda".encode("cp1257")
    with pytest.raises(UserError, match=r"line 2 .*--encoding .*cp1252 or cp1257"):
        decode(content, None, [])
    assert decode(content, "cp1257", []) == "name\nKlaipėda"


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page():
    with pytest.raises(UserError, match="is UTF-8, but line 2"):
        decode("Pärnu põhi\n".encode() + b"K\xe4smu", None, [])
