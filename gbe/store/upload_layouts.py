"""The choices that were made for uploaded files, by their headings, to offer for the next file like them."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from gbe.store.connection import Connection

# Of all the headings that either of two files has, the share that both must have.
_LEAST_IN_COMMON = 0.75


class Layout(NamedTuple):
    headings: Sequence[str]
    # The upload form's fields, by name.
    choices: Mapping[str, str]
    file_name: str
    author: str
    at: datetime


async def remember_layout(
    connection: Connection, kind: str, headings: Sequence[str], choices: Mapping[str, str], file_name: str
) -> None:
    """Replaces what was kept for the same headings. No choices leave nothing to offer."""
    query = "select gbe_store.remember_upload_layout($1, $2, $3, $4)"
    await connection.execute(query, kind, headings, json.dumps(choices), file_name)


async def similar_layouts(connection: Connection, kind: str, headings: Sequence[str]) -> list[Layout]:
    """The most alike first, and then the newest."""
    stored = await connection.fetch(
        "select headings, choices, file_name, author, at from gbe_store.upload_layout "
        "where kind = $1 and headings && $2 order by at desc",
        kind,
        headings,
    )

    def in_common(layout: Layout) -> float:
        return len({*layout.headings} & {*headings}) / len({*layout.headings, *headings})

    layouts = [Layout(names, json.loads(choices), *rest) for names, choices, *rest in stored]
    return sorted((one for one in layouts if in_common(one) >= _LEAST_IN_COMMON), key=in_common, reverse=True)
