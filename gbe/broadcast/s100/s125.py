"""An S-125 exchange set: what is wrong with the aids now, from rows of gbe_store.aid_changes.

Only an aid that is in trouble or out of service has an indication. Nothing is ever said to be working.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from operator import itemgetter
from xml.etree.ElementTree import Element

from asyncpg import Record

from gbe.broadcast.s100 import gml
from gbe.broadcast.s100.codes import Listed, coding_of
from gbe.broadcast.s100.gml import Box, Product, add, add_english, add_listed
from gbe.broadcast.warning_text import key_words
from gbe.settings.warnings import WarningSettings

LARGEST_BYTES = 10_000_000

_S125 = Product("S-125", "1.0.0", "http://www.iho.int/S125/1.0")
_DISCREPANCY, _TEMPORARY = Listed(2, "Discrepancy"), Listed(4, "Temporary Change")
_LARGEST_SCALE, _SMALLEST_SCALE = 1000, 10_000_000
_CATALOGUE_NAMESPACES = {
    "xmlns": "http://www.iho.int/s100/xc/5.0",
    "xmlns:gco": "http://standards.iso.org/iso/19115/-3/gco/1.0",
    "xmlns:gex": "http://standards.iso.org/iso/19115/-3/gex/1.0",
}


def exchange_set(settings: WarningSettings, aids: Sequence[Record], now: datetime) -> dict[str, bytes]:
    """By file name: the datasets, and CATALOG.XML. A dataset is halved until it is small enough."""
    files: dict[str, bytes] = {}
    boxes: dict[str, Box] = {}
    waiting = list(_sides_of_180(sorted(aids, key=itemgetter("longitude", "number"))))
    while waiting:
        some = waiting.pop(0)
        name = f"125{settings.producer_code}STATUS{len(files) + 1:02}.GML"
        box = Box.around((aid["latitude"], aid["longitude"]) for aid in some)
        content = _dataset(settings, name, box, some, now)
        if len(content) > LARGEST_BYTES:
            waiting[:0] = some[: len(some) // 2], some[len(some) // 2 :]
        else:
            files[name], boxes[name] = content, box
    return files | {"CATALOG.XML": _catalogue(settings, boxes, now)}


def _sides_of_180(west_to_east: list[Record]) -> Iterator[list[Record]]:
    """No dataset may cross 180°, and one box around aids on both sides of it would cover most of the globe."""
    if west_to_east and west_to_east[-1]["longitude"] - west_to_east[0]["longitude"] > 180:
        yield [aid for aid in west_to_east if aid["longitude"] < 0]
        yield [aid for aid in west_to_east if aid["longitude"] >= 0]
    elif west_to_east:
        yield west_to_east


def _dataset(settings: WarningSettings, name: str, box: Box, aids: list[Record], now: datetime) -> bytes:
    root, members = gml.new_dataset(
        _S125, name, f"Status of aids to navigation: {settings.authority}", now, box
    )
    coverage = add(members, "DataCoverage", None, {"gml:id": "coverage"})
    add(coverage, "maximumDisplayScale", _LARGEST_SCALE)
    add(coverage, "minimumDisplayScale", _SMALLEST_SCALE)
    # The schema allows a coverage only points, and no surface. These are its corners.
    corners = (box.south, box.west), (box.south, box.east), (box.north, box.east), (box.north, box.west)
    for place, corner in enumerate(corners, 1):
        gml.add_point(coverage, f"corner{place}", *corner)
    # An indication takes one value from each list, so each trouble has its own.
    troubles = [(aid, trouble) for aid in aids for trouble in aid["troubles"]]
    for place, (aid, trouble) in enumerate(troubles, 1):
        _add_indication(members, settings, place, aid, trouble)
    return gml.as_file(root)


def _add_indication(
    members: Element, settings: WarningSettings, place: int, aid: Record, trouble: str
) -> None:
    indication = add(members, "AtonStatusIndication", None, {"gml:id": f"status{place}"})
    outage = add(indication, "expectedOutage")
    if aid["until"]:
        add(outage, "dateEnd/S100:date", gml.utc_day(aid["until"]))
    add(outage, "dateStart/S100:date", gml.utc_day(aid["since"]))
    gml.add_aid_reference(indication, aid["number"], settings.mrn_prefix)
    coding = coding_of(trouble, aid["floating"], aid["lit"])
    if coding is None:
        add_english(indication, "information", " AND ".join(key_words({trouble}, aid["floating"])))
    add_english(indication, "featureName", aid["name"], "name")
    if coding:
        add_listed(indication, f"changeDetails/{coding.s125_list}", Listed(coding.s125, coding.label))
    add_listed(
        indication, "changeTypes", _TEMPORARY if trouble in ("discontinued", "seasonal") else _DISCREPANCY
    )
    gml.add_point(indication, f"position{place}", aid["latitude"], aid["longitude"])


def _catalogue(settings: WarningSettings, boxes: dict[str, Box], now: datetime) -> bytes:
    """It is not signed, and has not been checked against the catalogue's schema."""
    root = Element("S100_ExchangeCatalogue", _CATALOGUE_NAMESPACES)
    identifier = add(root, "identifier")
    add(identifier, "identifier", f"125{settings.producer_code}_{gml.utc_time(now)}")
    add(identifier, "dateTime", gml.utc_time(now))
    add(root, "contact/organization/gco:CharacterString", settings.authority)
    product = add(root, "productSpecification")
    add(product, "name", _S125.name)
    add(product, "version", _S125.edition)
    add(product, "productIdentifier", _S125.name)
    listed = add(root, "datasetDiscoveryMetadata")
    for name, box in boxes.items():
        entry = add(listed, "S100_DatasetDiscoveryMetadata")
        add(entry, "fileName", f"file:/{name}")
        add(entry, "compressionFlag", False)
        add(entry, "dataProtection", False)
        add(entry, "purpose", "newEdition")
        # Each export replaces the last, so its edition must be higher. The Unix time is, with nothing to store.
        add(entry, "editionNumber", int(now.timestamp()))
        add(entry, "updateNumber", 0)
        add(entry, "issueDate", gml.utc_day(now))
        add(entry, "issueTime", gml.utc_time(now).partition("T")[2])
        bounds = add(entry, "boundingBox")
        add(bounds, "gex:westBoundLongitude/gco:Decimal", gml.degrees(box.west))
        add(bounds, "gex:eastBoundLongitude/gco:Decimal", gml.degrees(box.east))
        add(bounds, "gex:southBoundLatitude/gco:Decimal", gml.degrees(box.south))
        add(bounds, "gex:northBoundLatitude/gco:Decimal", gml.degrees(box.north))
        add(entry, "producerCode", settings.producer_code)
        add(entry, "encodingFormat", "GML")
    return gml.as_file(root)
