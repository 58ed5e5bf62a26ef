"""The aid that a page is about, or the aids that its search box and menus ask for."""

import asyncpg

from gbe.console.frame.visit import NotFound, Visit
from gbe.store.listing import Search
from gbe.tracking.present_states import aid_with_state


async def find_aid(visit: Visit) -> asyncpg.Record:
    aid = await aid_with_state(visit.db, visit.query["number"])
    if aid is None:
        raise NotFound(f"there is no aid numbered {visit.query['number']!r}")
    return aid


def aid_filter(visit: Visit) -> Search:
    query = visit.query
    return Search(query["q"].strip(), query["group"], visit.category, query["district"], query["owner"])
