"""Progress on standard error: a bar on a terminal, and a line now and then anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

_LINE_EVERY_S = 5


@contextmanager
def progress(label: str, only_if_slow: bool = False) -> Iterator[Callable[[float, float], None]]:
    """Gives a function to call with how much is done, and of how much."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=only_if_slow) as bar:
            task = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total or None)
            bar.update(task, completed=1, total=1)
        return

    last_line_s = began_s = time.monotonic()

    def now_and_then(done: float, total: float) -> None:
        nonlocal last_line_s
        if total and time.monotonic() - last_line_s > _LINE_EVERY_S:
            last_line_s = time.monotonic()
            click.echo(f"{label}: {done / total:.0%}", err=True)

    yield now_and_then
    if last_line_s != began_s or not only_if_slow:
        click.echo(f"{label}: 100%", err=True)
