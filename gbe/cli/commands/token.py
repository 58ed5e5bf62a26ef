"""gbe token"""

from collections.abc import Sequence
from datetime import UTC, datetime

import click

from gbe.cli.output import Output, table_options
from gbe.cli.own_aids import own_aids_options, tell_limits
from gbe.cli.running import asynchronous, connected
from gbe.cli.spans import duration
from gbe.runtime.clock import parse_moment
from gbe.store.api_tokens import TOKEN_ROLES, add_token, list_tokens, revoke_token
from gbe.store.connection import Connection, stored_zone


@click.group("token")
def command() -> None:
    """Keep the tokens with which programs use the API."""


async def _expiry(connection: Connection, text: str | None) -> datetime | None:
    if text is None:
        return None
    if "-" in text:
        return parse_moment(text, await stored_zone(connection))
    return datetime.now(UTC) + duration(text)


@command.command()
@click.argument("name")
@click.option("--role", type=click.Choice(TOKEN_ROLES), default="reader", show_default=True)
@click.option(
    "--expires",
    metavar="WHEN",
    help="A date or a time, or a duration from now such as 90d. Never by default.",
)
@own_aids_options
@asynchronous
async def add(
    name: str,
    role: str,
    expires: str | None = None,
    districts: Sequence[str] = (),
    owners: Sequence[str] = (),
) -> None:
    """Make a token, and print it. It cannot be shown again."""
    async with connected() as connection:
        expires_at = await _expiry(connection, expires)
        token = await add_token(
            connection, name, role, expires_at=expires_at, districts=districts, owners=owners
        )
        click.echo(f"Added the token {name} as {role}. Copy it now: it cannot be shown again.", err=True)
        await tell_limits(connection, districts, owners)
    click.echo(token)


@command.command("list")
@click.option("--all", "with_revoked", is_flag=True, help="Revoked ones too.")
@table_options
@asynchronous
async def show(with_revoked: bool, output: Output) -> None:
    """List the tokens' names and roles, when each was last used, and when it expires."""
    async with connected() as connection:
        output.show(await list_tokens(connection, with_revoked=with_revoked))


@command.command()
@click.argument("name")
@asynchronous
async def revoke(name: str) -> None:
    """End a token at once. Its name stays in the trails."""
    async with connected() as connection:
        await revoke_token(connection, name)
    click.echo(f"Revoked the token {name}.")
