"""S-124 datasets: one for each warning and cancellation, and a bulletin of those in force for each series.

They are made from rows of gbe_store.published_warning. The same rows always give the same bytes.
"""

from collections.abc import Sequence
from datetime import datetime
from xml.etree.ElementTree import Element

from asyncpg import Record

from gbe.broadcast.s100 import gml
from gbe.broadcast.s100.codes import Listed, coding_of
from gbe.broadcast.s100.gml import Box, Product, add, add_english, add_listed
from gbe.settings.warnings import WarningSettings

LARGEST_BYTES = 50_000

_S124 = Product("S-124", "2.0.0", "http://www.iho.int/S124/gml/2.0")
# By scope: its name in the labels, and the codes of a warning, of a bulletin and of a bulletin with no warning.
_SCOPES = {
    "local": ("Local", 1, 12, 8),
    "coastal": ("Coastal", 2, 11, 7),
    "sub-area": ("Sub-Area", 3, 10, 6),
    "navarea": ("NAVAREA", 4, 9, 5),
}
_OF_AIDS, _BULLETIN = Listed(1, "Aids to Navigation Changes"), Listed(8, "In-Force Bulletin")
_CANCELS, _IN_FORCE = Listed(1, "Warning Cancellation"), Listed(3, "In-Force")

# A series, a year and a serial number.
Number = tuple[str, int, int]


def file_name(settings: WarningSettings, message: Record) -> str:
    return _named(settings, message["series"], f"{message['year']}_{message['serial']:04}")


def _named(settings: WarningSettings, series: str, ending: str) -> str:
    return f"124{settings.producer_code}{series.replace(' ', '_')}_{ending}.gml"


def dataset(settings: WarningSettings, message: Record) -> bytes:
    place = message["latitude"], message["longitude"]
    title = f"{message['reference']} {message['aid_name']}"
    root, members = gml.new_dataset(
        _S124, file_name(settings, message), title, message["issued_at"], Box.around([place])
    )
    area = message["sea_area"] or settings.sea_area or message["locality"] or message["aid_name"]
    preamble = add(members, "NavwarnPreamble", None, {"gml:id": "preamble"})
    add_english(preamble, "generalArea/locationName", area)
    if message["locality"] not in (None, area):
        add_english(preamble, "locality/locationName", message["locality"])
    _add_number(preamble, settings, _number(message))
    _end_preamble(preamble, settings, message["series"], _OF_AIDS, message["issued_at"])
    if message["cancels_series"]:
        cancelled = message["cancels_series"], message["cancels_year"], message["cancels_serial"]
        _add_references(members, preamble, settings, _CANCELS, [cancelled])

    part = add(members, "NavwarnPart", None, {"gml:id": "part"})
    information = add(part, "warningInformation")
    add_english(information, "information", message["text"])
    for trouble in message["troubles"]:
        if (coding := coding_of(trouble, message["floating"], message["lit"])) and coding.s124:
            add_listed(information, "navwarnTypeDetails", Listed(coding.s124, coding.label))
    add_english(part, "featureName", message["aid_name"], "name")
    gml.add_aid_reference(part, message["aid_number"], settings.mrn_prefix)
    add(part, "header", None, {"xlink:href": "#preamble"})
    # A cancellation has no place, or a chart system would show it as a new danger.
    if not message["is_cancellation"]:
        gml.add_point(part, "position", *place)
    return gml.as_file(root)


def bulletins(settings: WarningSettings, messages: Sequence[Record], now: datetime) -> dict[str, bytes]:
    """By file name. `messages` must hold those in force and the latest of each series, in order of their numbers.

    GBE takes no number by itself, so a bulletin bears the number and the time of the latest message in its series.
    """
    by_series: dict[str, list[Record]] = {} if messages else {settings.series: []}
    for message in messages:
        by_series.setdefault(message["series"], []).append(message)
    return dict(_bulletin(settings, series, its_messages, now) for series, its_messages in by_series.items())


def _bulletin(
    settings: WarningSettings, series: str, messages: list[Record], now: datetime
) -> tuple[str, bytes]:
    in_force = [message for message in messages if message["state"] == "in force"]
    name, made = (
        _named(settings, series, "IN_FORCE"),
        max((one["issued_at"] for one in messages), default=now),
    )
    box = Box.around((one["latitude"], one["longitude"]) for one in in_force) if in_force else None
    root, members = gml.new_dataset(_S124, name, f"{series} warnings in force", made, box)
    scope, _, with_warnings, with_none = _SCOPES[settings.scope_of(series)]
    kind = (
        Listed(with_warnings, f"{scope} In-Force Bulletin")
        if in_force
        else Listed(with_none, f"{scope} No Warning")
    )
    preamble = add(members, "NavwarnPreamble", None, {"gml:id": "preamble"})
    add_english(preamble, "generalArea/locationName", settings.sea_area or series)
    _add_number(preamble, settings, _number(messages[-1]) if messages else (series, made.year, 1), kind)
    _end_preamble(preamble, settings, series, _BULLETIN, made)
    _add_references(members, preamble, settings, _IN_FORCE, [_number(one) for one in in_force])
    return name, gml.as_file(root)


def _number(message: Record) -> Number:
    return message["series"], message["year"], message["serial"]


def _add_number(
    parent: Element, settings: WarningSettings, number: Number, kind: Listed | None = None
) -> None:
    series, year, serial = number
    scope, code, *_ = _SCOPES[settings.scope_of(series)]
    identifier = add(parent, "messageSeriesIdentifier")
    add(identifier, "agencyResponsibleForProduction", settings.authority)
    add(identifier, "nameOfSeries", series)
    add(identifier, "warningNumber", serial)
    add_listed(identifier, "warningType", kind or Listed(code, f"{scope} Navigational Warning"))
    add(identifier, "year", year)


def _end_preamble(
    preamble: Element, settings: WarningSettings, series: str, kind: Listed, sent: datetime
) -> None:
    add(preamble, "intService", settings.scope_of(series) != "local")
    add_listed(preamble, "navwarnTypeGeneral", kind)
    add(preamble, "publicationTime", gml.utc_time(sent))


def _add_references(
    members: Element, preamble: Element, settings: WarningSettings, category: Listed, numbers: list[Number]
) -> None:
    add(preamble, "theReferences", None, {"xlink:href": "#references"})
    references = add(members, "References", None, {"gml:id": "references"})
    for number in numbers:
        _add_number(references, settings, number)
    add(references, "noMessageOnHand", not numbers)
    add_listed(references, "referenceCategory", category)
    add(references, "theWarning", None, {"xlink:href": "#preamble"})
