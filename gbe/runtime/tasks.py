"""Running a long-lived process: named background tasks that are watched, and stopped in order."""

import asyncio
import signal
from collections.abc import Coroutine
from types import TracebackType
from typing import Any, Self

from gbe.errors import UserError


class TaskDied(UserError):
    """A task that should have run for ever has ended."""

    task = ""


class Tasks:
    """Tasks that run until the block ends, when they are cancelled in reverse order of starting."""

    def __init__(self) -> None:
        self._tasks: list[asyncio.Task[None]] = []

    def start(self, name: str, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(asyncio.create_task(work, name=name))

    async def watch(self, stop: asyncio.Event) -> None:
        """Returns when `stop` is set. If a task ends first, raises its UserError, or else TaskDied."""
        stopped = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait([stopped, *self._tasks], return_when=asyncio.FIRST_COMPLETED)
        finally:
            stopped.cancel()
        for task in self._tasks:
            if task.done():
                error = None if task.cancelled() else task.exception()
                if isinstance(error, UserError):  # this includes the TaskDied of a task that watches others
                    raise error
                if error is not None or not stop.is_set():
                    death = TaskDied(f"the task '{task.get_name()}' ended: {error!r}")
                    death.task = task.get_name()
                    raise death from error

    async def stop(self) -> None:
        while self._tasks:
            self._tasks[-1].cancel()
            await asyncio.wait(self._tasks[-1:])
            if not (task := self._tasks.pop()).cancelled():
                task.exception()  # or asyncio would log what `watch` has already raised

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        await self.stop()


def stop_on_signals() -> asyncio.Event:
    """An event that SIGTERM, SIGHUP and Ctrl-C set, in place of ending the process."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def wait_for_event(event: asyncio.Event, timeout_s: float) -> bool:
    """Whether the event was set within the time."""
    try:
        async with asyncio.timeout(timeout_s):
            return await event.wait()
    except TimeoutError:
        return False
