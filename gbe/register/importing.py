"""Planning and applying changes to the register."""

import json
from collections.abc import Iterable, Mapping

from gbe.store.database import Connection


async def import_rows(
    connection: Connection,
    rows: Iterable[Mapping[str, str]],
    *,
    discovered: bool = False,
    skip_bad: bool = False,
) -> None:
    """Adds and updates aids. `discovered` only adds aids marked real, which the daemon may do."""
    entries = [{column: text for column, text in row.items() if text} for row in rows]
    function = "gbe.add_discovered_aids" if discovered else "gbe.import_aids"
    await connection.execute(f"select from {function}($1, skip_bad => $2)", json.dumps(entries), skip_bad)
