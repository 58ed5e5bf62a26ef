"""GeoJSON points, and plain JSON lists of objects."""

import json
import math
import re
from typing import Any

from gbe.errors import UserError
from gbe.register.cells import Numeric, Unreadable
from gbe.register.grid import Grid, Line, folded
from gbe.runtime.tables import Table

_WGS84 = re.compile(r"CRS:?84|\b(4326|4258|4979)\b", re.IGNORECASE)


def read_geojson(text: str) -> Grid:
    places: dict[str, int] = {}
    headings: list[str] = []
    lines = []
    for number, feature in enumerate(_features(text), 1):
        if not isinstance(feature, dict):
            lines.append(Line(f"feature {number}", [], problem="is not a JSON object"))
            continue
        cells: dict[int, str] = {}
        for heading, value in _columns(feature).items():
            if heading not in places:
                alike = (index for index, known in enumerate(headings) if folded(known) == folded(heading))
                places[heading] = next(alike, len(headings))
                if places[heading] == len(headings):
                    headings.append(heading)
            cells[places[heading]] = _text(value) or cells.get(places[heading], "")
        lines.append(Line(f"feature {number}", [cells.get(index, "") for index in range(len(headings))]))
    return Grid(headings or ["number"], lines)


def _features(text: str) -> list[Any]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise UserError(f"line {error.lineno}, character {error.colno} is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise UserError("the JSON is nested too deeply, or holds an endless number") from None
    if isinstance(document, dict) and document.get("crs") and not _WGS84.search(json.dumps(document["crs"])):
        raise UserError(f"positions must be in WGS 84, and the file's crs is {json.dumps(document['crs'])}")
    match document:
        case {"features": list(features)} | list(features):
            return features
        case {"type": "Feature"}:
            return [document]
    raise UserError("the JSON is neither a FeatureCollection nor a list of objects")


def _columns(feature: dict[str, Any]) -> dict[str, Any]:
    if "properties" not in feature and "geometry" not in feature:
        return feature
    properties = feature.get("properties")
    columns = {"id": feature["id"]} if "id" in feature else {}
    columns |= properties if isinstance(properties, dict) else {}
    match feature.get("geometry"):
        case None:
            return columns
        case {"type": "Point", "coordinates": [east, north, *_]}:
            pass
        case {"type": "MultiPoint", "coordinates": [[east, north, *_]]}:
            pass
        case _:
            east, north = None, Unreadable("the geometry is not one point")
    # The geometry is what the author saw on the map, so it wins over properties of the same names.
    return columns | {"longitude": east, "latitude": north}


def _text(value: Any) -> str:
    match value:
        case None:
            return ""
        case str():
            return value
        case bool():
            return "yes" if value else "no"
        case float() if math.isnan(value):
            return ""
        case int() | float():
            return Numeric.of(value)
    return Unreadable("is a list or an object, not one value")


def as_geojson(table: Table) -> bytes:
    features = []
    for row in table.rows:
        properties = dict(zip(table.columns, row, strict=True))
        point = {"type": "Point", "coordinates": [properties.pop("longitude"), properties.pop("latitude")]}
        feature = {"type": "Feature", "geometry": point, "properties": properties}
        features.append(json.dumps(feature, ensure_ascii=False))
    return ('{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n").encode()
