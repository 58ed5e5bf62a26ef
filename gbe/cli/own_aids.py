"""The options that keep an account or a token to the aids of some districts or owners."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from gbe.store.connection import Connection
from gbe.store.own_aids import doubts_about, in_words

Command = TypeVar("Command", bound=Callable[..., Any])


def own_aids_options(command: Command) -> Command:
    for name in ("owner", "district"):
        words = (
            f"It may change only the aids of this {name}, and of any other district or owner that is given."
        )
        command = click.option(f"--{name}", f"{name}s", metavar="NAME", multiple=True, help=words)(command)
    return command


async def tell_limits(connection: Connection, districts: Sequence[str], owners: Sequence[str]) -> None:
    """On standard error, which leaves standard output to the token."""
    if districts or owners:
        click.echo(f"It may change only the aids of {in_words(districts, owners)}.", err=True)
    for doubt in await doubts_about(connection, districts, owners):
        click.echo(doubt, err=True)
