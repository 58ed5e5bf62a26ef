"""Showing a page whose filter holds a typo, with the filter as it was typed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from aiohttp import web

from gbe.console.frame.page import View
from gbe.console.frame.visit import REFUSALS, Fields, Visit


def _suspects(query: Fields, cause: str) -> Iterator[list[str]]:
    """The parameters to try leaving out, the likeliest first. Few, since each try draws the page."""
    given = [name for name, value in query.items() if value]
    named = [name for name in given if query[name].strip() in cause or name in cause.split()]
    # These two say what the page is about, unless the cause itself points at them.
    filters = [name for name in given if name not in ("number", "id")]
    longest = sorted(named, key=lambda name: -len(query[name]))[:1]
    tried = []
    for names in (longest, named, filters):
        if names and names not in tried:
            tried.append(names)
            yield names


async def without_the_typo(visit: Visit, view: View, cause: str) -> web.Response | None:
    """The view without the parameters that it refused, which it says. None if it cannot be shown that way either."""
    if visit.query["format"]:
        return None
    for names in _suspects(visit.query, cause):
        attempt = replace(
            visit,
            query=Fields({name: value for name, value in visit.query.items() if name not in names}),
            typed_query=Fields({name: value for name, value in visit.query.items() if name != "page"}),
            problem=f"{cause.removesuffix('.')}. The page below takes no account of: {', '.join(names)}",
        )
        with suppress(*REFUSALS):
            async with visit.db.transaction(isolation="repeatable_read", readonly=True):
                response = await view(attempt)
            if response.status == 200 and response.content_type == "text/html":
                return response
    return None
