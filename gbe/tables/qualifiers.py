"""Unread columns that would change the meaning of one that is read, and that cannot be joined to it.

Times of day and the parts of a position can be, and have modules of their own.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

from gbe.errors import UserError
from gbe.tables.advice import advice
from gbe.tables.cell_text import Coordinate, folded, tidy
from gbe.tables.grid import Grid, Headings
from gbe.tables.position_columns import column_called, mostly
from gbe.tables.table_kind import TIME_ZONE

_LINES_JUDGED = 5000
_SYSTEM = re.compile(r"(horizontal|geodetic|map)?datum|crs|srs|srid|epsg(code)?|(coordinate|reference)system")
# ETRS89 and NAD83 lie within a metre or two of WGS 84.
_OTHER_SYSTEM = re.compile(
    r"(epsg)?(?!4326|4258|4269|4979)\d{4,5}|ed(19)?50|nad(19)?27|osgb\w*|pulkovo\w*|sk42|tokyo\w*|agd\d+|kkj|rt90"
)
_UNIT = re.compile(r"\w*units?\w?")
_OTHER_UNIT = re.compile(r"ft|feet|yds?|yards?|km|nm|nmi|cables?|min|mins|minutes?|h|hrs?|hours?")
_DURATION = re.compile(
    r"(duration|downtime|outage(length|time))(in)?(h|hrs|hours|d|days|min|minutes)?|(hours|days)(down|out)"
)
_NO_FAULT = re.compile(r"falsealarm|falsereport|cancell?ed|withdrawn|enteredinerror")
_ZONE = re.compile(
    r"utc|gmt|(utc|gmt) ?[-+]\d\d?(:?\d\d)?|[-+]\d\d:[03]0|(africa|america|asia|atlantic|australia|europe|pacific)/\S+"
)
_HEMISPHERES = ("latitude_hemisphere", "longitude_hemisphere")
_SIGN = re.compile(r"(lat|latitude|lon|long|longitude)?sign\w?")


def refuse_qualifiers(grid: Grid, headings: Headings, places: Mapping[str, int], has_crs: bool) -> None:
    """Raises UserError for the first such column, with how to say what it means."""
    kind, read = headings.kind, set(places.values())

    def found(index: int, pattern: re.Pattern[str]) -> str:
        cells = dict.fromkeys(line.cell(index) for line in islice(grid.lines, _LINES_JUDGED))
        return next((tidy(cell)[:40] for cell in cells if pattern.fullmatch(folded(cell))), "")

    def is_open(column: str) -> bool:
        return column in kind.columns and column not in places and not headings.is_named(column)

    def doubts(index: int, heading: str) -> Iterator[str]:
        if (
            has_typed_positions
            and not has_crs
            and _SYSTEM.fullmatch(heading)
            and (name := found(index, _OTHER_SYSTEM))
        ):
            how = advice("with --crs", on_a_page="as the coordinate system")
            yield f"says that positions are in {name}. Give the system of all of them {how}, which may be EPSG:4326"
        if has_typed_positions and _SIGN.fullmatch(heading) and found(index, re.compile("[-−]")):
            for part in filter(lambda part: not (part in places or headings.is_named(part)), _HEMISPHERES):
                yield f"may hold the sign of a position. Put the sign before its digits, or {_rule_out(part)}"
        measured = next(
            (name for name, at in places.items() if at == index - 1 and name.endswith(("_m", "_s"))), ""
        )
        if measured and _UNIT.fullmatch(heading) and (unit := found(index, _OTHER_UNIT)):
            yield f"gives {measured} in {unit}. Convert it to {measured[-1]}, or {_rule_out(measured)}"
        if is_open("ended") and _DURATION.fullmatch(heading) and found(index, re.compile(r"\d.*")):
            yield f"says how long each lasted, but no column says when it ended. Add one, or {_rule_out('ended')}"
        if is_open("withdrawn") and heading in ("state", "status") and (word := found(index, _NO_FAULT)):
            how = advice(
                f"give --map 'withdrawn=#{index + 1}' --value 'withdrawn:{word}=yes' --value 'withdrawn:*='",
                on_a_page="choose withdrawn above it",
            )
            yield f"says {word!r} of a fault. If that was no fault, {how}; if it was, {_rule_out('withdrawn')}"
        if lacks_a_zone and mostly(
            (line.cell(index) for line in islice(grid.lines, _LINES_JUDGED)), _ZONE.fullmatch
        ):
            how = advice(f"give --map '{TIME_ZONE}=#{index + 1}'", on_a_page=f"choose {TIME_ZONE} above it")
            yield f"may hold the zone of the times. If it does, {how}; if not, {_rule_out(TIME_ZONE)}"

    lacks_a_zone = any(column in places for column in kind.timed) and not (
        TIME_ZONE in places or headings.is_named(TIME_ZONE)
    )
    place = places.get("latitude", places.get("position"))
    has_typed_positions = (
        place is not None
        and not kind.position_is_a_check
        and not any(isinstance(line.cell(place), Coordinate) for line in grid.lines[:1])
    )
    for index, heading in enumerate(grid.headings):
        if index not in read and (doubt := next(doubts(index, folded(heading)), None)):
            raise UserError(f"{column_called(grid, index)} {doubt}")


def _rule_out(column: str) -> str:
    return advice(
        f"go on without it by giving --map {column}=",
        on_a_page=f"go on without it by adding the line {column}= to the columns under other headings",
    )
