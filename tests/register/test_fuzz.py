"""Whatever the bytes, a file gives rows or a refusal, and a cell a value or its cause. `make fuzz` runs more."""

import os
import random
import struct
from collections import Counter
from datetime import UTC
from xml.parsers.expat import ExpatError

import pytest

from gbe.errors import UserError
from gbe.register.cells import REGISTER
from gbe.tables.cell_text import Locale
from gbe.tables.formats import xls_file
from gbe.tables.formats.gis_file import _checked_gml
from gbe.tables.formats.number_formats import number_reader
from gbe.tables.normalised_rows import normalised_entry
from gbe.tables.positions import pair
from tests.register.files import reading_of, sample, unzipped, zipped

CASES = int(os.environ.get("GBE_FUZZ_CASES", "5000"))
SEED = int(os.environ.get("GBE_FUZZ_SEED", "0"))
AWKWARD = [
    *(
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"\r",
        b"\0",
        b"\xff",
        b"-",
        b".",
        b" ",
        b"<",
        b">",
        b"&#0;",
        b"{}",
        b"[]",
    ),
    *(b"null", b"true", b"NaN", b"1e999", b"9" * 30, b"-1", b"0", b"S", b"W", b"\\ud800", "°²٣".encode()),
    *(
        b'"geometry":1,',
        b'"crs":[1],',
        b'"tags":{"lat":{}},',
        b'"type":[],',
        b'"fields":[{}],',
        b"\xff\xff\xff\x7f",
    ),
]


def mutated(rng, content, keep_length=False):
    for _ in range(rng.choice([1, 1, 2, 4])):
        place, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        new = rng.choice([rng.choice(AWKWARD), rng.randbytes(1), content[other : other + rng.randrange(20)]])
        content = (
            content[:place] + new + content[place + (len(new) if keep_length else rng.choice([0, 1, 5])) :]
        )
    return content


def in_one_part(name, part):
    parts = unzipped(sample(name))
    return lambda rng: zipped(parts | {part: mutated(rng, parts[part])})


def whole(name):
    content = sample(name)
    return lambda rng: mutated(rng, content)


def test_fuzz_files():
    makers = [
        *map(
            whole,
            ["merged-heading.csv", "hemisphere-columns.csv", "one-column-position.csv", "month-name.csv"],
        ),
        *map(whole, ["gbk.csv", "wrapped-esri.json", "wrapped-overpass.json", "number-float-noise.geojson"]),
        *map(whole, ["aids.kml", "aids.gpx", "aids.ods", "part-case.xlsx"]),
        in_one_part("aids.ods", "content.xml"),
        in_one_part("hemisphere-format.xlsx", "xl/styles.xml"),
        in_one_part("hemisphere-format.xlsx", "xl/worksheets/sheet1.xml"),
    ]
    rng, outcomes = random.Random(SEED), Counter()
    for _ in range(CASES // 10):
        content = rng.choice(makers)(rng)
        number = "name" if b"<gpx" in content else "id" if b"osm3s" in content else "number"
        try:
            reading = reading_of(content, mapped={"number": number})
        except UserError:
            outcomes["refused"] += 1
            continue
        for row in reading.rows:
            entry = normalised_entry(REGISTER, row, reading.locale(UTC))
            assert "\0" not in "".join(filter(None, entry.columns.values())).encode().decode(), content
            outcomes["bad" if entry.problems else "good"] += 1
    assert len(outcomes) == 3


@pytest.mark.parametrize(
    ("scan", "name", "errors"),
    [
        (xls_file.scan, "aids.xls", (UserError, ValueError, IndexError, struct.error)),
        (_checked_gml, "aids.gml", (UserError, ExpatError, LookupError, ValueError)),
    ],
    ids=["xls", "gml"],
)
def test_fuzz_what_is_scanned_before_a_library_reads_it(scan, name, errors):
    rng, content, outcomes = random.Random(SEED), sample(name), Counter()
    for _ in range(CASES // 10):
        try:
            scan(mutated(rng, content, keep_length=True))
            outcomes["read"] += 1
        except errors:
            outcomes["refused"] += 1
    assert len(outcomes) == 2


def test_fuzz_cells_and_number_formats():
    cells = [
        *(
            "2 November 2026 06:30 PM UTC+2",
            "01/02/2026 6.30",
            "0001-01-01T01:00+05:00",
            "Fl(2) W 10s",
            "1.500,5 m",
        ),
        *(
            "58° 24.75' N 019° 14.25' E",
            "POINT (19.1625 58.3875)",
            "5939.4154N",
            "9.92761001E+08",
            "1793644200000",
        ),
    ]
    formats = ['[<0]00"°"00.00"\'S";000.0#', r"0.00\°\W;[Red]-0;@", "[$-409]d-mmm-yy", "[h]:mm"]
    rng, outcomes = random.Random(SEED), Counter()
    for _ in range(CASES):
        text, code = (
            mutated(rng, rng.choice(some).encode()).decode(errors="replace") for some in (cells, formats)
        )
        number = number_reader(164, {164: code}, False)(rng.choice([0, -0.5, 6, 5824.75, 1e-9, 1e300, -1e14]))
        for cell in (text, number):
            try:
                REGISTER.canonical(rng.choice(list(REGISTER.columns)), cell, Locale(date_order="dmy"))
                outcomes["read"] += 1
                pair(cell)
            except ValueError:
                outcomes["refused"] += 1
    assert len(outcomes) == 2
