"""The work list as a table, and as waypoints for a plotter."""

from collections.abc import Sequence
from datetime import tzinfo
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.work.ranking import Entry

_COLUMNS = (
    *("rank", "number", "name", "category", "group", "need", "what", "why", "assigned_to", "due"),
    *("target_lost_at", "target_is_missed", "latitude", "longitude", "distance_nm", "bearing_deg"),
)
_ON_A_TERMINAL = ("rank", "number", "name", "distance_nm", "bearing_deg", "what", "why", "assigned_to")


def task_in_words(task: Record) -> str:
    """Such as "light down (alarm 41): flasher 3 failed"."""
    words = task["kind"].replace("_", " ").replace("-", " ")
    if task["alarm_id"] or task["fault_id"]:
        source = f"alarm {task['alarm_id']}" if task["alarm_id"] else f"fault {task['fault_id']}"
        words += f" ({source}{', ended' * task['has_ended']})"
    return ": ".join(filter(None, (words, task["detail"])))


def as_table(entries: Sequence[Entry], zone: tzinfo, *, brief: bool = False) -> Table:
    """`brief` leaves out what a terminal has no room for."""
    is_nearby = any(entry.distance_nm is not None for entry in entries)
    columns = [
        name
        for name in (_ON_A_TERMINAL if brief else _COLUMNS)
        if is_nearby or name not in ("distance_nm", "bearing_deg")
    ]

    def row(entry: Entry) -> list[object]:
        values = dict(entry.aid) | {
            "rank": entry.rank,
            "what": "; ".join(map(task_in_words, entry.tasks)),
            "why": entry.why,
            "assigned_to": ", ".join(entry.assigned_to) or None,
            "due": entry.due,
            "target_lost_at": entry.target_lost_at and entry.target_lost_at.replace(second=0, microsecond=0),
            "target_is_missed": entry.target_is_missed,
            "distance_nm": entry.distance_nm and round(entry.distance_nm, 2),
            "bearing_deg": None if entry.bearing_deg is None else round(entry.bearing_deg) % 360,
        }
        return [values[name] for name in columns]

    return Table(columns, list(map(row, entries)), zone)


def _add_waypoint(gpx: Element, latitude: float, longitude: float, **texts: str) -> None:
    # GPX has no longitude of +180.
    longitude = -180 if round(longitude, 6) == 180 else longitude
    waypoint = SubElement(gpx, "wpt", lat=f"{latitude:.6f}", lon=f"{longitude:.6f}")
    for tag, text in texts.items():
        SubElement(waypoint, tag).text = "".join(char if char.isprintable() else " " for char in text)


def as_gpx(entries: Sequence[Entry]) -> bytes:
    """GPX 1.1. Each aid is at its assigned position, and one that is adrift also at its last fix."""
    gpx = Element("gpx", version="1.1", creator="GBE", xmlns="http://www.topografix.com/GPX/1/1")
    for entry in entries:
        aid = entry.aid
        # Plotters cut names short, so the name is only the number.
        _add_waypoint(
            gpx,
            aid["latitude"],
            aid["longitude"],
            name=aid["number"],
            cmt=aid["name"],
            desc=f"{entry.rank}. {aid['name']}: {'; '.join(map(task_in_words, entry.tasks))}. {entry.why}",
            type=entry.need,
        )
        for task in [task for task in entry.tasks if task["fix_latitude"] is not None][:1]:
            _add_waypoint(
                gpx,
                task["fix_latitude"],
                task["fix_longitude"],
                name=f"{aid['number']} FIX",
                cmt=f"Last fix of {aid['name']}",
                type="last fix",
            )
    indent(gpx)
    content: bytes = tostring(gpx, "utf-8", xml_declaration=True)
    return content + b"\n"
