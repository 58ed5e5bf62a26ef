"""How the console is wired, started and stopped."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

import structlog
from aiohttp import web

from gbe.console import public_feed
from gbe.console.api.serving import api_routes, json_errors
from gbe.console.frame.page import Page
from gbe.console.frame.pool import Pool
from gbe.console.frame.site import STATIC, Site
from gbe.console.frame.templating import load_templates
from gbe.console.pages import find_pages
from gbe.console.sign_in import guard
from gbe.console.sign_in.signing_in import SigningIn
from gbe.runtime.http_port import runner_for, serving_http
from gbe.runtime.network import server_tls
from gbe.runtime.tasks import Tasks, wait_for_event
from gbe.settings import Settings
from gbe.settings.base import Address
from gbe.store.connection import explain
from gbe.store.database import Database
from gbe.tracking.readiness import get_ready
from gbe.tracking.recomputing import recompute

log = structlog.get_logger()

_CONNECTIONS = 6
_SIDE_CONNECTIONS = 2
_LOOK_EVERY_S = 300
_SHUTDOWN_S = 1


class Console(NamedTuple):
    address: Address
    url: str


def _caching(path: str) -> str:
    if path.startswith(public_feed.ROOT):
        return public_feed.CACHE_CONTROL
    return "max-age=604800" if path.startswith("/static/") else "no-store"


def _application(site: Site, pages: list[Page]) -> web.Application:
    app = web.Application(
        middlewares=[guard.error_pages(site), json_errors], client_max_size=guard.LARGEST_REQUEST_MB * 2**20
    )
    app.add_routes([*SigningIn(site).routes(), *api_routes(site), web.static("/static", STATIC)])
    app.add_routes(public_feed.PublicFeed(site).routes())
    for page in pages:
        for path, route in page.routes.items():
            handler = guard.guarded(site, page, route)
            app.add_routes([web.get(path, handler), web.post(path, handler)])
    headers = guard.security_headers(site.settings.console)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(headers)
        response.headers["Cache-Control"] = _caching(request.path) if response.status < 400 else "no-store"

    app.on_response_prepare.append(add_headers)
    return app


async def _is_behind(site: Site) -> bool:
    async with site.pool.connection() as connection:
        return await get_ready(connection, site.settings.alarms)


async def _keep_figures_current(site: Site, database: Database) -> None:
    """A running daemon does that by itself. Without one, the console does it if its login may.

    Logged time passes with nothing to announce it, so it does not wait to be asked.
    """
    while True:
        was_asked = site.unsettled.is_set()
        site.unsettled.clear()
        try:
            if was_asked or await _is_behind(site):
                await recompute(database)
        except Exception as error:
            # The change stays pending for the daemon, and the pages say so.
            log.warning("the figures were not worked out again", cause=explain(error))
        await wait_for_event(site.unsettled, _LOOK_EVERY_S)


@asynccontextmanager
async def running_console(settings: Settings, database: Database) -> AsyncIterator[Console]:
    """Listens on `settings.console.listen` until the block ends. The database must be prepared."""
    console = settings.console
    tls = server_tls("console", console.tls_certificate, console.tls_key)
    async with (
        Pool(database, _CONNECTIONS) as pool,
        Pool(database, _SIDE_CONNECTIONS, in_milliseconds=True) as side_pool,
        Tasks() as tasks,
    ):
        pages = find_pages()
        site = Site(settings, pages, load_templates(), pool, side_pool)
        tasks.start("recomputing", _keep_figures_current(site, database))
        runner = runner_for(_application(site, pages), _SHUTDOWN_S)
        async with serving_http(
            runner, "console.listen", console.listen, console.max_connections, tls
        ) as address:
            yield Console(address, f"{'https' if tls else 'http'}://{address}/")
