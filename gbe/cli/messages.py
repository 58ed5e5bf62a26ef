"""Notes and warnings, which go to standard error so that a table can be piped."""

from collections.abc import Iterable

import click


def say(prefix: str, messages: Iterable[str]) -> None:
    for message in messages:
        click.echo(f"{prefix}: {message}", err=True)
