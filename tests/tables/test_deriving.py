import json
from pathlib import Path

import pytest

from gbe.errors import UserError
from gbe.faults.kinds import kinds_named
from gbe.register.cells import REGISTER
from gbe.tables.preset import preset_file, shipped_preset
from tests.register.files import read

SAMPLES = Path(__file__).with_name("samples")
FUNCTIONS = "light racon sound_signal light_season"


def read_as(preset, content, columns=FUNCTIONS, **options):
    return read(content, columns, preset=shipped_preset(REGISTER, preset), **options)


def test_the_new_kinds_of_fault_are_read_as_people_spell_them():
    assert kinds_named("Fog signal; foghorn inoperative & top mark missing, AIS") == [
        "sound-signal",
        "daymark",
        "ais",
    ]


def test_the_coast_guards_remarks_give_functions_and_seasons():
    assert read_as("uscg", (SAMPLES / "uscg-24-hours.geojson").read_bytes(), "light") == [
        ("always",),
        ("night",),
    ]
    listed = """ATU,LIGHT_LIST_NUMBER,NAME,LIGHT_CHAR,RACON_MORSE_CHARACTER,SOUND_EMITTER_TYPE,REMARK
        1,1,Bell Rock Light,Fl W 4s,G,,HORN: 1 blast ev 30s. Operates 24 hours.
        1,2,Ledge Lighted Gong Buoy 3,Q G,,,Replaced by can from Nov. 15 to April 20.
        9,3,Bell Rock Buoy 2,Fl R 4s,,,Maintained from May 1 to Nov. 1."""
    assert read_as("uscg", listed, f"district {FUNCTIONS}") == [
        ("1", "night", "yes", "yes", None),
        ("1", "night", "no", "yes", "04-20..11-15"),
        ("9", "night", "no", "no", "05-01..11-01"),
    ]
    assert read_as("uscg", listed, "light_season", mapped={"light_season": ""}) == [(None,)] * 3


def test_a_lone_racon_has_no_light_and_a_second_row_gives_a_light_its_racon():
    assert read_as("nga", (SAMPLES / "nga-racon.json").read_bytes()) == [("none", "yes", None, None)]
    light = {"featureNumber": "8", "charNo": 1, "name": "Bornholm.", "characteristic": "Mo.(U)W."}
    rows = [
        light | {"remarks": "Shown 24 hours. Horn: 2 bl. ev. 30s."},
        light | {"charNo": 2, "name": "RACON", "characteristic": "T(- )"},
        light | {"featureNumber": "9", "remarks": "Shown Apr. 20 to Nov. 14."},
    ]
    assert read_as("nga", json.dumps({"ngalol": rows})) == [
        ("always", "yes", "yes", None),
        ("night", None, None, "04-20..11-14"),
    ]


def test_dates_and_seasons_of_other_publishers():
    s57 = "lnam,litchr,exclit,persta,perend,datsta\n1,2,1,--0420,--1114,19990301\n2,2,4,--0420,,1999"
    assert read_as("s57", s57, "light light_season established") == [
        ("always", "04-20..11-14", "1999-03-01"),
        ("night", None, None),
    ]
    rws = "BENAM_COD;BENAMING;INBEDRIJF;RACON_CODE\n1;A;07.10.2013;O\n2;B;#;#"
    assert read_as("rws", rws, "racon established") == [("yes", "2013-10-07"), ("no", None)]


def test_rules_survive_saving_and_a_wrong_one_is_named(tmp_path):
    for name in ("uscg", "osm", "s57"):
        (saved := tmp_path / "saved.toml").write_text(shipped_preset(REGISTER, name).as_toml())
        assert preset_file(REGISTER, saved) == shipped_preset(REGISTER, name)
    saved.write_text("[derive.light]\nRemark = { 'day' = '\\2' }")
    with pytest.raises(UserError, match="the rule 'day' under derive cannot be used"):
        preset_file(REGISTER, saved)
