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
_AFTER_STATUS = ENTRY_COLUMNS.index("logged_since")
WRITTEN_COLUMNS = (*ENTRY_COLUMNS[:_AFTER_STATUS], "status", "status_since", *ENTRY_COLUMNS[_AFTER_STATUS:])


async def export_table(connection: Connection, *, with_keys: bool = False) -> Table:
    """Every aid, retired ones included. Only an administrator may ask for the keys.

    The last column lets an import of the edited file tell its edits from what others have changed meanwhile.
    """
    columns = [column for column in WRITTEN_COLUMNS if with_keys or column != "key"] + ["as_downloaded"]
    keys = "left join (select number, key from gbe.controller_keys()) k using (number)" if with_keys else ""
    zone = await stored_zone(connection)
    rows = []
    query = f"select * from gbe.register join gbe_store.download_mark using (number) {keys} order by number"
    for record in await connection.fetch(query):
        aid = dict(record)
        if aid["heel_sensor_is_default"]:
            aid["heel_sensor"] = None
        # As text, because a spreadsheet's own times have no offset.
        aid["status_since"] = aid["status_since"] and aid["status_since"].astimezone(zone).isoformat()
        for column in ("logged_since", "established"):
            aid[column] = aid[column] and aid[column].isoformat()
        rows.append([aid[column] for column in columns])
    return Table(columns, rows, zone)
