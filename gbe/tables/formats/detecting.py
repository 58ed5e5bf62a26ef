"""Telling a file's format by its content, since files are often saved under the wrong ending.

Readers are imported when they are needed: openpyxl alone takes a third of a second to load.
"""

import io
import posixpath
import re
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

from gbe.errors import UserError
from gbe.tables import limits
from gbe.tables.formats import compound_file, xml_stream
from gbe.tables.formats.archive import Archive
from gbe.tables.formats.csv_file import read_csv
from gbe.tables.formats.damage import refused_if_damaged
from gbe.tables.formats.decoding import decode
from gbe.tables.formats.geojson_file import read_geojson
from gbe.tables.grid import Grid, Headings
from gbe.tables.preset import Preset
from gbe.tables.sheets import ChooseSheet, place_of_title

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_SHAPEFILE = b"\0\0\x27\x0a"
_SHAPEFILE_ENDINGS = (".shp", ".dbf", ".shx", ".prj", ".cpg")
# Byte 32 of a .shp file, for points and multipoints, with or without heights and measures.
_POINT_SHAPES = (1, 8, 11, 18, 21, 28)
_TABLE_ENDINGS = (
    ".shp",
    ".csv",
    ".tsv",
    ".json",
    ".geojson",
    ".kml",
    ".gpx",
    ".gml",
    ".gpkg",
    ".xlsx",
    ".xls",
    ".ods",
)
_NOT_READ = {
    rb"%PDF": "a PDF document",
    rb"\x1f\x8b": "a gzip archive",
    rb"BZh\d1AY": "a bzip2 archive",
    rb"\xfd7zXZ": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!": "a RAR archive",
    rb"PAR1.{0,8}[\0-\x08\x15]": "a Parquet file",
    rb"fgb\x03": "a FlatGeobuf file",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"\d{5}[ 1-3]LE1 ": "an S-57 or S-100 chart cell",
    rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0": "a dBASE table, perhaps of a Shapefile whose .shp is meant",
    rb"\x09[\0\x02\x04][\x04\x06]\0": "a workbook of Excel 4 or older",
    rb"\{\\rtf": "an RTF document",
}
_XML_NOT_READ = {
    "Workbook": "an Excel 2003 XML workbook",
    "osm": "OpenStreetMap's XML (its JSON is read)",
    "OGRVRTDataSource": "a GDAL virtual file",
    "ExceptionReport": "a server's error report",
    "ServiceExceptionReport": "a server's error report",
}
_HTML = re.compile(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|table|head|body|meta)\b", re.IGNORECASE)


def _not_read(what: str) -> UserError:
    return UserError(
        f"this is {what}, which is not read. These are: CSV, XLSX, XLS, ODS, GeoJSON and other JSON, "
        "Shapefile, GeoPackage, GML, KML and GPX, each also in a ZIP archive"
    )


def with_its_other_parts(content: bytes, path: Path) -> bytes:
    """A .shp file zipped with the files beside it that make up the Shapefile. Any other file as it is."""
    if not content.startswith(_SHAPEFILE) or not path.is_file():
        return content
    packed = io.BytesIO()
    try:
        with ZipFile(packed, "w") as archive:
            for part in sorted(path.parent.iterdir()):
                if part.stem.lower() == path.stem.lower() and part.suffix.lower() in _SHAPEFILE_ENDINGS:
                    limits.check(packed.tell() + part.stat().st_size, limits.FILE_BYTES, "in size")
                    archive.writestr(part.name, part.read_bytes())
    except OSError as error:
        raise UserError(f"cannot read {error.filename}: {error.strerror}") from None
    return packed.getvalue()


def read_grid(content: bytes, headings: Headings, how: Preset, *, zipped: bool = False) -> Grid:
    limits.check(len(content), limits.FILE_BYTES, "in size")
    if content.startswith(_ZIP):
        return _from_archive(content, headings, how, zipped)
    if content.startswith(compound_file.SIGNATURE):
        from gbe.tables.formats.xls_file import read_xls

        with refused_if_damaged("XLS workbook"):
            return read_xls(content, headings, how.sheet)
    if content.startswith(b"SQLite format 3\0"):
        from gbe.tables.formats.gis_file import read_geopackage

        with refused_if_damaged("GeoPackage"):
            return read_geopackage(content, headings, how.sheet)
    if content.startswith(_SHAPEFILE):
        raise UserError("this is one part of a Shapefile; zip it with its .dbf, .shx, .prj and .cpg files")
    for mark, what in _NOT_READ.items():
        if re.match(mark, content, re.DOTALL):
            raise _not_read(what)

    notes: list[str] = []
    text = decode(content, how.encoding or xml_stream.declared_encoding(content), notes)
    if re.match(r"\s*+(\{|\[\s*+[{\]])", text):
        grid = read_geojson(text, how.sheet)
    elif re.match(r"\s*+<(\?xml|!|[\w:.-]++(\s++[\w:.-]++\s*+=|>\s*+<))", text):
        grid = _from_xml(text, headings, how)
    else:
        grid = read_csv(text, headings)
    return replace(grid, notes=[*notes, *grid.notes])


def _from_xml(text: str, headings: Headings, how: Preset) -> Grid:
    if _HTML.match(text[:1000]):
        raise _not_read("a web page (HTML)")
    content = xml_stream.as_utf8(text)
    with refused_if_damaged("XML file"):
        root = xml_stream.root_name(content)
        if root in ("kml", "gpx"):
            from gbe.tables.formats.placemarks import read_gpx, read_kml

            return read_kml(content) if root == "kml" else read_gpx(content)
        if root == "document":
            from gbe.tables.formats.ods_file import read_ods

            return read_ods(io.BytesIO(content), headings, how.sheet)
        if root in _XML_NOT_READ or b"opengis.net/gml" not in content:
            raise _not_read(_XML_NOT_READ.get(root, f"XML of the kind {root[:40]!r}"))
        from gbe.tables.formats.gis_file import read_gml

        return read_gml(content, headings, how.sheet, has_crs=bool(how.crs))


def _from_archive(content: bytes, headings: Headings, how: Preset, zipped: bool) -> Grid:
    with refused_if_damaged("XLSX workbook, ODS workbook or ZIP archive"):
        archive = Archive(Archive.zip_file(content))
    if "xl/workbook.bin" in archive:
        raise _not_read("a binary Excel workbook (XLSB)")
    if "word/document.xml" in archive:
        raise _not_read("a Word document")
    if "_rels/.rels" in archive:
        from gbe.tables.formats.xlsx_file import read_xlsx

        return read_xlsx(content, headings, how.sheet)
    if "content.xml" in archive:
        from gbe.tables.formats.ods_file import read_ods

        with refused_if_damaged("ODS workbook"), archive.open("content.xml") as stream:
            return read_ods(stream, headings, how.sheet)
    if zipped:
        raise _not_read("an archive within an archive")

    with refused_if_damaged("ZIP archive"):
        name, how = _member(archive, how)
        if not name.endswith(".shp"):
            limits.check(archive.size(name), limits.FILE_BYTES, "in size")
            return read_grid(archive.read(name), headings, how, zipped=True)
        names = {ending: name.removesuffix(".shp") + ending for ending in _SHAPEFILE_ENDINGS}
        parts = {ending: archive.read(part) for ending, part in names.items() if part in archive}
    from gbe.tables.formats.gis_file import read_shapefile

    with refused_if_damaged("Shapefile"):
        return read_shapefile(parts, headings, how.encoding)


def _member(archive: Archive, how: Preset) -> tuple[str, Preset]:
    """The file in it to read. If --sheet chose that, it is used up."""
    names = [name for name in archive.names() if name.endswith(_TABLE_ENDINGS)]
    names = names or [name for name in archive.names() if name.endswith((".txt", ".xml"))]
    if not names:
        is_esri = any(name.endswith(".gdbtable") for name in archive.names())
        raise _not_read("an Esri file geodatabase" if is_esri else "a ZIP archive with no table in it")
    titles = [posixpath.basename(name) for name in names]
    if len(names) > 1 and how.sheet is not None:
        titles = titles if "." in how.sheet else [title.rpartition(".")[0] for title in titles]
        return names[place_of_title(titles, how.sheet, "file")], Preset(encoding=how.encoding, crs=how.crs)
    if len(names) > 1:
        names = [name for name in names if _may_hold_points(archive, name)]
    if len(names) != 1:
        raise ChooseSheet("the archive's files are", titles)
    return names[0], how


def _may_hold_points(archive: Archive, name: str) -> bool:
    if name.endswith(".shp"):
        return archive.read(name, 33)[-1] in _POINT_SHAPES
    # A KMZ's first file may only link to the one with the placemarks.
    return not name.endswith(".kml") or b"Placemark" in archive.read(name, limits.FILE_BYTES)
