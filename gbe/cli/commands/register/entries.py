"""gbe register add, change and retire"""

from collections.abc import Callable, Iterable, Mapping

import click

from gbe.cli.commands.register.controllers import typed_key
from gbe.cli.messages import say
from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError
from gbe.register.cells import ENTRY_COLUMNS
from gbe.register.importing import Expect, days_out_of_reach, save_aid
from gbe.register.reading import clearable

_COLUMN_HELP = {
    "name": "[default: its number]",
    "latitude": 'Such as 59.656923 or "59 39.4154 N".',
    "longitude": "Such as -74.07679 or 074-04-36.444W.",
    "floating": "yes or no.  [default: no]",
    "light": "night, always or none.  [default: night]",
    "flashers": "Such as 1, 1|2 or 1|2+3.  [default: 1]",
    "heel_sensor": "yes or no.  [default: yes if it floats and has a controller]",
    "interval_s": "Reporting interval.  [default: 180]",
    "guard_radius_m": "[default: 50]",
    "category": "IALA category, 1 to 3.",
    "group": "Region or fairway.",
    "serial": "Its controller.",
    "key": "The controller's secret. - asks for it.",
    "ais": "synthetic, virtual or real.",
    "aid_type": "As coded in AIS message 21.",
    "retired": "yes or no.",
    "logged_since": "The date from which its fault log is complete.",
    "racon": "yes or no.  [default: no]",
    "sound_signal": "yes or no.  [default: no]",
    "district": "The district that looks after it.",
    "owner": "Who owns it.",
    "established": "The date before which it did not exist.",
    "light_season": "The days of each year on which its light is owed, such as 04-20..11-14.  [default: all]",
    "flat_volts": "The voltage at which its battery is flat.  [default: by its usual voltage]",
    "ais_weather": "yes to broadcast its weather readings.  [default: no]",
}


def _flag(column: str) -> str:
    return "--" + column.replace("_", "-")


def _column_options(function: Callable[..., None]) -> Callable[..., None]:
    for column in reversed(ENTRY_COLUMNS[1:]):
        function = click.option(_flag(column), help=_COLUMN_HELP.get(column))(function)
    return function


async def _save(
    number: str,
    given: Mapping[str, str | None],
    clear: Iterable[str],
    expect: Expect,
    from_start: bool = False,
) -> None:
    fields: dict[str, str | None] = {"number": number}
    for column, value in given.items():
        if value is not None and not value.strip():
            # Most often a script's unset variable.
            raise UserError(
                f"{_flag(column)} is empty. To clear it, use: gbe register change --clear {column}"
            )
        if value is not None:
            fields[column] = typed_key(value) if column == "key" else value
    if both := fields.keys() & clear:
        raise UserError(f"{both.pop()} is both set and cleared")
    async with connected() as connection:
        outcome = await save_aid(connection, fields | dict.fromkeys(clear), expect, from_start=from_start)
        if from_start and outcome.changes_the_past():
            say("Warning", await days_out_of_reach(connection))
    if outcome.problems:
        raise UserError("; ".join(f"{column}: {cause}" for column, cause in outcome.problems.items()))
    say("Warning", (f"{column}: {text}" for column, text in outcome.warnings.items()))
    done = {"add": "added", "change": "changed"}.get(outcome.action, "is unchanged")
    click.echo(f"Aid {outcome.number} {done}")


@click.command("add")
@click.argument("number")
@_column_options
@asynchronous
async def add(number: str, **columns: str | None) -> None:
    """Add one aid. It needs at least --latitude and --longitude."""
    await _save(number, columns, [], "new")


@click.command("change")
@click.argument("number")
@_column_options
@click.option("--clear", multiple=True, metavar="COLUMN", help="Empty a column, or restore its default.")
@click.option(
    "--from-start", is_flag=True, help="Correct all of its past too, and work the figures out again."
)
@asynchronous
async def change(number: str, clear: tuple[str, ...], from_start: bool, **columns: str | None) -> None:
    """Change some columns of one aid, from now on or from its start."""
    if not clear and all(value is None for value in columns.values()):
        raise click.UsageError("name at least one column to change")
    await _save(number, columns, clearable(clear), "existing", from_start)


@click.command("retire")
@click.argument("number")
@asynchronous
async def retire(number: str) -> None:
    """Withdraw an aid for good. Its figures stay."""
    async with connected() as connection:
        await connection.execute("select gbe.retire_aid($1)", number)
        click.echo(f"Aid {number} is retired")
