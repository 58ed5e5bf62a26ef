"""The register as a file that imports again as no change."""

from gbe.register.cells import ENTRY_COLUMNS
from gbe.runtime.tables import WRITERS, Table
from gbe.store.connection import Connection, stored_zone
from gbe.tables.formats.geojson_file import as_geojson

EXPORT_WRITERS = {
    "csv": WRITERS["csv"],
    "xlsx": WRITERS["xlsx"],
    "geojson": as_geojson,
    "json": WRITERS["json"],
}
# Scripts read columns by their place, so a new one goes last.
WRITTEN_COLUMNS = (
    *(column for column in ENTRY_COLUMNS if column != "logged_since"),
    *("status", "status_since", "logged_since"),
)


async def export_table(connection: Connection, *, with_keys: bool = False) -> Table:
    """Every aid, retired ones included. Only an administrator may ask for the keys."""
    columns = [column for column in WRITTEN_COLUMNS if with_keys or column != "key"]
    keys = "left join (select number, key from gbe.controller_keys()) k using (number)" if with_keys else ""
    zone = await stored_zone(connection)
    rows = []
    for record in await connection.fetch(f"select * from gbe.register {keys} order by number"):
        aid = dict(record)
        if aid["heel_sensor_is_default"]:
            aid["heel_sensor"] = None
        # As text, because a spreadsheet's own times have no offset.
        aid["status_since"] = aid["status_since"] and aid["status_since"].astimezone(zone).isoformat()
        aid["logged_since"] = aid["logged_since"] and aid["logged_since"].isoformat()
        rows.append([aid[column] for column in columns])
    return Table(columns, rows, zone)
