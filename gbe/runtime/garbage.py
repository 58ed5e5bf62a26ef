"""Keeping the garbage collector from slowing GBE down."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@contextmanager
def collector_paused() -> Iterator[None]:
    """Turns the collector off while many lasting objects are made, which saves a third of the time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def tune_collector_for_serving() -> None:
    """Hides what is loaded from the collector, and runs it less often, so that it cannot stall the event loop."""
    gc.freeze()
    collect_seldom()


def collect_seldom() -> None:
    gc.set_threshold(max(gc.get_threshold()[0], _OBJECTS_BETWEEN_COLLECTIONS))
