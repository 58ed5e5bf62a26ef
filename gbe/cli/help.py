"""How --help lists commands: under those who use them, and with no description cut short."""

import inspect
from collections.abc import Mapping

import click

# A name that has no module is passed over.
AUDIENCES = {
    "For duty officers": (
        "alarm",
        "fault",
        "warning",
        "position",
        "discontinue",
        "re-establish",
        "out-of-service",
        "work",
        "inspection",
    ),
    "For quality managers": (
        "report",
        "sign-off",
        "explain",
        "correct",
        "corrections",
        "discontinuations",
        "reliability",
        "setting",
        "sql",
    ),
    "For those who keep the register and the controllers": (
        "register",
        "imports",
        "leading-line",
        "heard",
        "command",
        "firmware",
    ),
    "For those who run GBE": (
        "demo",
        "serve",
        "console",
        "router",
        "telemetry",
        "notify",
        "check",
        "replay",
        "db",
        "user",
        "token",
    ),
}
_UNGROUPED = "Other commands"


def describe_in_full(command: click.Command) -> None:
    """Lists show its whole first paragraph, which click would cut to one line."""
    if command.short_help is None:
        command.short_help = " ".join(inspect.cleandoc(command.help or "").partition("\n\n")[0].split())


def list_by_audience(formatter: click.HelpFormatter, commands: Mapping[str, click.Command]) -> None:
    descriptions = {
        name: command.get_short_help_str() for name, command in commands.items() if not command.hidden
    }
    # One column of names for all groups.
    width = max(map(len, descriptions))
    for heading, names in (*AUDIENCES.items(), (_UNGROUPED, tuple(descriptions))):
        if rows := [(name.ljust(width), descriptions.pop(name)) for name in names if name in descriptions]:
            with formatter.section(heading):
                formatter.write_dl(rows)
