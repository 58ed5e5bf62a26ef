"""What a message tells its reader to do. A command has options to name, and a page has fields."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Messages are made deep inside each format's reader, which has no other reason to know who asked.
_is_for_a_page = ContextVar("is_for_a_page", default=False)


def advice(on_the_command_line: str, *, on_a_page: str) -> str:
    return on_a_page if _is_for_a_page.get() else on_the_command_line


@contextmanager
def advising_a_page() -> Iterator[None]:
    token = _is_for_a_page.set(True)
    try:
        yield
    finally:
        _is_for_a_page.reset(token)
