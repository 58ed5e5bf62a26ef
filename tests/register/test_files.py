import json
from datetime import date

import pytest

from gbe.errors import UserError
from gbe.register.exporting import EXPORT_WRITERS, export_table
from gbe.register.importing import apply_import, import_rows
from gbe.register.reading import read_register
from tests.register.files import workbook
from tests.support.needs import shared

CLEAN = (
    "number,name,latitude,longitude,floating\n006,Pärnu põhi,59.5,24.25,yes\n697.1,Keri,-33.5,-74.125,no\n"
)
AIDS = {"006": ("Pärnu põhi", 59.5, 24.25, True), "697.1": ("Keri", -33.5, -74.125, False)}


def points(*features, **members):
    collection = [
        {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": position}}
        for properties, position in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": collection, **members})


async def test_a_file_as_people_save_it_reads_like_a_clean_one(load, stored):
    await load(CLEAN)
    assert await stored("name, latitude, longitude, floating") == AIDS
    variants = [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1257"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("ä", "a\u0308").replace(",", " , ").replace("006", '="006"'),
        CLEAN.replace("\n697", "\n\n,,,,\nnumber,name,latitude,longitude,floating\n697"),
        "sep=;\r\nAids, by number;;\r\n\r\n"
        + CLEAN.replace(",", ";").replace(".", ",").replace("no\n", "Ei\n"),
        "NUMBER|Name|Lat|Long|Floating?\n006|Pärnu põhi|59° 30' N|024-15-00E|X\n697.1|Keri|33 30S|74 7.5 W|0",
        workbook(
            {"A4": "000"},
            Notes=[["Kept by the fairway office"]],
            Aids=[
                ["Register"],
                [],
                ["Number", "Name", "Latitude", "Longitude", "Floating"],
                [6, "Pärnu põhi", 59.5, 24.25, True],
                [697.1, "Keri", "33 30 S", -74.125, 0],
            ],
        ),
        points(
            ({"number": "006", "name": "Pärnu põhi", "floating": True, "latitude": 1}, [24.25, 59.5, 0]),
            ({"Number": 697.1, "name": "Keri", "floating": None}, [-74.125, -33.5]),
        ),
    ]
    for content in variants:
        assert (await load(content)).counts() == {"keep": 2}, content


async def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(load, stored):
    row = [["number", "latitude", "longitude"], ["1", 59, 24]]
    mercator = {"type": "name", "properties": {"name": "EPSG:3857"}}
    for content, cause in [
        ("", "empty"),
        ("id,lat,lon\n1,59,24", "--map number=HEADING. Its headings are: 'id', 'lat', 'lon'"),
        ("1,59.5,24.5,secret", "no row of headings$"),
        ("number,name,Name\n1,a,b", "name is in the file more than once"),
        ('number,name,lat,lon\n1,"Keri,59,24\n2,Vaindloo,59,26\n', "line 2 has a quotation mark"),
        ("number,lat,lon,name\n1,59,5,24,5\n", "line 2: has 5 cells under 4 headings"),
        ("number,lat,lon,name\n1,59,5,24,\n2,59,24,\n3,59,24,", "line 2: has 5 cells"),
        (workbook(North=row, South=row), "'North', 'South'. Choose one with --sheet"),
        (workbook(Aids=[row[0], [date(2026, 2, 1), 59, 24]]), "row 2, column number: was turned into a date"),
        (workbook(Aids=[row[0], ["1", "#REF!", 24]]), "column latitude: holds the error #REF!"),
        (workbook(Aids=row)[:500], "not a readable XLSX"),
        (points(({"number": 1}, [24, 59]), crs=mercator), "WGS 84"),
        (points(({"number": 1}, [24, 59])).replace("Point", "LineString"), "feature 1.*not one point"),
        ('{"features": [\n{,}]}', "line 2, character 2"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
    ]:
        with pytest.raises(UserError, match=cause):
            await load(content)
    assert await stored("name") == {}
    await load(workbook(North=row, South=[row[0], ["2", 58, 24]]), sheet="south")
    assert await stored("latitude") == {"2": 58}


@pytest.mark.parametrize("format_", EXPORT_WRITERS)
async def test_an_export_imports_as_no_change_and_restores_an_empty_register(db, new_database, format_):
    everything = {"floating": "yes", "heel_sensor": "no", "flashers": "1|2+3", "guard_radius_m": "12.345"}
    everything |= {"serial": "00123", "key": "=secret", "ais": "real", "mmsi": "2761001", "width_m": "3"}
    everything |= {"logged_since": "2023-01-01"}
    await import_rows(
        db,
        [
            {"number": "006", "name": "=SUM(A1)", "latitude": "59 39.4154 N", "longitude": "-1e-5"}
            | everything,
            {"number": "6", "name": '\'+"Õ", b', "latitude": "1", "longitude": "2", "retired": "yes"},
            {"number": "1.10", "latitude": "49.432187199999994", "longitude": "2", "status": "seasonal"},
        ],
    )
    write = EXPORT_WRITERS[format_]
    keyless = await export_table(db)
    assert "secret" not in str(keyless.rows)
    assert (await apply_import(db, read_register(write(keyless), "aids"))).counts() == {"keep": 3}

    whole = await export_table(db, with_keys=True)
    async with (await new_database()).connection() as other:
        await apply_import(other, read_register(write(whole), "aids"))
        restored = await export_table(other, with_keys=True)
    assert restored.rows == [pytest.approx(row, abs=1e-12) for row in whole.rows]


async def test_the_dutch_register_gives_the_same_positions_from_each_of_its_three_notations(load, stored):
    content = shared("data/registers/nl-rws-floating-2016-10-14.csv").read_bytes()
    positions = []
    for north, east in [("Y_WGS84", "X_WGS84"), ("N_WGS_GMS", "E_WGS_GMS"), ("N_WGS_GM", "E_WGS_GM")]:
        mapped = {"number": "BENAM_COD", "name": "BENAMING", "latitude": north, "longitude": east}
        await load(content, mapped=mapped | {"retired": "OPGEHEVEN"}, filled={"floating": "yes"})
        positions.append(await stored("latitude, longitude"))
    decimal, *others = positions
    assert len(decimal) == 303
    # In a few rows the file's own notations are some metres apart.
    assert others == [{number: pytest.approx(place, abs=1e-4) for number, place in decimal.items()}] * 2
    assert set((await stored("floating, retired")).values()) == {(True, False)}


async def test_french_aids_without_a_name_go_by_their_number(load, stored):
    content = shared("data/registers/fr-shom-balisage-2019.geojson").read_bytes()
    plan = await load(content, mapped={"number": "inspireid", "name": "objnam"})
    names = await stored("name")
    assert (len(names), sum(number == name for number, name in names.items())) == (304, 211)
    assert "lost a letter" in plan.warnings()[0]
