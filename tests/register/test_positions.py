import json

import pytest

from gbe.errors import UserError
from gbe.register.importing import plan_import
from gbe.register.whereabouts import whereabouts
from gbe.tables.plan import Place
from tests.register.files import THREE_AIDS, read, reading_of, sample, workbook
from tests.support.needs import shared

PETREL_LEDGE = (-33.5125, -72.2375)


@pytest.mark.parametrize("name", ["merged-heading.xlsx", "merged-heading.csv", "one-column-position.csv"])
def test_positions_in_more_or_fewer_columns_than_two(name):
    assert read(sample(name)) == [aid[2:4] for aid in THREE_AIDS]


@pytest.mark.parametrize("name", ["hemisphere-columns.csv", "hemisphere-format.xlsx"])
def test_a_hemisphere_that_is_not_in_the_cell(name):
    assert read(sample(name)) == [PETREL_LEDGE, (-12.5125, 44.25), (41.25, -66.5)]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Latitude,,,,Longitude,,,", "33,30,45,S,72,14,15,W"),
        ("Latitude,,,Longitude,,", "S,33,30.75,W,72,14.25"),
        ("Latitude,,Longitude,", "-33,30.75,-72,14.25"),
        ("Latitude,Unnamed: 2,Longitude,Unnamed: 4", "33°,30.75' S,72°,14.25' W"),
        ("Latitude,,,Longitude,,\n,Deg,Min,N/S,Deg,Min,E/W", "33,30.75,S,72,14.25,W"),
        ("Lat,Min,Sec,Hem,Lon,Min,Sec,Hem", "33,30,45,south,72,14,15,west"),
        ("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s,lat_dir,lon_dir", "33,30,45,72,14,15,S,W"),
        ("Latitude,Longitude,Hemisphere", "33.5125,72.2375,SW"),
        ("NS,Latitude,EW,Longitude", "S,-33.5125,W,72.2375"),
        ("Latitude,Longitude (W)", "-33.5125,72.2375"),
        ("Latitude,Longitude,lat_deg,lat_min,lon_deg,lon_min", "-33.5125,-72.2375,33,30.75,72,14.25"),
        ("Latitude,Longitude,Colour,Position", "-33.5125,-72.2375,W,Outer bar"),
        ("Position", "33 30.75S 072 14.25W"),
        ("Position", "W 72.2375 S 33.5125"),
        ("Position", '"-33,5125 -72,2375"'),
        ("Coordinates", '"(-33.5125,-72.2375)"'),
        ("Lon/Lat", "-72.2375/-33.5125"),
        ("WKT", "SRID=4326;POINT Z (-72.2375 -33.5125 0)"),
    ],
)
def test_every_layout_of_a_position(headings, cells):
    assert read(f"Number,{headings}\n21,{cells}") == [PETREL_LEDGE]


@pytest.mark.parametrize(
    ("north", "east", "formats"),
    [
        (33.5125, 72.2375, (r"0.00\°\S", '"W "0.0')),
        (-33.5125, -72.2375, ('0.00"N";0.00"S"', '0.00"°E"')),
        (-33.5125, -72.2375, ("0.00;[Red]0.00", '[<0]0.0"W";0.0"E"')),
        (3330.75, 721415, ('00"°"00.00"\'S"', '000"°"00"\'"00" W"')),
        (3330.75, -72.2375, ('00-00.00"S"', '0.0"°E";[Red]0.0"°E"')),
        ("33,5125", "72.2375", ('0.0"°S"', '0.0"°W"')),
        (33.5125, -72.2375, ("-0.00", "0.00_);(0.00)")),
    ],
)
def test_every_number_format_of_a_position(north, east, formats):
    rows = [["number", "lat", "lon"], ["21", north, east]]
    assert read(workbook(dict(zip(("B2", "C2"), formats, strict=True)), Aids=rows)) == [PETREL_LEDGE]


def test_a_column_that_may_be_part_of_the_position_is_asked_about():
    minutes = "number,lat,Bogenminuten,lon,Bogenminuten Ost\n21,-33,30.75,-72,14.25"
    letters = "number,lat,Halbkugel,lon,Seite\n21,33.5125,S,72.2375,W"
    with pytest.raises(
        UserError, match=r"column 3 \('Bogenminuten'\) may hold.*--map latitude_minutes=HEADING"
    ):
        read(minutes)
    with pytest.raises(UserError, match="--map latitude_hemisphere=HEADING"):
        read(letters)
    with pytest.raises(UserError, match="column 2 has no heading"):
        read("number,,lat,,,lon,\n21,33,30,45,72,14,15")
    parts = {"latitude_minutes": "Bogenminuten", "longitude_minutes": "Bogenminuten Ost"}
    assert read(minutes, mapped=parts) == [PETREL_LEDGE]
    parts = {"latitude_hemisphere": "Halbkugel", "longitude_hemisphere": "Seite"}
    assert read(letters, mapped=parts) == [PETREL_LEDGE]
    assert read(letters, mapped=dict.fromkeys(parts, "")) == [(33.5125, 72.2375)]
    filled = {"latitude_hemisphere": "S", "longitude_hemisphere": "W"}
    assert read("number,lat,lon\n21,33.5125,72.2375", filled=filled) == [PETREL_LEDGE]


def test_a_row_whose_parts_do_not_fit_is_bad():
    rows = ["33,30,S", "33,30,S", "33,,S", "33,30,", "-33,30,N", "33,30,E", ",30,S", "33,61,S"]
    problems = read("number,lon,lat,,N/S\n" + "\n".join(f"1,5,{row}" for row in rows))[2:]
    causes = ["no minutes", "no hemisphere", "contradicts", "not the hemisphere", "no degrees", "60 or more"]
    for problem, cause in zip(problems, causes, strict=True):
        assert cause in problem
    assert "is not a position" in read('number,position\n1,"58,45"', mapped={"position": "position"})[0]


def test_both_axes_mapped_to_one_column():
    assert read("number,Ort\n21,33.5125S 72.2375W", mapped={"latitude": "Ort", "longitude": "Ort"}) == [
        PETREL_LEDGE
    ]


def test_the_dutch_grid_gives_the_positions_that_the_dutch_register_also_lists():
    content = shared("data/registers/nl-rws-floating-2016-10-14.csv").read_bytes()
    columns = {"number": "BENAM_COD", "latitude": "Y_RD", "longitude": "X_RD"}
    converted = reading_of(content, mapped=columns, crs="EPSG:28992")
    listed = read(content, mapped=columns | {"latitude": "Y_WGS84", "longitude": "X_WGS84"})
    errors = sorted(
        abs(float(row.cells["latitude"]) - north.expected)
        + abs(float(row.cells["longitude"]) - east.expected)
        for row, (north, east) in zip(converted.rows, listed, strict=True)
    )
    assert errors[len(errors) // 2] < 2e-5
    # Some rows have 0, 0 for the grid.
    assert "outside the area" in converted.notes[-1]


def test_a_grid_is_converted_only_where_it_applies_and_only_if_that_is_exact():
    # On the central meridian at the equator, by the grid's definition.
    assert read("number;lat;lon\n1;0;500 000,0", crs="32634") == [(0, 21)]
    assert "--crs" in read("number,lat,lon\n1,6476000.5,397000.5")[0]

    def in_mercator(crs):
        point = {"type": "Point", "coordinates": [2148466.172, 8062448.576]}
        features = [{"properties": {"number": 1, "N": 10, "E": 20}, "geometry": point}]
        return json.dumps({"crs": {"properties": {"name": crs}}, "features": features})

    assert read(in_mercator("urn:ogc:def:crs:EPSG::3857")) == [(58.45, 19.3)]
    assert read(in_mercator("EPSG:3857"), mapped={"latitude": "N", "longitude": "E"}) == [(10, 20)]
    assert read(in_mercator("EPSG:3301"), crs="ESRI:102100") == [(58.45, 19.3)]
    for crs, cause in [
        ("Amersfoort", "not a known coordinate system"),
        ("EPSG:4978", "not a known coordinate system"),
        ("+proj=merc +ellps=bessel", "no exact way"),
        ("+proj=merc +nadgrids=/other/file.gsb", "refers to another file"),
    ]:
        with pytest.raises(UserError, match=cause):
            read(in_mercator(crs))


async def test_a_dry_run_says_where_the_aids_are_and_which_lies_far_off(db):
    content = "number,lat,lon\n1,58.4,19.2\n2,58.5,19.3\n3,19.1,58.3\n4,58.9,19.9\n5,95,0"
    assert (await plan_import(db, reading_of(content))).whereabouts == [
        "4 aids with a position, from 19.1000° N to 58.9000° N and from 19.2000° E to 58.3000° E",
        "line 4: aid '3', at 19.1000° N 58.3000° E, lies far from all the others (over 100 km)",
    ]


def test_a_sparse_register_across_the_date_line_has_no_strays():
    islands = [Place(str(east), "", -17, east) for east in (174, 177, 179.9, -177, -174)]
    assert whereabouts(islands) == [
        "5 aids with a position, from 17.0000° S to 17.0000° S and from 174.0000° E to 174.0000° W"
    ]
    assert "aid 'typo'" in whereabouts([*islands, Place("typo", "", 17, 177)])[1]
