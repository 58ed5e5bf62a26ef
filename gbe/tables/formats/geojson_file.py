"""GeoJSON, Esri JSON, Overpass's answers, and lists of objects, bare or wrapped in an object."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gbe.errors import UserError
from gbe.runtime.clock import to_datetime
from gbe.runtime.tables import Table
from gbe.tables import limits
from gbe.tables.cell_text import NOT_A_POINT, Dated, Numeric
from gbe.tables.formats.features import Features, placed, point
from gbe.tables.grid import Grid
from gbe.tables.sheets import ChooseSheet

# Members that hold a feature's properties.
_PROPERTIES = ("properties", "attributes", "tags", "fields")
# Lists that servers put beside the one that was asked for.
_ABOUT_THE_LIST = ("links", "fields", "columns", "errors", "warnings")
_WGS84 = re.compile(r"CRS:?84|\b(4326|4258|4979)\b", re.IGNORECASE)
_DEEPEST_WRAPPING = 4


def read_geojson(text: str, list_name: str | None = None) -> Grid:
    """`list_name` chooses among several wrapped lists."""
    holder, listed = _wrapped_list(_document(text), list_name)
    limits.check(len(listed), limits.ROWS, "rows")
    dates = _esri_dates(holder)
    from_overpass = "osm3s" in holder or listed is holder.get("elements")
    features, left_out = Features(), 0
    for number, feature in enumerate(listed, 1):
        if not isinstance(feature, dict):
            features.add(number, {}, problem="is not a JSON object")
        elif from_overpass and _is_no_tagged_node(feature):
            left_out += 1
        else:
            columns = _columns(feature)
            for name in dates:
                with suppress(KeyError, TypeError, OverflowError):
                    columns[name] = Dated(to_datetime(columns[name]).isoformat())
            features.add(number, columns)
    notes = [f"elements left out, because they are not tagged nodes: {left_out}"] if left_out else []
    # Esri's JSON says it beside the list, and its GeoJSON in the collection's properties.
    about = (holder, holder.get("properties"))
    is_one_page = any(isinstance(part, dict) and part.get("exceededTransferLimit") for part in about)
    if is_one_page:
        notes.append(
            "the server cut this list short (exceededTransferLimit), so it is only a part: one page of several"
        )
    return replace(features.grid(_crs(holder, listed), notes), is_one_page=is_one_page)


def _fraction(digits: str) -> Numeric:
    plain = len(digits) < 16 and "e" not in digits and "E" not in digits
    return Numeric.written(digits) if plain else Numeric.of(float(digits))


def _document(text: str) -> Any:
    # Parsing holds every value at once, so they are counted first.
    limits.check(text.count(","), limits.CELLS, "cells")
    limits.check(text.count("{") + text.count("["), limits.ROWS_WITH_EMPTY, "JSON objects and lists")
    try:
        return json.loads(text, parse_float=_fraction)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] == "{":
            raise UserError("this is JSON Lines, which is not read; put the objects in one list") from None
        raise UserError(f"line {error.lineno}, character {error.colno} is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise UserError("the JSON is nested too deeply, or holds an endless number") from None


def _wrapped_list(document: Any, name: str | None) -> tuple[dict[str, Any], list[Any]]:
    """The list of features, and the object that holds it."""
    match document:
        case list():
            return {}, document
        case {"type": "Feature"}:
            return document, [document]
        case {"type": "Topology"}:
            raise UserError("this is TopoJSON, which is not read; save it as GeoJSON")
        case {"features": list(features)}:
            return document, features
    lists: dict[str, tuple[dict[str, Any], list[Any]]] = {}
    holders = [("", document)] if isinstance(document, dict) else []
    for _ in range(_DEEPEST_WRAPPING):
        members = [(path + key, holder, value) for path, holder in holders for key, value in holder.items()]
        limits.check(len(members), limits.COLUMNS, "columns")
        for path, holder, value in members:
            if isinstance(value, list) and value and isinstance(value[0], dict):
                lists[path] = holder, value
        holders = [(f"{path}.", value) for path, _, value in members if isinstance(value, dict)]
    if not lists:
        raise UserError("the JSON is neither a FeatureCollection nor a list of objects, and holds neither")
    if name is None:
        names = [path for path in lists if path.endswith(".features")]
        names = names or [path for path in lists if path.rpartition(".")[2] not in _ABOUT_THE_LIST]
    else:
        names = [path for path in lists if path.casefold() == name.strip().casefold()]
    if len(names) != 1:
        raise ChooseSheet("the JSON's lists are", list(lists))
    return lists[names[0]]


def _esri_dates(holder: dict[str, Any]) -> list[str]:
    """The fields that hold Unix milliseconds."""
    fields = holder.get("fields")
    described = [field for field in fields if isinstance(field, dict)] if isinstance(fields, list) else []
    limits.check(len(described), limits.COLUMNS, "columns")
    return list({str(field.get("name")) for field in described if field.get("type") == "esriFieldTypeDate"})


def _is_no_tagged_node(element: dict[str, Any]) -> bool:
    kind = element.get("type")
    return kind in ("way", "relation", "area") or (kind == "node" and not element.get("tags"))


def _crs(holder: dict[str, Any], listed: list[Any]) -> str:
    """Either the file or each geometry may name it."""
    features = [feature for feature in listed if isinstance(feature, dict)]
    parts = [
        holder,
        *features,
        *(g for feature in features if isinstance(g := feature.get("geometry"), dict)),
    ]
    names = {_crs_name(crs) for part in parts if (crs := part.get("crs") or part.get("spatialReference"))}
    if len(names) > 1:
        raise UserError("its positions are in more than one coordinate system")
    return names.pop() if names else ""


def _crs_name(crs: Any) -> str:
    match crs:
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case (
            {"latestWkid": int(code)} | {"wkid": int(code)} | {"properties": {"code": int(code) | str(code)}}
        ):
            return str(code)
        case {"wkt": str(text)}:
            return text
    described = json.dumps(crs)[:200]
    return "4326" if _WGS84.search(described) else described


def _columns(feature: dict[str, Any]) -> dict[str, Any]:
    """An object within it gives columns such as owner.name."""
    if "properties" in feature or ("geometry" in feature and "attributes" in feature):
        members = {"id": feature["id"]} if "id" in feature else {}
    else:
        members = {name: value for name, value in feature.items() if name not in _PROPERTIES}
    for name in _PROPERTIES:
        if isinstance(more := feature.get(name), dict):
            # A node's own id and position win over tags of the same names.
            members = more | members if name == "tags" else members | more
    geometry = feature.get("geometry")
    for name in [name for name, value in members.items() if type(value) is dict]:
        if name == "geometry" or members[name].get("type") == "Point":
            geometry = geometry or members[name]
        else:
            members.update({f"{name}.{inner}": value for inner, value in members[name].items()})
    if geometry is None or (isinstance(geometry, str) and "geometry" in members):
        return members
    if isinstance(members.get("geometry"), dict):
        del members["geometry"]
    return placed(members, _point(geometry))


def _point(geometry: Any) -> dict[str, str]:
    match geometry:
        case (
            {"type": "Point", "coordinates": [east, north, *_]}
            | {"type": "MultiPoint", "coordinates": [[east, north, *_]]}
            | {"x": east, "y": north}
            | {"points": [[east, north, *_]]}
        ):
            return point(east, north)
    return point(None, NOT_A_POINT)


def as_geojson(table: Table) -> bytes:
    features = []
    for row in table.rows:
        properties = dict(zip(table.columns, row, strict=True))
        point = {"type": "Point", "coordinates": [properties.pop("longitude"), properties.pop("latitude")]}
        feature = {"type": "Feature", "geometry": point, "properties": properties}
        features.append(json.dumps(feature, ensure_ascii=False))
    return ('{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n").encode()
