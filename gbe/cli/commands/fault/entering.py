"""gbe fault add, end, change and withdraw"""

from collections.abc import Callable

import click

from gbe.cli.corrected_days import ask_about_corrections
from gbe.cli.messages import say
from gbe.cli.running import asynchronous, connected
from gbe.faults import entering, listing
from gbe.faults.kinds import KINDS
from gbe.store.connection import Connection

_fault_id = click.argument("fault_id", metavar="ID", type=click.IntRange(1, entering.LARGEST_ID))


def _fault_options(default: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        for name, metavar, help_ in [
            ("--source", "TEXT", "Who reported it."),
            ("--last-seen-working", "TIME", "From then until it began, the aid counts as not known."),
            ("--reported", "TIME", f"When you heard of it.{default}"),
            ("--ended", "TIME", "When it was put right."),
            ("--began", "TIME", f"When it began, or was first seen.{default}"),
        ]:
            function = click.option(name, metavar=metavar, help=help_)(function)
        return function

    return decorate


async def _confirm(connection: Connection, fault_id: int, done: str) -> None:
    fault = await listing.get_fault(connection, fault_id)
    click.echo(f"Fault {fault_id} {done}: aid {fault['number']}, {fault['kind']}")
    say("Note", await listing.notes_on(connection, fault_id))
    await ask_about_corrections(connection, fault_id)


@click.command(epilog=f"KIND is one of: {', '.join(KINDS)}.")
@click.argument("number")
@click.argument("kind")
@_fault_options("  [default: now]")
@click.option("--comment", required=True, help="What was reported.")
@asynchronous
async def add(number: str, kind: str, comment: str, **details: str | None) -> None:
    """Enter a fault of an aid. It overrides the aid's telemetry."""
    async with connected() as connection:
        fault_id = await entering.add_fault(connection, number, kind, comment, **details)
        await _confirm(connection, fault_id, "is entered")


@click.command()
@_fault_id
@click.option("--ended", "--at", metavar="TIME", help="When it was put right.  [default: now]")
@click.option("--comment", required=True, help="What was done.")
@asynchronous
async def end(fault_id: int, ended: str | None, comment: str) -> None:
    """Record that a fault has been put right."""
    async with connected() as connection:
        await entering.end_fault(connection, fault_id, comment, at=ended)
        await _confirm(connection, fault_id, "has ended")


@click.command()
@_fault_id
@click.option("--number", metavar="NUMBER", help="The aid that it really belongs to.")
@click.option("--kind", metavar="KIND")
@_fault_options("")
@click.option("--description", metavar="TEXT", help="Replaces the comment that it was entered with.")
@click.option("--restore", is_flag=True, help="It was withdrawn by mistake.")
@click.option("--comment", required=True, help="Why it is changed.")
@asynchronous
async def change(
    fault_id: int, comment: str, description: str | None, restore: bool, **details: str | None
) -> None:
    """Correct a fault.

    An empty value clears a column, so --ended '' reopens the fault.
    """
    given = details | {"comment": description, "withdrawn": False if restore else None}
    columns = {column: value for column, value in given.items() if value is not None}
    if not columns:
        raise click.UsageError("give something to change, such as --began or --kind")
    async with connected() as connection:
        await entering.change_fault(connection, fault_id, columns, comment)
        await _confirm(connection, fault_id, "is changed")


@click.command()
@_fault_id
@click.option("--comment", required=True, help="How it proved false.")
@asynchronous
async def withdraw(fault_id: int, comment: str) -> None:
    """Mark a fault as a false alarm, which counts for nothing."""
    async with connected() as connection:
        await entering.withdraw_fault(connection, fault_id, comment)
        await _confirm(connection, fault_id, "is withdrawn")
