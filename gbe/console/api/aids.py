"""Aids and their present state."""

from datetime import datetime
from typing import Annotated, Any, Literal

from msgspec import Struct

from gbe.console.api import filters
from gbe.console.api.monitoring import Monitoring, MonitoringState
from gbe.console.api.operation import Call, Operations, means, one_of, shaped
from gbe.console.api.paging import NextCursor, Order, Paged, unpaged
from gbe.console.frame.states import STATES
from gbe.console.frame.visit import NotFound
from gbe.store.listing import Search
from gbe.tracking.state_pages import states_after

operations = Operations()

_ORDER: Order[str] = Order("aids", str, lambda row: row["number"])


class Aid(Struct):
    """An aid that is not retired, as it stands now."""

    number: str
    name: str
    group: str | None
    category: int | None
    latitude: Annotated[float, means("Of its assigned position, in WGS 84.")]
    longitude: float
    floating: bool
    guard_radius_m: float | None
    mmsi: int | None
    state: Annotated[
        str,
        one_of(
            STATES,
            "As in gbe.aton_status. While nothing listens, not_monitored replaces what only the aid can tell.",
        ),
    ]
    last_known_state: Annotated[str, one_of(STATES, "The same, unless that is not_monitored.")]
    monitoring: MonitoringState
    as_of: datetime
    light: Annotated[Literal["lit", "off", "down", "unknown"] | None, means("Null if it has no light.")]
    heel: Annotated[Literal["upright", "alert", "unknown"] | None, means("Null without a heel sensor.")]
    location: Annotated[
        Literal["in", "out", "unknown"] | None, means("Of its guard ring. Null if it is fixed.")
    ]
    in_contact: bool
    last_contact: datetime | None
    fix_latitude: Annotated[float | None, means("Of its last believed fix.")]
    fix_longitude: float | None
    fix_time: datetime | None
    position_doubt: Annotated[str | None, means("Why its newest fix is doubted.")]
    volts: Annotated[float | None, means("The last supply voltage that it gave.")]
    temperature_c: Annotated[float | None, means("The last temperature that it gave.")]
    reported_faults: Annotated[list[str], means("The kinds of its open faults.")]
    district: str | None = None
    owner: str | None = None


class AidPage(Struct):
    items: list[Aid]
    next_cursor: NextCursor
    monitoring: Monitoring


class Point(Struct, tag=True):
    coordinates: Annotated[tuple[float, float], means("Longitude, then latitude.")]


class Feature(Struct, tag=True):
    geometry: Point
    properties: Aid


class FeatureCollection(Struct, tag=True):
    features: list[Feature]


class AidQuery(Paged, kw_only=True):
    q: filters.Text = ""
    group: filters.Group = ""
    district: filters.District = ""
    owner: filters.Owner = ""
    category: filters.Category = None
    state: Annotated[str, one_of(STATES)] = ""


class AidFilter(unpaged(AidQuery)):  # type: ignore[misc]
    pass


def _aid(row: dict[str, Any], monitoring: Monitoring) -> Aid:
    return shaped(Aid, row, monitoring=monitoring.state, as_of=monitoring.as_of)


async def _matching(
    call: Call, query: AidFilter | AidQuery, after: str | None = None, limit: int | None = None
) -> list[dict[str, Any]]:
    await filters.check_known(call.db, group=query.group, district=query.district, owner=query.owner)
    search = Search(query.q, query.group, query.category, query.district, query.owner)
    return await states_after(call.db, search, state=query.state, after=after, limit=limit)


@operations.add("GET", "/aids")
async def list_aids(call: Call, query: AidQuery) -> AidPage:
    """Aids and their state, in the order of their numbers as text."""
    rows, next_cursor = _ORDER.page(
        await _matching(call, query, _ORDER.after(query), query.rows_to_fetch), query
    )
    monitoring = await Monitoring.read(call.db)
    return AidPage([_aid(row, monitoring) for row in rows], next_cursor, monitoring)


@operations.add("GET", "/aids.geojson", media_type="application/geo+json")
async def map_aids(call: Call, query: AidFilter) -> FeatureCollection:
    """Aids and their state as GeoJSON, at their assigned positions.

    It is not paged, because a GIS would take the first page for the whole layer.
    """
    monitoring = await Monitoring.read(call.db)
    aids = (_aid(row, monitoring) for row in await _matching(call, query))
    return FeatureCollection([Feature(Point((aid.longitude, aid.latitude)), aid) for aid in aids])


@operations.add("GET", "/aids/{number}")
async def get_aid(call: Call) -> Aid:
    """One aid and its state."""
    number = call.path["number"]
    if not (rows := await states_after(call.db, Search(), number=number)):
        raise NotFound(f"there is no aid numbered {number!r}, or it is retired")
    return _aid(rows[0], await Monitoring.read(call.db))
