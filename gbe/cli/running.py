"""What commands share: the settings, an event loop, and a database connection."""

import asyncio
import functools
import os
import sys
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec

import click

from gbe.cli.progress import progress
from gbe.settings import Settings
from gbe.settings.loading import load_settings

if TYPE_CHECKING:
    from gbe.store.connection import Connection
    from gbe.store.database import Database

P = ParamSpec("P")

CONFIG_PATH = "gbe.config_path"


def current_settings() -> Settings:
    path = click.get_current_context().meta.get(CONFIG_PATH) or os.environ.get("GBE_CONFIG")
    return load_settings(Path(path) if path else None)


def asynchronous(command: Callable[P, Coroutine[Any, Any, None]]) -> Callable[P, None]:
    """Runs an `async def` command on an event loop, with logging set up."""

    @functools.wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        from gbe.runtime import logs

        logs.configure(current_settings().log)
        with asyncio.Runner(loop_factory=_new_event_loop) as runner:
            runner.run(command(*args, **kwargs))

    return run


def _new_event_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        return asyncio.new_event_loop()
    import uvloop

    return uvloop.new_event_loop()


@asynccontextmanager
async def opened_database(recompute_after: bool = True) -> AsyncIterator["Database"]:
    """The user's database, set up and current. Its errors come out as messages.

    Whatever the command changes of the past is in the figures when the block ends.
    """
    from gbe.store.database import open_database
    from gbe.tracking.readiness import get_ready, has_changed_figures, latest_change

    settings = current_settings()
    async with open_database(settings.time_zone) as database:
        async with database.connection() as connection:
            is_behind, before = await get_ready(connection, settings.alarms), await latest_change(connection)
        if is_behind:
            await _recompute(database)
        yield database
        if recompute_after:
            async with database.connection() as connection:
                is_behind = await has_changed_figures(connection, after=before)
            if is_behind:
                await _recompute(database)


async def _recompute(database: "Database") -> None:
    from gbe.runtime.garbage import collect_seldom
    from gbe.tracking.recomputing import recompute  # seldom needed, and slow to load

    collect_seldom()
    with progress("Accounting", only_if_slow=True) as advance:
        await recompute(database, advance)


@asynccontextmanager
async def connected() -> AsyncIterator["Connection"]:
    async with opened_database() as database, database.connection() as connection:
        yield connection
