"""A form's second button, which shows the figures that its change would move and stores nothing."""

from collections.abc import Awaitable, Callable

from aiohttp import web

from gbe.console.frame.page import Done
from gbe.console.frame.visit import Visit
from gbe.runtime.tables import named
from gbe.tracking.previewing import moved_figures


async def done_or_previewed(
    visit: Visit, change: Callable[[], Awaitable[Done]], draw: Callable[..., Awaitable[web.Response]]
) -> Done | web.Response:
    """`draw` shows the form again, and takes the rows of previews.html as `moved`."""
    if visit.form["button"] != "preview":
        return await change()
    return await draw(visit, moved=named(await moved_figures(visit.db, change)))
