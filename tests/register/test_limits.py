"""Past a limit comes a clear refusal, within a cap on memory and on processor time."""

import json
import struct
import subprocess
import sys

import pytest

from gbe.errors import UserError
from gbe.tables.formats import native
from tests.register.files import ods_with_rows, read, sample, unzipped, xlsx_with_rows, zipped
from tests.support.needs import ROOT

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (500 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from gbe.cli.file_options import TableFile
from gbe.errors import UserError
from gbe.register.cells import REGISTER
from gbe.tables.reading import ReadOptions
def read(path):
    try:
        print(len(TableFile(REGISTER, open(path, "rb"), ReadOptions(), None).read().rows))
    except UserError as error:
        print(error)
read(sys.argv[1])
print(*{"openpyxl", "pyproj", "pyogrio", "python_calamine", "numpy"} & sys.modules.keys())
for path in sys.argv[2:]:
    read(path)
"""
ODS_CELL = '<table:table-cell table:number-columns-repeated="{}"><text:p>x</text:p></table:table-cell>'
ODS_ROW = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'


def one_cell_a_row(column):
    return xlsx_with_rows("".join(f'<row><c r="{column}{n}"><v>1</v></c></row>' for n in range(1, 20_001)))


def claiming_to_unpack_to(size):
    content = zipped({"aids.csv": "number\n1"})
    place = content.index(b"PK\1\2") + 24
    return content[:place] + struct.pack("<I", size) + content[place + 4 :]


def with_a_number_in_the_last_cell(xls):
    place = xls.index(b"\x03\x02\x0e\0") + 4
    return xls[:place] + struct.pack("<HH", 65_535, 255) + xls[place + 4 :]


def one_long_text_in_every_row():
    parts = unzipped(xlsx_with_rows('<row><c t="s"><v>0</v></c></row>' * 2000))
    return zipped(
        parts | {"xl/sharedStrings.xml": parts["xl/sharedStrings.xml"].replace(b"Number", b"x" * 100_000)}
    )


def test_each_limit(tmp_path):
    properties = "".join(f"<a:p{n}>1</a:p{n}>" for n in range(3000)).encode()
    files = [
        (one_cell_a_row("XFD"), "2,000 columns, in row 1"),
        (one_cell_a_row("BXX"), "10,000,000 cells"),
        (xlsx_with_rows(f"<row>{'<c/>' * 1_100_000}</row>"), "1,000,000 XML tags in one row"),
        (one_long_text_in_every_row(), "128,000,000 characters"),
        (ods_with_rows(ODS_ROW.format(10**9, ODS_CELL.format(1))), "250,000 rows"),
        (ods_with_rows(ODS_ROW.format(1, ODS_CELL.format(10**9))), "2,000 columns"),
        (with_a_number_in_the_last_cell(sample("aids.xls")), "10,000,000 cells"),
        (claiming_to_unpack_to(2**31), "400 MB unpacked"),
        (zipped({f"{n}.csv": "" for n in range(2001)}), "2,000 files in an archive"),
        (json.dumps([{"number": n, f"p{n}": 1} for n in range(20_000)]).encode(), "2,000 columns"),
        (b"[" + b"{}," * 250_000 + b"{}]", "250,000 rows"),
        (b"[{}," + b"[]," * 3_000_000 + b"[]]", "2,000,000 JSON objects and lists"),
        (sample("aids.gml").replace(b"<a:number>", properties + b"<a:number>"), "2,000 columns"),
        (b"number\n" + b"1\n" * 250_001, "250,000 rows"),
        (b"number,name\n1" + b"," * 10_000_001 + b"x", "10,000,000 cells"),
        (b"number,name\n1," + b"x" * 140_000, "131,072 characters in a cell, in line 2"),
    ]
    paths = [tmp_path / f"{place}" for place in range(len(files) + 1)]
    with paths[0].open("wb") as sparse:
        sparse.truncate(10**9)
    for path, (content, _) in zip(paths[1:], files, strict=True):
        path.write_bytes(content)
    (tmp_path / "plain.csv").write_text("number,lat,lon\n1,59,24")
    command = [sys.executable, "-c", CAPPED, tmp_path / "plain.csv", *paths]
    plain_rows, libraries, *refusals = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()

    assert (plain_rows, libraries) == ("1", "")
    for refusal, limit in zip(refusals, ["128 MB in size", *(limit for _, limit in files)], strict=True):
        assert f"past the limit of {limit}" in refusal


def test_empty_cells_and_rows_count_for_nothing():
    styled = '<row><c r="A1" t="s"><v>0</v></c><c r="XFD1" s="0"/></row><row><c><v>1</v></c></row>'
    assert read(xlsx_with_rows(styled), "number") == [("1",)]
    assert read(f"number{',' * 16_383}\n1{',' * 16_383}\n" + f"{',' * 20}\n" * 10**6, "number") == [("1",)]


def test_a_layer_past_a_limit_is_refused_before_it_is_read(monkeypatch):
    monkeypatch.setitem(native._LIMITS, "rows", 2)
    with pytest.raises(UserError, match="past the limit of 2 rows"):
        read(sample("aids.gpkg"))
