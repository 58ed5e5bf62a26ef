"""gbe register add, change and retire"""

from collections.abc import Callable, Mapping, Sequence

import click

from gbe.cli.commands.register.controllers import typed_key
from gbe.cli.dry_runs import dry_run_option, figures_moved_by, make_or_preview
from gbe.cli.messages import say
from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError
from gbe.register.cells import ENTRY_COLUMNS
from gbe.register.history import causes_in_words, moved_in_words, typed_moment
from gbe.register.importing import Expect, days_out_of_reach, save_aid
from gbe.register.reading import clearable
from gbe.tables.plan import Outcome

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


def column_options(columns: Sequence[str]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        for column in reversed(columns):
            function = click.option(_flag(column), help=_COLUMN_HELP.get(column))(function)
        return function

    return decorate


clear_option = click.option(
    "--clear", multiple=True, metavar="COLUMN", help="Empty a column, or restore its default."
)
_comment_option = click.option("--comment", default="", help="Why, for the trail.")


def _at_option(meaning: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option("--at", metavar="TIME", help=f"{meaning}, past or planned, in ISO 8601.")


def typed_fields(given: Mapping[str, str | None], clear: Sequence[str] = ()) -> dict[str, str | None]:
    """The columns that the options set, and None for those that they clear."""
    fields: dict[str, str | None] = {}
    for column, value in given.items():
        if value is not None and not value.strip():
            # Most often a script's unset variable.
            raise UserError(
                f"{_flag(column)} is empty. To clear it, use: gbe register change --clear {column}"
            )
        if value is not None:
            fields[column] = typed_key(value) if column == "key" else value
    cleared = clearable(clear)
    if both := fields.keys() & cleared:
        raise UserError(f"{both.pop()} is both set and cleared")
    return fields | dict.fromkeys(cleared)


async def _save(
    fields: Mapping[str, str | None],
    expect: Expect,
    at: str | None,
    dry_run: bool,
    comment: str = "",
    from_start: bool = False,
    done: str | None = None,
) -> None:
    async with connected() as connection:

        async def save() -> Outcome:
            outcome = await save_aid(
                connection, fields, expect, from_start=from_start, at=at, comment=comment
            )
            if outcome.problems:
                raise UserError(causes_in_words(outcome.problems))
            return outcome

        async def save_and_warn() -> str:
            outcome = await save()
            if outcome.action == "change" and (from_start or at):
                say("Warning", await days_out_of_reach(connection, await typed_moment(connection, at)))
            say("Warning", (f"{column}: {text}" for column, text in outcome.warnings.items()))
            words = done or {"add": "added", "change": "changed"}.get(outcome.action, "is unchanged")
            return f"Aid {outcome.number} {words}"

        # These two have no history, so a change to one moves past figures although no past time was given.
        if expect == "existing" and fields.keys() & {"logged_since", "established"} and not dry_run:
            moved = moved_in_words(await figures_moved_by(connection, save))
            say("Warning", (f"this moves {line}" for line in moved))
        await make_or_preview(connection, save_and_warn, dry_run)


@click.command("add")
@click.argument("number")
@column_options(ENTRY_COLUMNS[1:])
@_at_option("When it is established")
@dry_run_option
@asynchronous
async def add(number: str, at: str | None, dry_run: bool, **columns: str | None) -> None:
    """Add one aid. It needs at least --latitude and --longitude."""
    await _save({"number": number} | typed_fields(columns), "new", at, dry_run)


@click.command("change")
@click.argument("number")
@column_options(ENTRY_COLUMNS[1:])
@clear_option
@_at_option("From when the change holds")
@click.option(
    "--from-start", is_flag=True, help="Correct all of its past too, and work the figures out again."
)
@_comment_option
@dry_run_option
@asynchronous
async def change(
    number: str,
    clear: tuple[str, ...],
    at: str | None,
    from_start: bool,
    comment: str,
    dry_run: bool,
    **columns: str | None,
) -> None:
    """Change some columns of one aid: from now on, from a given time, or from its start."""
    if not (fields := typed_fields(columns, clear)):
        raise click.UsageError("name at least one column to change")
    await _save({"number": number} | fields, "existing", at, dry_run, comment, from_start)


@click.command("retire")
@click.argument("number")
@_at_option("When it is withdrawn")
@_comment_option
@dry_run_option
@asynchronous
async def retire(number: str, at: str | None, comment: str, dry_run: bool) -> None:
    """Withdraw an aid for good, now or at a given time. Its figures stay."""
    done = f"is retired as of {at}" if at else "is retired"
    await _save({"number": number, "retired": "yes"}, "existing", at, dry_run, comment, done=done)
