import json
import tomllib
from collections import Counter
from datetime import UTC

import click
import pytest
from click.testing import CliRunner

from gbe.cli.file_options import file_options
from gbe.errors import UserError
from gbe.register.cells import AID_NUMBER, REGISTER
from gbe.tables import moments
from gbe.tables.normalised_rows import normalised_entry
from gbe.tables.preset import preset_file, shipped_preset
from gbe.tables.spellings import as_typed
from gbe.tables.table_kind import Column, TableKind
from tests.register.files import SAMPLES, read, sample
from tests.support.needs import shared


@pytest.mark.parametrize(
    ("preset", "name", "aids"),
    [
        ("uscg", "light-list.geojson", "91005,yes,night 91010,yes,none 91015,no,night 91020,no,none"),
        ("osm", "wrapped-overpass.json", "99000000001,yes,night 99000000002,no,night 99000000003,yes,none"),
        ("nga", "wrapped-nga.json", "99104 Z9001,None,night 99108,None,night"),
        ("s57", "buoy-shape.geojson", "31,yes,None 32,yes,None 33,no,None"),
    ],
)
def test_a_publishers_file_needs_only_its_preset_and_its_refusal_names_that(preset, name, aids):
    rows = read(sample(name), "number floating light latitude", preset=shipped_preset(REGISTER, preset))
    assert (
        " ".join(f"{number},{floats},{light}" for number, floats, light, north in rows if north is not None)
        == aids
    )
    with pytest.raises(UserError, match=f"fits --preset {preset}$"):
        read(sample(name))


def test_only_what_is_an_aid_is_read():
    node = {"type": "node", "lat": 59, "lon": 24}
    tags = {"seamark:type": "light_minor", "name": "Keri", "id": "tag", "width": "wide", "lat": "1"}
    elements = [node | {"id": 1}, node | {"id": 2, "tags": tags}, {"type": "way", "id": 3, "tags": tags}]
    osm = read(
        json.dumps({"elements": elements}), "number name latitude", preset=shipped_preset(REGISTER, "osm")
    )
    assert osm == [("2", "Keri", 59)]
    light, racon = (
        {"featureNumber": "8", "charNo": place, "name": name} for place, name in enumerate("LR", 1)
    )
    assert read(json.dumps({"ngalol": [light, racon]}), "name", preset=shipped_preset(REGISTER, "nga")) == [
        ("L",)
    ]


@pytest.mark.parametrize(
    ("preset", "name", "kinds"),
    [
        ("rws", "nl-rws-floating-2016-10-14.csv", {(True, "night"): 55, (True, "none"): 248}),
        (
            "shom",
            "fr-shom-balisage-2019.geojson",
            {(False, "night"): 172, (False, "none"): 68, (True, "night"): 33, (True, "none"): 31},
        ),
    ],
)
async def test_the_real_registers_import_with_only_their_preset(load, stored, preset, name, kinds):
    content = shared(f"data/registers/{name}").read_bytes()
    with pytest.raises(UserError, match=f"fits --preset {preset}"):
        await load(content)
    await load(content, preset=shipped_preset(REGISTER, preset))
    assert Counter((await stored("floating, light")).values()) == kinds


async def test_options_are_saved_as_a_preset_that_reads_the_same_and_holds_no_key(gbe, stored):
    arguments = ["register", "import", SAMPLES / "light-list.geojson"]
    options = [
        "--preset",
        "uscg",
        "--value",
        "light:*10s=always",
        "--only",
        "AID_TYPE=fd",
        "--set",
        "key=secret",
    ]
    gbe(*arguments, *options, "--set", 'group=Põhja "väin"', "--save-preset", "ours.toml", "--dry-run")
    assert "secret" not in (gbe.folder / "ours.toml").read_text()
    gbe(*arguments, "--preset", "ours.toml")
    assert await stored('light, "group"') == {
        "91005": ("night", 'Põhja "väin"'),
        "91015": ("always", 'Põhja "väin"'),
    }


def test_a_mistake_in_a_preset_is_named(tmp_path):
    for toml, cause in [
        ("[map]\ncolour = 'x'", "own.toml: 'colour' is not a column of the register"),
        ("table = 'fault log'", "for the fault log, not for the register"),
        ("[mapp]", "mapp is not a setting"),
    ]:
        (tmp_path / "own.toml").write_text(toml)
        with pytest.raises(UserError, match=cause):
            preset_file(REGISTER, tmp_path / "own.toml")
    with pytest.raises(UserError, match="are: nga, osm, rws, s57, shom, uscg"):
        shipped_preset(REGISTER, "../presets/uscg")


def test_another_kind_of_table_gets_the_same_formats_options_and_presets_of_its_own(tmp_path):
    (tmp_path / "theirs.toml").write_text(
        'fits = ["LLNR"]\n[map]\nnumber = ["LLNR", "AID"]\nbegan = "CREATED"'
    )
    columns = {"number": AID_NUMBER, "began": Column(moments.moment, dated=True), "kind": Column(as_typed)}
    kind, entries = TableKind("visit log", "visits", columns, tmp_path), []

    @click.command()
    @file_options(kind)
    def command(source, dry_run, skip_bad):
        reading = source.read()
        entries.extend(normalised_entry(kind, row, reading.locale(UTC)).columns for row in reading.rows)

    properties = [
        {"LLNR": 99010.10000000002, "CREATED": 1772460311000},
        {"LLNR": None, "AID": 9, "kind": "X"},
    ]
    content = json.dumps(
        {"features": [{"properties": one, "geometry": {"type": "Polygon"}} for one in properties]}
    )
    (file := tmp_path / "visits.json").write_text(content)
    assert "fits --preset theirs" in str(CliRunner().invoke(command, [str(file)]).exception)
    saved = tmp_path / "saved"
    options = ["--preset", "theirs", "--value", "kind:x=painted", "--save-preset", saved]
    CliRunner().invoke(command, [str(file), *options], catch_exceptions=False)
    assert entries == [
        {"number": "99010.1", "began": "2026-03-02T14:05:11+00:00"},
        {"number": "9", "kind": "painted"},
    ]
    assert tomllib.loads(saved.read_text())["table"] == "visit log"
