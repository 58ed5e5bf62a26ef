"""What S-124 and S-125 datasets share. Text is only ever set through the XML library, so it stays text."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime
from typing import NamedTuple, Self
from urllib.parse import quote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from gbe.broadcast.s100.codes import Listed

# In this system a position is latitude first.
_WGS_84 = "http://www.opengis.net/def/crs/EPSG/0/4326"
_NAMESPACES = {
    "xmlns:S100": "http://www.iho.int/s100gml/5.0",
    "xmlns:gml": "http://www.opengis.net/gml/3.2",
    "xmlns:xlink": "http://www.w3.org/1999/xlink",
}
_NOT_ALLOWED_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# So that the box around a single aid has an area.
_MARGIN_DEG = 0.01


class Product(NamedTuple):
    name: str
    edition: str
    namespace: str


class Box(NamedTuple):
    south: float
    west: float
    north: float
    east: float

    @classmethod
    def around(cls, positions: Iterable[tuple[float, float]]) -> Self:
        latitudes, longitudes = zip(*positions, strict=True)
        return cls(
            max(-90, min(latitudes) - _MARGIN_DEG),
            max(-180, min(longitudes) - _MARGIN_DEG),
            min(90, max(latitudes) + _MARGIN_DEG),
            min(180, max(longitudes) + _MARGIN_DEG),
        )


def add(parent: Element, path: str, text: object = None, attributes: dict[str, str] | None = None) -> Element:
    """Adds new elements, each inside the one before, as in "generalArea/locationName". Returns the last."""
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, tag)
    parent.attrib.update(attributes or {})
    if text is not None:
        parent.text = _NOT_ALLOWED_IN_XML.sub(" ", str(text).lower() if isinstance(text, bool) else str(text))
    return parent


def add_listed(parent: Element, path: str, value: Listed) -> None:
    add(parent, path, value.label, {"code": str(value.code)})


def add_english(parent: Element, path: str, text: str, tag: str = "text") -> None:
    element = add(parent, path)
    add(element, "language", "eng")
    add(element, tag, text)


def add_point(feature: Element, point_id: str, latitude: float, longitude: float) -> None:
    point = add(
        feature, "geometry/S100:pointProperty/S100:Point", None, {"gml:id": point_id, "srsName": _WGS_84}
    )
    add(point, "gml:pos", _position(latitude, longitude))


def add_aid_reference(feature: Element, number: str, mrn_prefix: str | None) -> None:
    reference = add(feature, "featureReference")
    add(reference, "atoNNumber", number)
    if mrn_prefix:
        add(reference, "interoperabilityIdentifier", f"{mrn_prefix.rstrip(':')}:{quote(number, safe='')}")


def degrees(value: float) -> str:
    return f"{value:.7f}".rstrip("0").removesuffix(".")


def _position(latitude: float, longitude: float) -> str:
    return f"{degrees(latitude)} {degrees(longitude)}"


def utc_time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def utc_day(moment: datetime) -> date:
    return moment.astimezone(UTC).date()


def new_dataset(
    product: Product, file_name: str, title: str, made: datetime, box: Box | None
) -> tuple[Element, Element]:
    """The root, and its `members`."""
    root = Element("Dataset", {"xmlns": product.namespace, **_NAMESPACES, "gml:id": "dataset"})
    if box:
        envelope = add(root, "gml:boundedBy/gml:Envelope", None, {"srsName": _WGS_84})
        add(envelope, "gml:lowerCorner", _position(box.south, box.west))
        add(envelope, "gml:upperCorner", _position(box.north, box.east))
    identification = add(root, "S100:DatasetIdentificationInformation")
    for tag, text in {
        "encodingSpecification": "S-100 Part 10b",
        "encodingSpecificationEdition": "1.0",
        "productIdentifier": product.name,
        "productEdition": product.edition,
        "applicationProfile": "1",
        "datasetFileIdentifier": file_name,
        "datasetTitle": title,
        "datasetReferenceDate": utc_day(made),
        "datasetLanguage": "eng",
        "datasetTopicCategory": "oceans",
        "datasetPurpose": "base",
        "updateNumber": 0,
    }.items():
        add(identification, f"S100:{tag}", text)
    return root, add(root, "members")


def as_file(root: Element) -> bytes:
    ElementTree.indent(root, " ")
    return (
        b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode").encode() + b"\n"
    )
