"""Keeping the garbage collector out of the way."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@contextmanager
def collector_paused() -> Iterator[None]:
    """For making a mass of objects that all stay. Searching them for garbage takes a third of the time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def settle_in_for_serving() -> None:
    """Walking all that is loaded would stall the event loop, and so would searching each request that waits."""
    gc.freeze()
    gc.set_threshold(max(gc.get_threshold()[0], _OBJECTS_BETWEEN_COLLECTIONS))
