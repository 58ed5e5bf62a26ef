"""The demo, live: controllers, a tracker, the daemon, the console, the router and a base station with ships."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from gbe.console.accounts import add_account
from gbe.console.service import running_console
from gbe.daemon.serve import Daemon
from gbe.demo.other_aids import TRACKERS, tracker, tracker_settings
from gbe.router.service import running_router
from gbe.runtime.clock import now_ms
from gbe.runtime.tasks import Tasks
from gbe.settings import Settings
from gbe.settings.ais import AisRouterSettings, StationSettings
from gbe.settings.base import Address
from gbe.settings.console import ConsoleSettings
from gbe.settings.daemon import ControllerSettings, HealthSettings, RouterLinkSettings, StoreSettings
from gbe.store.database import Database
from simulators.aid import Fault
from simulators.base_station import BaseStation, Ship, Transmission
from simulators.controller import Controller
from simulators.fleet import run_fleet

USER = "demo"
_ANY_PORT = Address("127.0.0.1", 0)
_BREAKS_LOOSE, _BREAKS_LOOSE_AFTER_MS = "650", 30_000


@dataclass(frozen=True)
class Present:
    console_url: str
    password: str
    health: Address
    plotter: Address | None
    tasks: Tasks


def _ships() -> list[Ship]:
    """One near the unlit buoy, one near the buoy that will drift, and one far from both."""
    return [
        Ship(276_000_001, 59.48, 24.76, speed_knots=6, course_degrees=340),
        Ship(276_000_002, 59.24, 22.22, speed_knots=10, course_degrees=80),
        Ship(276_000_003, 57.9, 23.3, speed_knots=12, course_degrees=20),
    ]


@asynccontextmanager
async def running_present(
    database: Database, fleet: dict[str, Controller], say: Callable[[str], None]
) -> AsyncIterator[Present]:
    def tell_of_warnings(sent: Transmission) -> None:
        if sent.kind != 21:
            say(f"On the air: message {sent.kind} to {sent.ship_mmsi or 'all ships'}: {sent.text}")

    fleet[_BREAKS_LOOSE].aid.faults.append(Fault("drift", now_ms() + _BREAKS_LOOSE_AFTER_MS))
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        station = await enter(BaseStation(_ships(), on_transmission=tell_of_warnings))
        tower = StationSettings("simulated", tcp=Address("127.0.0.1", station.port))
        router = await enter(
            running_router(AisRouterSettings(listen=_ANY_PORT, monitor=_ANY_PORT, stations=(tower,)))
        )
        token = secrets.token_urlsafe(16)
        settings = Settings(
            telemetry=tracker_settings(_ANY_PORT, token),
            controllers=ControllerSettings(listen=_ANY_PORT, max_connections=100),
            router=RouterLinkSettings(address=router.address),
            health=HealthSettings(listen=_ANY_PORT),
            store=StoreSettings(flush_interval_s=5),
            console=ConsoleSettings(listen=_ANY_PORT),
        )
        password = secrets.token_urlsafe(12)
        async with database.connection() as connection:
            await add_account(connection, USER, "administrator", password)
        console = await enter(running_console(settings, database))
        daemon, stop_daemon = Daemon(settings, database), asyncio.Event()
        serving = asyncio.create_task(daemon.run(stop_daemon))
        # Asked to stop rather than cancelled, so that it makes its last flush.
        stack.push_async_callback(asyncio.wait, [serving])
        stack.callback(stop_daemon.set)
        tasks = await enter(Tasks())
        tasks.start("daemon", _outcome_of(serving))
        tasks.start("router", router.watch(asyncio.Event()))
        await tasks.watch(daemon.serving)
        tasks.start("controllers", run_fleet(list(fleet.values()), "127.0.0.1", daemon.listener.address.port))
        tasks.start("tracker", tracker().run(f"http://{daemon.telemetry.port.address}/in/{TRACKERS}", token))
        yield Present(console.url, password, daemon.health.address, router.monitor_address, tasks)


async def _outcome_of(task: asyncio.Task[None]) -> None:
    await asyncio.shield(task)
