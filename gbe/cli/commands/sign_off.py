"""gbe sign-off"""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected, opened_database
from gbe.cli.signed_years import printable
from gbe.errors import UserError
from gbe.figures import yearly, yearly_sign_off
from gbe.figures.layout import percent
from gbe.runtime.tables import Table
from gbe.store.connection import Connection
from gbe.tracking.recomputing import recompute

_YEAR = click.IntRange(1970, 2200)
_signature_option = click.option(
    "--signature",
    metavar="ID",
    type=click.IntRange(1, 2**31 - 1),
    help="One that was replaced or withdrawn.  [default: the one in force]",
)


@click.command()
@click.argument("year", type=_YEAR, metavar="YEAR")
@click.option("--comment", default="", help="It is kept with your name. Signing again needs one.")
@click.option("--again", is_flag=True, help="Replace the signature in force, which stays on record.")
@click.option("--dry-run", is_flag=True, help="Only show the figures and the concerns.")
@click.option("--yes", "-y", is_flag=True, help="Sign without being asked.")
@asynchronous
async def sign(year: int, comment: str, again: bool, dry_run: bool, yes: bool) -> None:
    """Show a year's figures and what to know before signing them, and then sign them."""
    async with opened_database() as database, database.connection() as connection:
        await recompute(database)
        async with connection.transaction(isolation="repeatable_read", readonly=True):
            preview = await yearly_sign_off.preview(connection, year)
            if preview.obstacle:
                raise UserError(preview.obstacle)
            totals = await yearly.totals(connection, year)
        if preview.in_force and not (again or dry_run):
            raise UserError(
                f"{year} was already signed by {preview.in_force['signed_by']}. "
                "Give --again and a --comment to replace that signature"
            )
        if preview.in_force and not (comment.strip() or dry_run):
            raise click.UsageError("--again needs a --comment that says why")
        _show(totals, preview)
        if dry_run:
            click.echo("This was a dry run: nothing is signed.")
            return
        if not (yes or _agrees(f"Sign {year} off?")):
            raise UserError(f"{year} is not signed. Answer y, or give --yes")
        replaces = preview.in_force["id"] if preview.in_force else None
        signature_id = await yearly_sign_off.sign(
            connection, year, comment, replaces=replaces, fingerprint=preview.fingerprint
        )
    click.echo(f"{year} is signed off, as signature {signature_id}.")


def _show(totals: yearly.Section, preview: yearly_sign_off.Preview) -> None:
    rows = [
        (row["name"], percent(row["availability"]), percent(row["worst_case"]), row["verdict"])
        for row in totals.rows
        if row["kind"] != "group"
    ]
    Output().show(Table(("total", "overall", "worst", "verdict"), rows))
    for heading, concerns in yearly_sign_off.by_concern(preview.concerns).items():
        click.echo(f"\n{heading}: {len(concerns):,}")
        for _, number, name, what in concerns:
            aid = "" if number is None else f"{' '.join(dict.fromkeys((number, name)))}: "
            click.echo(printable(f"  {aid}{what}"))
    if not preview.concerns:
        click.echo("\nEvery aid has a figure, no fault has been open for months, and no day awaits review.")
    click.echo()


def _agrees(question: str) -> bool:
    try:
        return click.confirm(question)
    except click.Abort:  # there is nobody to answer
        click.echo()
        return False


async def _signature_id(connection: Connection, year: int, given: int | None) -> int:
    if given is None:
        return int((await yearly_sign_off.required_in_force(connection, year))["id"])
    signature = await yearly_sign_off.find_signature(connection, given)
    if signature is None or signature["year"] != year:
        raise UserError(f"{year} has no signature {given}")
    return given


@click.command("list")
@click.argument("year", type=_YEAR, metavar="[YEAR]", required=False)
@table_options
@asynchronous
async def list_signatures(year: int | None, output: Output) -> None:
    """List every signature, or those of one year."""
    async with connected() as connection:
        output.show(await yearly_sign_off.signatures(connection, year))


@click.command()
@click.argument("year", type=_YEAR, metavar="YEAR")
@_signature_option
@table_options
@asynchronous
async def figures(year: int, signature: int | None, output: Output) -> None:
    """List each figure as it was signed, beside today's."""
    async with connected() as connection:
        signature_id = await _signature_id(connection, year, signature)
        output.show(await yearly_sign_off.signed_and_today(connection, signature_id))


@click.command()
@click.argument("year", type=_YEAR, metavar="YEAR")
@_signature_option
@table_options
@asynchronous
async def changes(year: int, signature: int | None, output: Output) -> None:
    """List each change since the signature that bears on its days."""
    async with connected() as connection:
        signature_id = await _signature_id(connection, year, signature)
        output.show(await yearly_sign_off.changes_since(connection, signature_id))


@click.command()
@click.argument("signature", metavar="ID", type=click.IntRange(1, 2**31 - 1))
@click.option("--comment", required=True, help="Why.")
@asynchronous
async def withdraw(signature: int, comment: str) -> None:
    """Withdraw a signature that was made by mistake. It stays on record."""
    async with connected() as connection:
        await yearly_sign_off.withdraw(connection, signature, comment)
    click.echo(f"Signature {signature} is withdrawn.")


class _SignsByDefault(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        return super().resolve_command(ctx, ["sign", *args] if args[0].isdigit() else args)


@click.group("sign-off", cls=_SignsByDefault, commands=[sign, list_signatures, figures, changes, withdraw])
def command() -> None:
    """Sign a year's figures off, and see what has changed since.

    gbe sign-off YEAR is short for gbe sign-off sign YEAR.
    """
