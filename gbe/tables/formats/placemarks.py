"""KML's placemarks and GPX's waypoints.

Read here because GDAL takes 58,41 or "north" for a coordinate without a word. No link is followed.
"""

import io
import re
from xml.etree.ElementTree import Element

from gbe.tables.cell_text import NOT_A_POINT, Numeric, Unreadable
from gbe.tables.formats.features import Features, placed, point
from gbe.tables.formats.xml_stream import elements, local_name
from gbe.tables.grid import Grid

_DEGREES = r"[-+]?\d{1,3}(?:\.\d{0,40})?(?:[eE][-+]?\d\d?)?"
_COORDINATES = re.compile(rf"\s*({_DEGREES})\s*,\s*({_DEGREES})(?:\s*,\s*[-+\d.eE]+)?\s*", re.ASCII)
_OTHER_SHAPES = {"LineString", "Polygon", "LinearRing", "Track", "Model"}


def read_kml(content: bytes) -> Grid:
    features, number, links = Features("placemark"), 0, 0
    for element in elements(io.BytesIO(content), "Placemark", "NetworkLink"):
        if local_name(element.tag) == "NetworkLink":
            links += 1
        else:
            number += 1
            features.add(number, placed(_data(element), _kml_point(element)))
    return features.grid(notes=[f"links to other files, which are not followed: {links}"] if links else [])


def _data(placemark: Element) -> dict[str, str]:
    columns = {"id": placemark.attrib["id"]} if "id" in placemark.attrib else {}
    columns |= _plain_children(placemark)
    for extended in placemark.iterfind("{*}ExtendedData"):
        columns |= _plain_children(extended)
        for data in (*extended.iterfind("{*}Data"), *extended.iterfind("{*}SchemaData/{*}SimpleData")):
            name, value = data.get("name", ""), data.findtext("{*}value", data.text or "").strip()
            columns[name] = value or columns.get(name, "")
    return columns


def _plain_children(parent: Element) -> dict[str, str]:
    children = (child for child in parent if not len(child) and child.text and "name" not in child.attrib)
    return {local_name(child.tag): (child.text or "").strip() for child in children}


def _kml_point(placemark: Element) -> dict[str, str]:
    points = placemark.findall(".//{*}Point")
    if len(points) != 1:
        shaped = points or any(local_name(part.tag) in _OTHER_SHAPES for part in placemark.iter())
        return point(None, NOT_A_POINT) if shaped else {}
    text = points[0].findtext("{*}coordinates", "").strip()
    if len(text) < 200 and (found := _COORDINATES.fullmatch(text)):
        return point(Numeric(found[1]), Numeric(found[2]))
    return point(None, Unreadable(f"{text[:60]!r} is not a longitude and a latitude, such as 24.87,59.66"))


def read_gpx(content: bytes) -> Grid:
    features, number, others = Features("waypoint"), 0, 0
    for element in elements(io.BytesIO(content), "wpt", "rtept", "trkpt"):
        if local_name(element.tag) != "wpt":
            others += 1
            continue
        columns: dict[str, str] = {}
        for part in reversed(
            [element, *element.iterfind("{*}extensions"), *element.iterfind("{*}extensions/*")]
        ):
            columns |= _plain_children(part)
        number += 1
        features.add(number, placed(columns, point(element.get("lon"), element.get("lat"))))
    return features.grid(
        notes=[f"points of routes and tracks, which are not read: {others}"] if others else []
    )
