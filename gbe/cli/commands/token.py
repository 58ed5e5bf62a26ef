"""gbe token"""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.store.api_tokens import TOKEN_ROLES, add_token, list_tokens, revoke_token


@click.group("token")
def command() -> None:
    """Keep the tokens with which programs use the API."""


@command.command()
@click.argument("name")
@click.option("--role", type=click.Choice(TOKEN_ROLES), default="reader", show_default=True)
@asynchronous
async def add(name: str, role: str) -> None:
    """Make a token, and print it. It cannot be shown again."""
    async with connected() as connection:
        token = await add_token(connection, name, role)
    click.echo(f"Added the token {name} as {role}. Copy it now: it cannot be shown again.", err=True)
    click.echo(token)


@command.command("list")
@click.option("--all", "with_revoked", is_flag=True, help="Revoked ones too.")
@table_options
@asynchronous
async def show(with_revoked: bool, output: Output) -> None:
    """List the tokens' names and roles, and when each was last used."""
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
