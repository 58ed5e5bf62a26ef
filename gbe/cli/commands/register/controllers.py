"""gbe register replace-controller and generate-key"""

import sys

import click

from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError


def typed_key(key: str | None) -> str | None:
    """Asks for a key given as -, which keeps it out of the shell's history and the process list."""
    if key != "-":
        return key
    typed: str = (
        click.prompt("Key", hide_input=True, err=True) if sys.stdin.isatty() else sys.stdin.readline()
    )
    if not typed.strip():
        raise UserError("no key was given on standard input")
    return typed.strip()


@click.command("replace-controller")
@click.argument("number")
@click.argument("serial")
@click.option("--key", help="The new controller's secret. - asks for it.  [default: generate and print one]")
@asynchronous
async def replace_controller(number: str, serial: str, key: str | None) -> None:
    """Give an aid another controller. The old one is refused from now on."""
    query = "select gbe.replace_controller($1, $2, $3)"
    async with connected() as connection:
        stored_key = await connection.fetchval(query, number, serial, typed_key(key))
    if key is None:
        click.echo(stored_key)


@click.command("generate-key")
@click.argument("number")
@asynchronous
async def generate_key(number: str) -> None:
    """Give an aid's controller a new key, and print it. The old key stops working."""
    async with connected() as connection:
        click.echo(await connection.fetchval("select gbe.generate_key($1)", number))
