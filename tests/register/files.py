"""Sample files, ways to make others, and reading them without a database."""

import io
from datetime import UTC
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from openpyxl import Workbook

from gbe.register.cells import REGISTER
from gbe.register.reading import read_register
from gbe.tables.normalised_rows import normalised_entry
from gbe.tables.reading import ReadOptions

SAMPLES = Path(__file__).with_name("samples")
THREE_AIDS = [
    ("006", "Tärnkobb", 58.4125, 19.2375, "yes"),
    ("7.1", "Gullet Spit", 58.45, 19.3, "no"),
    ("12A", "Old Kettle", 58.3875, 19.1625, "yes"),
]


def sample(name):
    return (SAMPLES / name).read_bytes()


def reading_of(content, **options):
    return read_register(
        content.encode() if isinstance(content, str) else content, "aids", ReadOptions(**options)
    )


def read(content, columns="latitude longitude", **options):
    """Some columns of each row as SQL would get them, or its first problem."""
    reading, rows = reading_of(content, **options), []
    for row in reading.rows:
        entry = normalised_entry(REGISTER, row, reading.locale(UTC))
        problem = row.problem or next(iter(entry.problems.values()), None)
        cells = [(name, entry.columns.get(name)) for name in columns.split()]
        rows.append(
            problem or tuple(near(cell) if "itude" in name and cell else cell for name, cell in cells)
        )
    return rows


def near(degrees):
    return pytest.approx(float(degrees), abs=1e-6)


def zipped(parts):
    with ZipFile(content := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def unzipped(content):
    with ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def workbook(formats=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for place, number_format in (formats or {}).items():
            sheet[place].number_format = number_format
    book.save(content := io.BytesIO())
    return content.getvalue()


def xlsx_with_rows(rows):
    parts = unzipped(sample("merged-heading.xlsx"))
    before, _, rest = parts["xl/worksheets/sheet1.xml"].decode().partition("<sheetData>")
    sheet = f"{before}<sheetData>{rows}{rest[rest.index('</sheetData>') :]}"
    return zipped(parts | {"xl/worksheets/sheet1.xml": sheet})


def ods_with_rows(rows):
    """After the three aids."""
    parts = unzipped(sample("aids.ods"))
    return zipped(
        parts
        | {"content.xml": parts["content.xml"].decode().replace("</table:table>", f"{rows}</table:table>")}
    )
