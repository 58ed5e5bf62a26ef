"""Whether alarms reach those who are to be told, and the button that sends each of them a test."""

from collections.abc import Sequence

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.notify import destinations

page = Page("Notifications", "/system/notifications", place=20, under="/system")


async def _render(visit: Visit, trials: Sequence[destinations.Trial] = ()) -> web.Response:
    return visit.render(
        "notifications.html",
        trials=trials,
        undelivered=await destinations.undelivered(visit.db),
        messages=await destinations.latest_undelivered(visit.db),
    )


@page.view()
async def show(visit: Visit) -> web.Response:
    return await _render(visit)


@page.action("test", role="operator")
async def send_test(visit: Visit) -> Done:
    trials = await destinations.send_tests(visit.site.settings.notify, visit.situation.zone)
    return Done("The test messages were sent earlier.", page=(await _render(visit, trials)).text)
