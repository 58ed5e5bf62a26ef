import gzip
import json
import struct

import pytest

from gbe.errors import UserError
from gbe.tables.formats.detecting import with_its_other_parts
from gbe.tables.formats.xls_file import _values
from tests.register.files import THREE_AIDS, ods_with_rows, read, reading_of, sample, unzipped, zipped

ALL = "number name latitude longitude floating"


@pytest.mark.parametrize(
    "name",
    [
        *("shapefile-utm.zip", "aids.gpkg", "aids.gml", "aids.kml", "aids.xls", "aids.ods"),
        *("wrapped-esri.json", "wrapped-esri-mercator.json", "part-case.xlsx", "part-backslash.xlsx"),
    ],
)
def test_each_format_gives_the_three_aids(name):
    assert read(sample(name), ALL) == THREE_AIDS


def test_a_file_reads_the_same_zipped_flat_or_in_another_encoding():
    kml = sample("aids.kml").decode()
    for content in [
        zipped(
            {
                "doc.kml": "<kml><NetworkLink/></kml>",
                "layers/aids.kml": kml,
                "files/icon.png": "",
                "__MACOSX/._doc.kml": "",
            }
        ),
        kml.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        kml.replace("UTF-8", "UTF-16").encode("utf-16"),
        unzipped(sample("aids.ods"))["content.xml"].replace(b"document-content", b"document"),
    ]:
        assert read(content, ALL) == THREE_AIDS
    several = zipped({"a/aids.kml": kml, "other.csv": "number\n1"})
    assert read(several, ALL, sheet="Aids") == THREE_AIDS
    with pytest.raises(UserError, match=r"'aids.kml', 'other.csv'. Choose one with --sheet"):
        read(several)


def test_a_shapefile_is_read_from_its_parts_and_its_text_is_decoded_like_any_other(tmp_path):
    parts = unzipped(sample("shapefile.zip"))
    del parts["aids.cpg"], parts["aids.shx"]
    parts["aids.dbf"] = parts["aids.dbf"].replace("Tärnkobb".encode(), "Šärnkobb ".encode("cp1257"))
    for name, content in parts.items():
        (tmp_path / name.upper()).write_bytes(content)
    whole = with_its_other_parts(parts["aids.shp"], tmp_path / "AIDS.SHP")
    assert read(whole, ALL, encoding="cp1257") == [("006", "Šärnkobb", *THREE_AIDS[0][2:]), *THREE_AIDS[1:]]
    with pytest.raises(UserError, match="one part of a Shapefile"):
        read(parts["aids.shp"])


def test_waypoints_and_wrapped_lists_are_read_with_their_own_headings():
    placed = "number name latitude longitude"
    assert read(sample("aids.gpx"), placed, mapped={"number": "name", "name": "desc"}) == [
        a[:4] for a in THREE_AIDS
    ]
    assert read(
        sample("wrapped-nga.json"), "number latitude longitude", mapped={"number": "featureNumber"}
    ) == [
        ("99104 Z9001", 58.45, 19.3),
        ("99108", -33.5125, -72.23775),
    ]
    assert read(sample("wrapped-overpass.json"), placed, mapped={"number": "id", "name": "seamark:name"}) == [
        (f"9900000000{n}", *aid[1:4]) for n, aid in enumerate(THREE_AIDS, 1)
    ]
    aids = [{"number": "1", "place": {"lat": 59, "lon": 24}}]
    nested = {"latitude": "place.lat", "longitude": "place.lon"}
    assert read(json.dumps({"result": {"ok": True, "records": aids}}), mapped=nested) == [(59, 24)]
    two_lists = json.dumps({"links": [{"rel": "self"}], "aids": aids})
    assert read(two_lists, "number") == [("1",)]
    with pytest.raises(UserError, match="Choose one with --sheet"):
        read(json.dumps({"buoys": aids, "beacons": aids}))
    assert read(json.dumps({"buoys": [{"number": 2}], "beacons": aids}), "number", sheet="buoys") == [("2",)]


def test_esri_dates_are_times_and_a_list_cut_short_is_noted():
    fields = [{"name": "logged_since", "type": "esriFieldTypeDate"}]
    features = [{"attributes": {"number": "1", "logged_since": 946_598_400_000}}]
    content = json.dumps({"fields": fields, "features": features, "exceededTransferLimit": True})
    assert read(content, "logged_since") == [("1999-12-31",)]
    assert "only a part" in reading_of(content).notes[0]


def test_a_coordinate_that_is_no_number_never_becomes_a_position():
    for wrong in ("19,2375,58,4125", "east,north", "19.2375"):
        content = sample("aids.kml").replace(b"19.2375,58.4125,0", wrong.encode())
        assert "is not a longitude and a latitude" in read(content)[0]
    gml = sample("aids.gml")
    for content, cause in [
        (gml.replace(b"58.45 19.3", b"58,45 19,3"), "line 4: '58,45 19,3' is not a position"),
        (gml.replace(b"58.45 19.3", b"north east"), "is not a position"),
        (gml.replace(b"EPSG::4326", b"EPSG::3301", 1), "more than one coordinate system"),
    ]:
        with pytest.raises(UserError, match=cause):
            read(content)


def test_an_ods_cell_is_its_stored_value_with_what_its_format_adds():
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def number(value, shown):
        stored = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {stored}><text:p>{shown}</text:p></table:table-cell>"

    name = "<table:table-cell><text:p>Kelp<text:s/><text:span>Gate</text:span></text:p></table:table-cell>"
    unsaved = '<table:table-cell table:formula="of:=1+1"/>'
    rows = row(number(8, "008"), name, number(33.5125, "33,51°S"), number(-72.2375, "72.2 W"))
    rows += row(number(9, "9"), name, unsaved)
    first, second = read(ods_with_rows(rows), "number name latitude longitude")[3:]
    assert first == ("008", "Kelp Gate", -33.5125, -72.2375)
    assert "no saved value" in second


def test_every_way_that_xls_stores_a_number():
    place = struct.pack("<HH", 1, 2)
    hundredths, negative, double = 5841 << 2 | 3, -7 << 2 | 2, 0x3FF80000
    several = place + struct.pack("<HiHiHiH", 15, hundredths, 16, negative, 17, double, 4)
    assert _values(0xBD, several) == [(15, 58.41), (16, -7), (17, 1.5)]
    assert _values(0x06, place + struct.pack("<Hd", 15, 900)) == [(15, 900)]
    assert _values(0x06, place + b"\0\0\2\0\x17\0\0\0\xff\xff") == [(0, "holds the error #REF!")]
    assert _values(0x205, place + b"\0\0\1\0") == [(0, "yes")]


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (gzip.compress(b"number\n1"), "gzip"),
        (b"<!DOCTYPE html><html><table>", "web page"),
        (b'<?xml version="1.0"?><osm version="0.6"/>', "OpenStreetMap"),
        (b'<?xml version="1.0"?><aids><aid/></aids>', "XML of the kind 'aids'"),
        (b'{"number": 1}\n{"number": 2}', "JSON Lines"),
        (zipped({"_rels/.rels": "", "xl/workbook.bin": ""}), "XLSB"),
        (zipped({"aids.gdb/a00000001.gdbtable": ""}), "geodatabase"),
        (unzipped(sample("shapefile.zip"))["aids.dbf"], "dBASE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_refused_by_name(content, named):
    with pytest.raises(UserError, match=f"{named}.*not read"):
        read(content)
