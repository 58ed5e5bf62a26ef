"""Converting positions from the coordinate system that a file or the user names, to WGS 84."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gbe.errors import UserError
from gbe.tables.advice import advice
from gbe.tables.cell_text import Cells, Numeric, Unreadable, tidy
from gbe.tables.positions import degrees

if TYPE_CHECKING:
    from pyproj import CRS

# ETRS89 is within a metre of WGS 84.
_WGS84 = {"4326", "4258", "4979", "4937", "84", "WGS84", "CRS84", "CRS84H"}
_CODE = re.compile(r"(?:.*\b(EPSG|ESRI|IGNF|OGC|CRS)\b.*?[:/#])?(\w{1,30})", re.IGNORECASE)
_WKT = re.compile(r"\s*[A-Z_]{5,12} ?\[")
_NAMES_A_FILE = re.compile(
    r"PARAMETERFILE|PROJ4_GRIDS|grids\s*=\s*(?!@null\b)|(?:init|file|model)\s*=", re.IGNORECASE
)
_LONGEST_NAME = 20_000
_MARGIN_DEG = 2


def refuse_if_it_names_a_file(crs: str) -> None:
    if _NAMES_A_FILE.search(crs):
        raise UserError("its coordinate system refers to another file, which is not opened")


def _system(name: str) -> "CRS | None":
    """None for WGS 84, which needs no library."""
    code = _CODE.fullmatch(name.strip()) if len(name) < 200 else None
    if code and code[2].upper() in _WGS84:
        return None
    refuse_if_it_names_a_file(name)
    import pyproj

    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    # Any other text would be searched for among the names of systems, and might find the wrong one.
    if code:
        spellings = [
            f"{authority}:{code[2]}" for authority in ([code[1].upper()] if code[1] else ["EPSG", "ESRI"])
        ]
    else:
        spellings = (
            [name] if len(name) < _LONGEST_NAME and (_WKT.match(name) or name.startswith("+proj=")) else []
        )
    for spelling in spellings:
        try:
            system = pyproj.CRS(spelling)
        except (pyproj.exceptions.CRSError, ValueError):
            continue
        if system.is_projected or system.is_geographic:
            return None if system.equals("OGC:CRS84", ignore_axis_order=True) else system
    how = advice("name one with --crs", on_a_page="fill in one")
    raise UserError(f"{name[:80]!r} is not a known coordinate system; {how}, such as EPSG:3301")


def _number(cell: str | None, axis: str, in_metres: bool) -> float:
    if isinstance(cell, Unreadable):
        raise ValueError(cell)
    if cell is None:
        raise ValueError("is needed to convert the other coordinate")
    if not in_metres:
        return float(degrees(tidy(cell), axis))
    digits = tidy(cell).removesuffix("m").replace(" ", "")
    if not re.fullmatch(r"[-+]?\d{1,12}([.,]\d{1,40})?", digits, re.ASCII):
        raise ValueError(f"{cell[:40]!r} is not a coordinate in a grid, such as 6589036.5")
    return float(digits.replace(",", "."))


def convert(rows: Sequence[Cells], name: str, notes: list[str]) -> None:
    """In a projected grid, the latitude holds the northing and the longitude the easting."""
    if not rows or (system := _system(name)) is None:
        return
    placed, easts, norths = [], [], []
    for cells in rows:
        numbers = []
        for axis in ("longitude", "latitude"):
            try:
                numbers.append(_number(cells.get(axis), axis, system.is_projected))
            except ValueError as error:
                cells[axis] = Unreadable(error)
        if len(numbers) == 2:
            placed.append(cells)
            easts.append(numbers[0])
            norths.append(numbers[1])
    if not placed:
        return
    if system.is_projected and max(map(abs, easts)) <= 180 and max(map(abs, norths)) <= 90:
        raise UserError(
            f"its positions look like degrees, but are said to be in {system.name}. "
            f"If they are in WGS 84, {advice('give --crs', on_a_page='fill in the coordinate system')} EPSG:4326"
        )
    outside, area = 0, system.area_of_use
    for cells, east, north in zip(placed, *_in_wgs84(system, easts, norths), strict=True):
        if math.isfinite(east) and math.isfinite(north):
            cells["longitude"], cells["latitude"] = Numeric.of(round(east, 9)), Numeric.of(round(north, 9))
            outside += area is not None and not _is_within(area.bounds, east, north)
        else:
            cells["longitude"] = cells["latitude"] = Unreadable(f"is no position in {system.name}")
    notes.append(f"positions were converted from {system.name} to WGS 84")
    if outside:
        notes.append(
            f"positions outside the area that it is meant for: {outside}. Are north and east swapped?"
        )


def _in_wgs84(system: "CRS", easts: list[float], norths: list[float]) -> tuple[list[float], list[float]]:
    import pyproj

    try:
        # A "ballpark" conversion passes over the datum, which can move an aid by hundreds of metres.
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True, allow_ballpark=False)
        return transformer.transform(easts, norths)
    except pyproj.exceptions.ProjError:
        how = advice("with --crs", on_a_page="as the coordinate system")
        raise UserError(
            f"no exact way is known from {system.name} to WGS 84; name its EPSG code {how}, or convert the file"
        ) from None


def _is_within(bounds: tuple[float, float, float, float], east: float, north: float) -> bool:
    left, bottom, right, top = bounds
    within_east = (east - left + _MARGIN_DEG) % 360 <= ((right - left) % 360 or 360) + 2 * _MARGIN_DEG
    return within_east and bottom - _MARGIN_DEG <= north <= top + _MARGIN_DEG
