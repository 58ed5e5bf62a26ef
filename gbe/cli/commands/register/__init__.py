"""gbe register"""

import click

from gbe.cli.commands.register.controllers import generate_key, replace_controller
from gbe.cli.commands.register.correcting import correct, trail, withdraw
from gbe.cli.commands.register.entries import add, change, retire
from gbe.cli.commands.register.exporting import export
from gbe.cli.commands.register.importing import import_
from gbe.cli.commands.register.listing import history, list_


@click.group(
    "register",
    commands=[
        import_,
        export,
        list_,
        history,
        trail,
        add,
        change,
        retire,
        correct,
        withdraw,
        replace_controller,
        generate_key,
    ],
)
def command() -> None:
    """Keep the register of aids."""
