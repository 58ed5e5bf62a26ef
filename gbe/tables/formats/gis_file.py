"""Shapefiles, GeoPackages and GML, which GDAL reads. It is given nothing that could lead it to another file."""

import codecs
import re
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any
from xml.parsers import expat

from gbe.errors import UserError
from gbe.tables import limits
from gbe.tables.advice import advice
from gbe.tables.cell_text import NOT_A_POINT, Dated, stored_number
from gbe.tables.formats.decoding import decode
from gbe.tables.formats.features import Features, placed, point
from gbe.tables.formats.native import read_natively
from gbe.tables.grid import Grid, Headings
from gbe.tables.projection import refuse_if_it_names_a_file
from gbe.tables.sheets import best_place, place_of_title

_CELL_SEPARATOR = "\x1e"
# Only these addresses are names. GDAL might fetch another, or open a path.
_SYSTEM_NAME = re.compile(
    r"(?:urn:[\w:.,-]{1,100}|https?://(?:www\.)?opengis\.net/(?:def/crs|gml/srs)/[\w/.#]{1,60}|(?:EPSG|CRS|IGNF):\w+)",
    re.IGNORECASE,
)
_PLAIN_NUMBERS = re.compile(r"[-+\d.eE\s,]*", re.ASCII)


def read_shapefile(parts: Mapping[str, bytes], headings: Headings, encoding: str | None) -> Grid:
    """`parts` are by their endings."""
    if ".dbf" not in parts:
        raise UserError(
            "a Shapefile needs its .dbf and .prj files too; keep them beside it, or zip them together"
        )
    files = {f"layer{ending}": parts[ending] for ending in (".shp", ".dbf", ".shx") if ending in parts}
    # Latin-1 keeps the bytes as they are. GDAL would take it for granted, where we ask.
    (layer,) = read_natively("Shapefile", "ESRI Shapefile", files, layer="layer", encoding="ISO-8859-1")
    notes: list[str] = []
    layer["fields"] = _decoded(layer["fields"], encoding or _code_page(parts.get(".cpg", b"")), notes)
    layer["crs"] = parts.get(".prj", b"").decode("utf-8-sig", "replace").strip()
    if not layer["crs"] and headings.kind.has_positions:
        unless = advice("--crs is given", on_a_page="a coordinate system is filled in")
        notes.append(f"it has no .prj file, so its positions are taken for WGS 84 unless {unless}")
    return _grid(layer, notes)


def _code_page(cpg: bytes) -> str | None:
    name = cpg.decode("utf-8-sig", "replace").strip().upper()[:40].removeprefix("ANSI ").removeprefix("OEM ")
    name = re.sub(r"^8859-?", "iso8859-", name)
    try:
        return codecs.lookup(f"cp{name}" if name.isdigit() else name).name
    except (LookupError, ValueError):
        return None


def _decoded(fields: dict[str, list[Any]], encoding: str | None, notes: list[str]) -> dict[str, list[Any]]:
    texts = list({*fields, *(cell for cells in fields.values() for cell in cells if isinstance(cell, str))})
    foreign = sorted(text for text in texts if not text.isascii())
    try:
        decoded = decode(_CELL_SEPARATOR.join(foreign).encode("latin-1"), encoding, notes).split(
            _CELL_SEPARATOR
        )
    except UserError as error:
        raise UserError(re.sub(r"line \d+", "its .dbf file", str(error))) from None
    meant = dict(zip(foreign, decoded, strict=True)) if foreign else {}
    return {
        meant.get(name, name): [meant.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]
        for name, cells in fields.items()
    }


def read_geopackage(content: bytes, headings: Headings, layer_name: str | None) -> Grid:
    layers = read_natively("GeoPackage", "GPKG", {"layers.gpkg": _only_tables(content)}, layer=layer_name)
    return _grid(_chosen(layers, headings, layer_name), [], layers)


def _only_tables(content: bytes) -> bytes:
    """A view can run for ever, and a virtual table can name another file."""
    # Bytes 18 and 19 ask for a write-ahead log, which a database in memory cannot have.
    with closing(sqlite3.connect(":memory:")) as copy:
        copy.deserialize(content[:18] + b"\1\1" + content[20:])
        copy.executescript(
            """pragma trusted_schema = off;
               pragma writable_schema = on;
               delete from sqlite_master
               where sql not like 'create table %' and sql not like 'create index %'
                 and sql not like 'create unique index %';"""
        )
        content = copy.serialize()
    with closing(sqlite3.connect(":memory:")) as copy:
        copy.deserialize(content)
        if not copy.execute("select 1 from sqlite_master where name = 'gpkg_contents'").fetchone():
            raise UserError("this is an SQLite database but no GeoPackage, and is not read")
        for system in copy.execute("select * from gpkg_spatial_ref_sys"):
            for part in system:
                refuse_if_it_names_a_file(part.decode("latin-1") if isinstance(part, bytes) else str(part))
    return content


def read_gml(content: bytes, headings: Headings, layer_name: str | None, has_crs: bool) -> Grid:
    """`content` is UTF-8, and has no DTD."""
    systems = _checked_gml(content)
    if len(systems) > 1:
        raise UserError(
            f"its positions are in more than one coordinate system: {', '.join(sorted(systems)[:5])}"
        )
    layers = read_natively("GML file", "GML", {"layers.gml": content}, layer=layer_name)
    layer = _chosen(layers, headings, layer_name)
    if any(layer["points"] or ()) and not layer["crs"] and not has_crs and headings.kind.has_positions:
        raise UserError(
            "it names no known coordinate system, so north cannot be told from east. If east comes first, "
            + advice("give --crs", on_a_page="fill in the coordinate system")
        )
    # Servers disagree about this spelling.
    short = [system for system in systems if system.upper().startswith("EPSG:")]
    notes = [f"positions in {system} are read with east first; check that" for system in short]
    return _grid(layer, notes, layers)


def _checked_gml(content: bytes) -> set[str]:
    """The coordinate systems of its points. GDAL would read a coordinate that is no number as 0."""
    parser = expat.ParserCreate(namespace_separator="}")
    parser.buffer_text = True
    names, systems = set(), set()
    current, count = "", 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal current, count
        current, count = tag.rpartition("}")[2], count + 1
        names.add(tag)
        limits.check(len(names), limits.COLUMNS, "columns")
        limits.check(count, limits.CELLS, "cells")
        if system := attributes.get("srsName"):
            if not _SYSTEM_NAME.fullmatch(system):
                raise UserError(f"{system[:80]!r} in line {parser.CurrentLineNumber} is not an EPSG code")
            if current in ("Point", "MultiPoint", "pos"):
                systems.add(system)

    def end(_tag: str) -> None:
        nonlocal current
        current = ""

    def text(typed: str) -> None:
        if current in ("pos", "coordinates") and (
            not _PLAIN_NUMBERS.fullmatch(typed) or (current == "pos" and "," in typed)
        ):
            raise UserError(f"line {parser.CurrentLineNumber}: {typed[:60]!r} is not a position")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.Parse(content, True)
    return systems


def _chosen(layers: list[dict[str, Any]], headings: Headings, name: str | None) -> dict[str, Any]:
    if name is not None:
        return layers[place_of_title([layer["name"] for layer in layers], name, "layer")]
    if headings.kind.has_positions:
        layers = [layer for layer in layers if any(layer["points"] or ())] or layers
    ranks = [headings.rank([*layer["fields"], "latitude", "longitude"]) for layer in layers]
    return layers[best_place([layer["name"] for layer in layers], ranks, "layer", headings.kind.rows_are)]


def _grid(layer: dict[str, Any], notes: list[str], among: Sequence[dict[str, Any]] = ()) -> Grid:
    fields: dict[str, list[Any]] = layer["fields"]
    for name, cells in fields.items():
        if name in layer["dated"]:
            cells[:] = (Dated(cell) if cell else None for cell in cells)
        else:
            # A column of whole numbers that has an empty cell comes in floating point.
            cells[:] = (
                stored_number(cell) if isinstance(cell, float) and cell == cell else cell for cell in cells
            )
    features = Features()
    shapes = layer["points"] or [None] * max(map(len, fields.values()), default=0)
    for number, (shape, *values) in enumerate(zip(shapes, *fields.values(), strict=True), 1):
        geometry = {} if shape is None else point(*shape) if shape else point(None, NOT_A_POINT)
        features.add(number, placed(dict(zip(fields, values, strict=True)), geometry))
    return replace(features.grid(layer["crs"], notes), sheets=[one["name"] for one in among])
