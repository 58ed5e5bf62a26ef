"""gbe warning"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

import click
from asyncpg import Record

from gbe.broadcast import warning_lists, warning_record
from gbe.broadcast.s100.export import FORMATS, export
from gbe.broadcast.warning_draft import HOW_TO_USE, draft_warning
from gbe.broadcast.warning_record import Sent
from gbe.cli.messages import say
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected, current_settings
from gbe.errors import UserError
from gbe.runtime.tables import Table, named
from gbe.store.connection import Connection
from gbe.store.listing import check_number

Command = Callable[..., None]

_ID = click.IntRange(1, warning_lists.LARGEST_ID)
_BRIEF = ("reference", "state", "number", "name", "issued_at", "troubles", "cancels", "cancelled_by")
# Several words, so that LOCAL 12/26 needs no quotes.
_which_warning = click.argument("words", metavar="WARNING", nargs=-1, required=True)
_text_file = click.option(
    "--text-file",
    type=click.File(encoding="utf-8-sig"),
    help="Read the text from this file, or from - for the input.",
)


def _sent_options(command: Command) -> Command:
    for option in reversed(
        [
            click.option(
                "--series", help="Such as LOCAL.  [default: the earlier warning's, or warnings.series]"
            ),
            click.option("--warning-number", metavar="N/YY", help="Such as 12/26.  [default: the next]"),
            click.option("--text", help="What was sent.  [default: the draft]"),
            _text_file,
            click.option("--at", metavar="TIME", help="When it was sent.  [default: now]"),
            click.option("--sea-area", help="Fills the draft's blank.  [default: warnings.sea_area]"),
            click.option("--chart", help="Fills the draft's blank."),
            click.option("--comment", help="A remark for the trail. It is never published."),
        ]
    ):
        command = option(command)
    return command


def _cover_options(command: Command) -> Command:
    for name in ("alarm", "fault"):
        help_text = f"Cover this {name}, and not all of the aid's trouble. It can be repeated."
        command = click.option(
            f"--{name}", f"{name}_ids", type=_ID, metavar="ID", multiple=True, help=help_text
        )(command)
    return command


def _text(text: str | None, text_file: TextIO | None) -> str | None:
    if text is not None and text_file is not None:
        raise click.UsageError("give --text or --text-file, not both")
    try:
        text = text_file.read() if text_file else text
    except UnicodeError:
        raise UserError("--text-file: it is not UTF-8 text") from None
    if text is not None and not text.strip():
        raise UserError("the text is empty")
    return text


def _sent(text: str | None, text_file: TextIO | None, **options: Any) -> Sent:
    return Sent(_text(text, text_file), **options)


async def _show(connection: Connection, message: Record) -> None:
    say("Recorded", [f"{message['reference']}, for aid {message['number']}: {message['state']}"])
    say("Note", await warning_record.notes_on(connection, message))
    click.echo(message["text"])


@click.group("warning")
def command() -> None:
    """Draft, record and export navigational warnings, which a person sends.

    A WARNING is named as LOCAL 12/26, as 12/26, or by the number of an aid that has one in force.
    """


@command.command()
@click.argument("number")
@click.option("--cancellation", is_flag=True, help="Draft the cancellation even if the trouble is not over.")
@asynchronous
async def draft(number: str, cancellation: bool) -> None:
    """Print a warning for what is wrong with an aid now or, once that is over, its cancellation."""
    async with connected() as connection:
        drafted = await draft_warning(connection, number)
    say("Note", drafted.notes)
    if text := drafted.cancellation if cancellation or drafted.cancel_now else drafted.warning:
        say("Note", [HOW_TO_USE])
        click.echo(text)


@command.command()
@click.argument("number")
@_sent_options
@_cover_options
@asynchronous
async def issue(number: str, **options: Any) -> None:
    """Record that a warning was sent for an aid, and print it."""
    sent, settings = _sent(**options), current_settings().warnings
    sent = sent._replace(series=sent.series or settings.series, sea_area=sent.sea_area or settings.sea_area)
    async with connected() as connection:
        await _show(connection, await warning_record.issue_warning(connection, number, sent))


@command.command()
@_which_warning
@_sent_options
@_cover_options
@asynchronous
async def replace(words: tuple[str, ...], **options: Any) -> None:
    """Record that a new warning was sent in place of one in force."""
    async with connected() as connection:
        earlier = await warning_lists.warning_named(connection, " ".join(words), options["series"])
        await _show(connection, await warning_record.replace_warning(connection, earlier, _sent(**options)))


@command.command()
@_which_warning
@_sent_options
@asynchronous
async def cancel(words: tuple[str, ...], **options: Any) -> None:
    """Record that a cancellation was sent. It has a number of its own."""
    async with connected() as connection:
        earlier = await warning_lists.warning_named(connection, " ".join(words), options["series"])
        await _show(connection, await warning_record.cancel_warning(connection, earlier, _sent(**options)))


@command.command()
@_which_warning
@click.option("--series", help="The series that it was really sent in.")
@click.option("--warning-number", metavar="N/YY", help="The number that it was really sent under.")
@click.option(
    "--aid", "number", metavar="NUMBER", help="The aid that it was really for. This needs its text."
)
@click.option("--text", help="What was really sent.")
@_text_file
@click.option("--at", "issued_at", metavar="TIME", help="When it was really sent.")
@click.option("--sea-area", help="Its sea area.")
@click.option(
    "--fault", "fault_ids", type=_ID, metavar="ID", multiple=True, help="A fault that it really covers."
)
@click.option("--restore", is_flag=True, help="It was withdrawn by mistake.")
@click.option("--comment", required=True, help="Why, for the trail.")
@asynchronous
async def correct(
    words: tuple[str, ...],
    text: str | None,
    text_file: TextIO | None,
    restore: bool,
    comment: str,
    **given: Any,
) -> None:
    """Put right a slip in the record. To tell ships something else, replace the warning."""
    given |= {"text": _text(text, text_file), "withdrawn": False if restore else None}
    columns = {name: value for name, value in given.items() if value not in (None, ())}
    async with connected() as connection:
        warning = await warning_lists.warning_named(connection, " ".join(words))
        await _show(
            connection, await warning_record.correct_warning(connection, warning["id"], columns, comment)
        )


@command.command()
@_which_warning
@click.option("--comment", required=True, help="Why, for the trail.")
@asynchronous
async def withdraw(words: tuple[str, ...], comment: str) -> None:
    """Take back an entry whose message was never sent. One that was sent must be cancelled."""
    async with connected() as connection:
        warning = await warning_lists.warning_named(connection, " ".join(words))
        await warning_record.correct_warning(connection, warning["id"], {"withdrawn": True}, comment)
    click.echo(f"{warning['reference']} is withdrawn.")


@command.command("list")
@click.argument("number", default="")
@click.option("--series", default="", help="Only this series.")
@click.option("--in-force", is_flag=True, help="Only those in force.")
@table_options
@asynchronous
async def list_warnings(number: str, series: str, in_force: bool, output: Output) -> None:
    """List the warnings and cancellations of one aid or of all, those in force first."""
    async with connected() as connection:
        await check_number(connection, number or None)
        table = await warning_lists.matching_warnings(connection, number, series, "in force" * in_force)
    if output.format == "table":
        table = Table(_BRIEF, [[row[column] for column in _BRIEF] for row in named(table)], table.zone)
    output.show(table)


@command.command()
@table_options
@asynchronous
async def due(output: Output) -> None:
    """List trouble that has no warning, and warnings whose trouble has ended or changed."""
    async with connected() as connection:
        output.show(await warning_lists.due_table(connection))


@command.command()
@click.argument("words", metavar="[WARNING]", nargs=-1)
@click.option("--number", default="", metavar="NUMBER", help="Only this aid's warnings.")
@table_options
@asynchronous
async def trail(words: tuple[str, ...], number: str, output: Output) -> None:
    """Show who recorded and corrected what, newest first."""
    async with connected() as connection:
        await check_number(connection, number or None)
        warning_id = (await warning_lists.warning_named(connection, " ".join(words)))["id"] if words else None
        output.show(await warning_lists.trail(connection, warning_id, number))


@command.command("export")
@click.option(
    "--format",
    "format_name",
    type=click.Choice(FORMATS, case_sensitive=False),
    required=True,
    help="s124 for the warnings, or s125 for the status of the aids.",
)
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder to write into. It is made if need be.",
)
@asynchronous
async def export_datasets(format_name: str, folder: Path) -> None:
    """Write datasets in the IHO's format S-124 or S-125."""
    settings = current_settings().warnings
    async with connected() as connection:
        files, notes = await export(connection, format_name, settings)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            # A program that watches the folder must never find half a file.
            unfinished = folder / f".{name}.part"
            unfinished.write_bytes(content)
            click.echo(unfinished.replace(folder / name))
    except OSError as error:
        raise UserError(f"cannot write into {folder}: {error.strerror}") from None
    earlier = sorted(path.name for path in folder.glob(f"{format_name[1:]}{settings.producer_code}*"))
    say("Note", notes)
    say("Warning", (f"{name} is no part of this export: remove it" for name in earlier if name not in files))
