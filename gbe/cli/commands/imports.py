"""gbe imports"""

import click

from gbe.cli.messages import say
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.runtime.tables import Table, named
from gbe.store import imports

_BRIEF = ("id", "at", "author", "kind", "file_name", "open_at", "added", "changed", "skipped", "undone_at")


@click.group("imports")
def command() -> None:
    """List the files that were imported, and undo an import."""


@command.command("list")
@table_options
@asynchronous
async def list_imports(output: Output) -> None:
    """List every import, newest first. The formats other than table also have each file's digest."""
    async with connected() as connection:
        table = await imports.list_imports(connection)
    if output.format == "table":
        table = Table(_BRIEF, [[row[column] for column in _BRIEF] for row in named(table)], table.zone)
    output.show(table)


@command.command()
@click.argument("import_id", metavar="ID", type=click.IntRange(1, imports.LARGEST_ID))
@click.option("--comment", required=True, help="Why, for the trail.")
@asynchronous
async def undo(import_id: int, comment: str) -> None:
    """Put back all that an import changed. It is refused if something later rests on the import."""
    async with connected() as connection:
        notes = await imports.undo_import(connection, import_id, comment)
        undone = await imports.get_import(connection, import_id)
    click.echo(f"Import {import_id}, of {undone['file_name']}, is undone")
    say("Note", notes)
