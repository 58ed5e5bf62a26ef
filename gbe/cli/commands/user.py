"""gbe user"""

import sys
from collections.abc import Sequence

import click

from gbe.cli.output import Output, table_options
from gbe.cli.own_aids import own_aids_options, tell_limits
from gbe.cli.running import asynchronous, connected
from gbe.console.accounts import (
    ROLES,
    add_account,
    all_accounts,
    limit_account,
    remove_account,
    set_password,
    set_role,
)


@click.group("user")
def command() -> None:
    """Keep the console's accounts."""


def _typed_password() -> str:
    """Never an argument, which the shell's history and the process list would show."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
    typed: str = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    return typed


_no_password = click.option("--no-password", is_flag=True, help="Only single sign-on can use the account.")


@command.command()
@click.argument("name")
@click.option("--role", type=click.Choice(ROLES), default="reader", show_default=True)
@_no_password
@own_aids_options
@asynchronous
async def add(
    name: str, role: str, no_password: bool, districts: Sequence[str] = (), owners: Sequence[str] = ()
) -> None:
    """Add an account. It asks for the password, or reads one line of standard input."""
    password = None if no_password else _typed_password()
    async with connected() as connection:
        async with connection.transaction():
            await add_account(connection, name, role, password)
            await limit_account(connection, name, districts, owners)
        click.echo(f"Added {name} as {role}.")
        await tell_limits(connection, districts, owners)


@command.command("list")
@table_options
@asynchronous
async def list_accounts(output: Output) -> None:
    """List the accounts."""
    async with connected() as connection:
        output.show(await all_accounts(connection))


@command.command("password")
@click.argument("name")
@_no_password
@asynchronous
async def change_password(name: str, no_password: bool) -> None:
    """Give an account a new password, and sign it out everywhere."""
    password = None if no_password else _typed_password()
    async with connected() as connection:
        await set_password(connection, name, password)
    click.echo(f"{'Removed' if no_password else 'Changed'} the password of {name}.")


@command.command("role")
@click.argument("name")
@click.argument("role", type=click.Choice(ROLES))
@asynchronous
async def change_role(name: str, role: str) -> None:
    """Give an account another role."""
    async with connected() as connection:
        await set_role(connection, name, role)
    click.echo(f"{name} now has the {role} role.")


@command.command()
@click.argument("name")
@own_aids_options
@click.option("--all-aids", is_flag=True, help="It may change every aid.")
@asynchronous
async def limit(name: str, districts: Sequence[str], owners: Sequence[str], all_aids: bool) -> None:
    """Say anew which aids an account may change."""
    if all_aids == bool(districts or owners):
        raise click.UsageError("give --district or --owner, or else --all-aids")
    async with connected() as connection:
        await limit_account(connection, name, districts, owners)
        click.echo(f"{name} may now change every aid." if all_aids else f"Limited {name}.")
        await tell_limits(connection, districts, owners)


@command.command()
@click.argument("name")
@asynchronous
async def remove(name: str) -> None:
    """Remove an account. Its name stays in the trails."""
    async with connected() as connection:
        await remove_account(connection, name)
    click.echo(f"Removed {name}.")
