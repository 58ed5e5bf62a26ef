"""Pausing the garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """For making a mass of objects that all stay. Searching them for garbage takes a third of the time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
