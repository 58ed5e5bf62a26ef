"""The options by which several commands choose aids."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])


def district_and_owner_options(command: _Command) -> _Command:
    """Adds --district and --owner. Each is empty unless it is given."""
    command = click.option("--owner", default="", metavar="NAME", help="Only this owner's aids.")(command)
    return click.option("--district", default="", metavar="NAME", help="Only this district's aids.")(command)
