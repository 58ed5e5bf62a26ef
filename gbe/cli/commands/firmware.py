"""gbe firmware"""

import hashlib
from datetime import timedelta
from typing import BinaryIO

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.cli.spans import duration
from gbe.errors import UserError
from gbe.store.connection import fetch_table
from protocol.commands import MAX_IMAGE_BYTES

_COUNT = click.IntRange(1, 2**31 - 1)
_ROLLOUTS = """
    select id, firmware, state, stage, aids, pending, under_way, installed, failed, skipped, started_at, note
    from gbe.rollouts order by id
"""
_PROGRESS = """
    select rollout_id, number, name, trial, state, percent, changed_at, note
    from gbe.firmware_progress where rollout_id = $1 order by place
"""
_IMAGES = """
    select f.*, coalesce(c.running, 0) as running
    from gbe.firmware f
    left join (select firmware as name, count(*) as running from gbe.controllers group by 1) c using (name)
    order by uploaded_at
"""

_rollout_id = click.argument("rollout_id", metavar="ID", type=_COUNT)


@click.group("firmware")
def command() -> None:
    """Upload controller firmware and roll it out."""


@command.command()
@click.argument("name")
@click.argument("file", type=click.File("rb"))
@click.option("--sha256", metavar="HEX", help="The maker's checksum, which the file must match.")
@click.option("--controller-version", type=click.IntRange(1, 2), help="Only for controllers of this version.")
@asynchronous
async def upload(name: str, file: BinaryIO, sha256: str | None, controller_version: int | None) -> None:
    """Store an image, and print its SHA-256. NAME is what a controller that runs it says in its HELLO."""
    image = file.read(MAX_IMAGE_BYTES + 1)
    if len(image) > MAX_IMAGE_BYTES:
        raise UserError(f"{file.name} is over 16 MiB, the most that an image may have")
    if sha256 is not None and sha256.strip().lower() != (found := hashlib.sha256(image).hexdigest()):
        raise UserError(f"{file.name} has the SHA-256 {found}, and not the one given")
    async with connected() as connection:
        query = "select gbe.upload_firmware($1, $2, $3)"
        click.echo(await connection.fetchval(query, name, image, controller_version))


@command.command("list")
@table_options
@asynchronous
async def list_images(output: Output) -> None:
    """List the images, and how many controllers run each."""
    async with connected() as connection:
        output.show(await fetch_table(connection, _IMAGES))


@command.command("roll-out")
@click.argument("name")
@click.argument("numbers", metavar="[NUMBER]...", nargs=-1)
@click.option("--group", help="To this group's aids, in place of numbers.")
@click.option("--trial", type=_COUNT, default=3, show_default=True, help="How many aids go first.")
@click.option(
    "--soak",
    type=duration,
    default="1h",
    show_default=True,
    help="How long those must run it before the rest.",
)
@click.option("--restarts-at-once", type=_COUNT, default=20, show_default=True, help="Most aids restarting.")
@table_options
@asynchronous
async def roll_out(
    name: str,
    numbers: tuple[str, ...],
    group: str | None,
    trial: int,
    soak: timedelta,
    restarts_at_once: int,
    output: Output,
) -> None:
    """Roll an image out to a few aids, and then the rest. Any failure halts it."""
    if bool(numbers) == (group is not None):
        raise click.UsageError("give either aids' numbers or --group")
    async with connected() as connection:
        query = "select gbe.start_rollout($1, $2, $3, $4, $5, $6)"
        rollout_id = await connection.fetchval(query, name, numbers, group, trial, soak, restarts_at_once)
        output.show(await fetch_table(connection, _PROGRESS, rollout_id))


@command.command()
@click.argument("rollout_id", metavar="[ID]", type=_COUNT, required=False)
@table_options
@asynchronous
async def status(rollout_id: int | None, output: Output) -> None:
    """Show how far each roll-out has come, or each aid of one."""
    async with connected() as connection:
        if rollout_id is None:
            output.show(await fetch_table(connection, _ROLLOUTS))
            return
        query = "select concat(firmware, ' is ', state, ' (' || note || ')') from gbe.rollouts where id = $1"
        if (summary := await connection.fetchval(query, rollout_id)) is None:
            raise UserError(f"there is no roll-out {rollout_id}")
        click.echo(f"The roll-out of {summary}.", err=True)
        output.show(await fetch_table(connection, _PROGRESS, rollout_id))


@command.command()
@_rollout_id
@asynchronous
async def halt(rollout_id: int) -> None:
    """Stop a roll-out's transfers and activations until it is resumed."""
    await _execute("select gbe.halt_rollout($1)", rollout_id)


@command.command()
@_rollout_id
@click.option("--retry", is_flag=True, help="Try the aids that failed again.")
@asynchronous
async def resume(rollout_id: int, retry: bool) -> None:
    """Let a halted roll-out go on."""
    await _execute("select gbe.resume_rollout($1, $2)", rollout_id, retry)


@command.command()
@_rollout_id
@asynchronous
async def cancel(rollout_id: int) -> None:
    """End a roll-out for good. Aids that run the image keep it."""
    await _execute("select gbe.cancel_rollout($1)", rollout_id)


async def _execute(query: str, *arguments: object) -> None:
    async with connected() as connection:
        await connection.execute(query, *arguments)
