"""The `gbe` command: finds sub-commands, and turns failures into messages."""

import gc
import importlib
import os
import pkgutil
import sys
from pathlib import Path

import click

from gbe import __version__
from gbe.cli import commands
from gbe.cli.help import describe_in_full, list_by_audience
from gbe.cli.running import CONFIG_PATH
from gbe.errors import UserError
from gbe.runtime.garbage import collector_paused


def _remember_config(context: click.Context, _option: click.Parameter, path: Path | None) -> None:
    if path is not None:
        context.meta[CONFIG_PATH] = path


def _accept_config(command: click.Command) -> None:
    """Lets --config stand before or after any sub-command."""
    if not any(option.name == "config" for option in command.params):
        command.params.append(
            click.Option(
                ["--config"],
                type=click.Path(path_type=Path),
                metavar="FILE",
                callback=_remember_config,
                expose_value=False,
                help="Settings, in TOML.  [default: $GBE_CONFIG]",
            )
        )


def _fitted_out(command: click.Command) -> click.Command:
    """Gives it and its sub-commands what every command has."""
    _accept_config(command)
    describe_in_full(command)
    if isinstance(command, click.Group):
        for child in command.commands.values():
            _fitted_out(child)
    return command


class _LazyCommands(click.Group):
    """Imports only the command that runs, which keeps `gbe check` quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        with collector_paused():
            module = importlib.import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}")
            gc.freeze()  # or the modules would be searched at exit
        return _fitted_out(module.command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        names = self.list_commands(ctx)
        list_by_audience(formatter, {name: found for name in names if (found := self.get_command(ctx, name))})


@click.group(cls=_LazyCommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gbe")
def gbe() -> None:
    """A monitoring centre for marine aids to navigation.

    GBE_DATABASE_URL names a PostgreSQL server. Without it, an embedded one lives in GBE_DATA_DIR.
    """


def main() -> None:
    try:
        _fitted_out(gbe)(prog_name="gbe")
    except UserError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(1)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again when flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
