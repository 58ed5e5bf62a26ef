"""How the router is wired: its sockets on one side, and the dispatcher on the other."""

import asyncio
import ipaddress
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

import structlog

from gbe.router.air import Moment
from gbe.router.dispatch import Dispatcher
from gbe.router.listeners import Plotters, serving
from gbe.router.snme_server import GbeConnection
from gbe.router.station_links import TcpLink, UdpLink
from gbe.router.stations import Outlet, Station
from gbe.runtime import clock
from gbe.runtime.links import stay_connected
from gbe.runtime.network import server_tls
from gbe.runtime.tasks import Tasks, wait_for_event
from gbe.settings.ais import AisRouterSettings, StationSettings
from gbe.settings.base import Address
from gbe.sources.ais.feeds import start_feed

log = structlog.get_logger()

_TICK_S = 0.1
_FIRST_CONNECTION_WAIT_S = 2


@asynccontextmanager
async def running_router(settings: AisRouterSettings) -> AsyncIterator["Router"]:
    """A router that is listening, and stops when the block ends."""
    async with AsyncExitStack() as stack:
        router = Router(settings, stack)
        await router._start()
        yield router


async def warn_if_open_to_all(settings: AisRouterSettings) -> None:
    if settings.key is not None:
        return
    bound = await asyncio.get_running_loop().getaddrinfo(settings.listen.host, None)
    if not all(ipaddress.ip_address(address[0]).is_loopback for *_, address in bound):
        log.warning(
            "ANYONE WHO REACHES THIS PORT CAN BROADCAST TO SHIPS: the router listens beyond loopback and has no "
            "key. Set ais_router.key here, and router.key in the daemon's settings",
            address=str(settings.listen),
        )


def _now() -> Moment:
    return Moment(time.monotonic(), clock.now_ms())


class Router:
    """The running router. `address` and `monitor_address` have the ports that were bound, even for port 0."""

    def __init__(self, settings: AisRouterSettings, stack: AsyncExitStack) -> None:
        self.address = settings.listen
        self._connections: dict[asyncio.StreamWriter, GbeConnection] = {}
        self.monitor_address: Address | None = None
        self._settings = settings
        self._stack = stack
        self._tasks = Tasks()
        self._stations: list[Station] = []
        self._feeds_up = {feed.name: False for feed in settings.feeds}
        self._monitor = Plotters()
        self._dispatcher = Dispatcher(settings, self._stations, self._monitor.write)

    def links(self) -> dict[str, bool]:
        """Whether each station and feed is up."""
        return {station.name: station.up for station in self._stations} | self._feeds_up

    async def watch(self, stop: asyncio.Event) -> None:
        """Returns when `stop` is set. Raises if a part of the router dies first."""
        await self._tasks.watch(stop)

    async def _start(self) -> None:
        settings, enter = self._settings, self._stack.enter_async_context
        tls = server_tls("ais_router", settings.tls_certificate, settings.tls_key)
        await enter(self._tasks)
        if not settings.stations:
            log.warning("no [[ais_router.stations]] are set, so every SNME will be refused")
        for station in settings.stations:
            await self._add_station(station)
        for feed in settings.feeds:
            on_link = partial(self._feeds_up.__setitem__, feed.name)
            await start_feed(self._tasks, feed, lambda heard: self._dispatcher.heard(heard, _now()), on_link)
        if settings.monitor:
            self.monitor_address = await enter(
                serving("ais_router.monitor", settings.monitor, self._monitor.serve)
            )
        # Wait for the first attempt to connect, or the first SNMEs would be refused for want of a station.
        connecting = [s.outlet.tried for s in self._stations if isinstance(s.outlet, TcpLink)]
        await asyncio.gather(*(wait_for_event(tried, _FIRST_CONNECTION_WAIT_S) for tried in connecting))
        self._tasks.start("router clock", self._tick())
        self.address = await enter(
            serving("ais_router.listen", settings.listen, self._serve_gbe, tls, self._has_said_nothing)
        )
        # This runs first when the router stops, while the refusals can still reach GBE.
        self._stack.callback(self._dispatcher.stop)
        log.info("router is listening", address=str(self.address), monitor=self.monitor_address)
        await warn_if_open_to_all(settings)

    async def _add_station(self, settings: StationSettings) -> None:
        def on_line(line: bytes) -> None:
            self._dispatcher.station_said(station, line, _now())

        name = f"station {settings.name}"
        outlet: Outlet
        if settings.tcp:
            outlet = link = TcpLink(settings.name, on_line)
            self._tasks.start(name, stay_connected(settings.tcp, settings.silence_timeout_s, link))
        else:
            outlet = UdpLink(on_line) if settings.udp else Plotters()
        station = Station(settings, outlet)
        self._stations.append(station)
        if isinstance(outlet, UdpLink) and settings.udp:
            await outlet.open(settings, settings.udp, self._stack)
        elif isinstance(outlet, Plotters) and settings.listen:
            await self._stack.enter_async_context(serving(name, settings.listen, outlet.serve))

    async def _serve_gbe(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = GbeConnection(
            writer,
            lambda aton, reply: self._dispatcher.submit(aton, reply, _now()),
            self.links,
            self._settings.key,
            lambda weather: self._dispatcher.submit_weather(weather, _now()),
        )
        self._connections[writer] = connection
        try:
            await connection.serve(reader)
        finally:
            del self._connections[writer]

    def _has_said_nothing(self, client: asyncio.StreamWriter) -> bool:
        return client not in self._connections or not self._connections[client].has_spoken

    async def _tick(self) -> None:
        while True:
            self._dispatcher.tick(_now())
            await asyncio.sleep(_TICK_S)
