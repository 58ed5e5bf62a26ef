"""gbe user"""

import sys

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.console.accounts import ROLES, add_account, all_accounts, remove_account, set_password, set_role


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
@asynchronous
async def add(name: str, role: str, no_password: bool) -> None:
    """Add an account. It asks for the password, or reads one line of standard input."""
    password = None if no_password else _typed_password()
    async with connected() as connection:
        await add_account(connection, name, role, password)
    click.echo(f"Added {name} as {role}.")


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
@asynchronous
async def remove(name: str) -> None:
    """Remove an account. Its name stays in the trails."""
    async with connected() as connection:
        await remove_account(connection, name)
    click.echo(f"Removed {name}.")
