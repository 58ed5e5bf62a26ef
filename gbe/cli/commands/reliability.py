"""gbe reliability"""

import click

from gbe.cli.reliability.failures import failures, false_alarms, figures, links
from gbe.cli.reliability.models import model, passage, shore_station, system
from gbe.cli.reliability.repairs import budget, causes, integrity, milestone, repairs

_COMMANDS = [
    figures,
    failures,
    causes,
    links,
    repairs,
    milestone,
    budget,
    integrity,
    false_alarms,
    passage,
    model,
    system,
    shore_station,
]


class _FiguresByDefault(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        first = (
            args[2:3] if args[:1] == ["--config"] else [a for a in args if not a.startswith("--config=")][:1]
        )
        named = first and first[0] in (*self.commands, *ctx.help_option_names)
        return super().parse_args(ctx, args if named else ["figures", *args])


@click.group("reliability", cls=_FiguresByDefault, commands=_COMMANDS)
def command() -> None:
    """Show why aids and links fail, and what to change. With no COMMAND, it shows the figures."""
