"""gbe alarm"""

from datetime import timedelta

import click

from gbe.cli.aid_options import district_and_owner_options
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.cli.spans import duration
from gbe.errors import UserError
from gbe.notify import alarms, duty_log, silences
from gbe.store.listing import check_district_and_owner

_ID = click.IntRange(1, 2**63 - 1)


@click.group("alarm")
def command() -> None:
    """List, acknowledge, comment on and silence alarms."""


@command.command("list")
@click.argument("number", required=False)
@click.option("--group", help="Only this group's aids.")
@district_and_owner_options
@click.option("--all", "everything", is_flag=True, help="Also those that have ended and need no attention.")
@table_options
@asynchronous
async def list_alarms(
    number: str | None, group: str | None, district: str, owner: str, everything: bool, output: Output
) -> None:
    """List the alarms that are active or that nobody has acknowledged, of one aid or of all."""
    async with connected() as connection:
        output.show(
            await alarms.in_brief(
                connection, number, group, everything=everything, district=district, owner=owner
            )
        )


@command.command()
@click.argument("alarm_ids", metavar="ID...", nargs=-1, required=True, type=_ID)
@click.option("--comment", metavar="TEXT")
@asynchronous
async def acknowledge(alarm_ids: tuple[int, ...], comment: str | None) -> None:
    """Record that these alarms have been seen."""
    async with connected() as connection:
        await alarms.acknowledge(connection, alarm_ids, comment)


@command.command("hand-back")
@click.argument("alarm_ids", metavar="ID...", nargs=-1, required=True, type=_ID)
@click.option("--comment", metavar="TEXT")
@asynchronous
async def hand_back(alarm_ids: tuple[int, ...], comment: str | None) -> None:
    """Take acknowledgements back, so that the alarms wait for someone else."""
    async with connected() as connection:
        await alarms.hand_back(connection, alarm_ids, comment)


@command.command("comment")
@click.argument("alarm_id", metavar="ID", type=_ID)
@click.argument("text")
@asynchronous
async def add_comment(alarm_id: int, text: str) -> None:
    """Add a comment to an alarm."""
    async with connected() as connection:
        await alarms.add_comment(connection, alarm_id, text)


@command.command()
@click.argument("alarm_id", metavar="ID", type=_ID)
@table_options
@asynchronous
async def comments(alarm_id: int, output: Output) -> None:
    """Show an alarm's comments."""
    async with connected() as connection:
        if await alarms.find(connection, alarm_id) is None:
            raise UserError(f"there is no alarm {alarm_id}")
        output.show(await alarms.comments(connection, alarm_id))


@command.command()
@click.argument("alarm_id", metavar="ID", type=_ID)
@click.option("--comment", metavar="TEXT", required=True)
@asynchronous
async def close(alarm_id: int, comment: str) -> None:
    """Close a discontinuation alarm, once the aid has been re-established."""
    async with connected() as connection:
        await alarms.close(connection, alarm_id, comment)


@command.command()
@click.argument("number", required=False)
@click.option("--group", help="For this group's aids, in place of one aid.")
@click.option("--kind", help="Only this kind of alarm, such as heel. Alone, it is for every aid.")
@click.option("--from", "begins", metavar="TIME", help="When it begins, in ISO 8601.  [default: now]")
@click.option("--until", metavar="TIME", help="When it ends.")
@click.option(
    "--for", "length", type=duration, metavar="DURATION", help="How long it lasts, such as 90m or 4h."
)
@click.option("--reason", "--comment", metavar="TEXT", required=True, help="Why.")
@asynchronous
async def silence(
    number: str | None,
    group: str | None,
    kind: str | None,
    begins: str | None,
    until: str | None,
    length: timedelta | None,
    reason: str,
) -> None:
    """Stop notifications for a time. Alarms, figures and warnings to ships go on."""
    if (until is None) == (length is None):
        raise click.UsageError("give its end with either --until or --for")
    scope = silences.Scope(number, group, kind)
    async with connected() as connection:
        entry = await silences.enter(connection, scope, reason, begins, until or length)
    click.echo(
        f"Silence {entry.id} is from {entry.begins:%Y-%m-%d %H:%M} until {entry.ends:%Y-%m-%d %H:%M %Z}"
    )


@command.command("silences")
@click.option("--all", "everything", is_flag=True, help="Also those that are over.")
@table_options
@asynchronous
async def list_silences(everything: bool, output: Output) -> None:
    """List the silences that are in force or planned."""
    async with connected() as connection:
        output.show(await silences.listed(connection, everything=everything))


@command.command()
@click.argument("silence_id", metavar="ID", type=click.IntRange(1, silences.LARGEST_ID))
@click.option("--comment", metavar="TEXT")
@asynchronous
async def unsilence(silence_id: int, comment: str | None) -> None:
    """End a silence now, or call off a planned one."""
    async with connected() as connection:
        await silences.cancel(connection, silence_id, comment)


@command.command("log")
@click.option("--since", metavar="TIME", help=f"In ISO 8601.  [default: {duty_log.SHIFT_H} hours ago]")
@click.option(
    "--all",
    "everything",
    is_flag=True,
    help="Also commands, the register, time out of service, notes, and the times when GBE was not watching.",
)
@district_and_owner_options
@table_options
@asynchronous
async def show_log(since: str | None, everything: bool, district: str, owner: str, output: Output) -> None:
    """Show what has happened to alarms, faults and silences, for a hand-over."""
    if (district or owner) and not everything:
        raise click.UsageError("--district and --owner go with --all")
    async with connected() as connection:
        await check_district_and_owner(connection, district, owner)
        start = await duty_log.start(connection, since)
        if everything:
            output.show(
                await duty_log.watch_events(connection, duty_log.LogSearch(start, "", district, owner))
            )
        else:
            output.show(await duty_log.events(connection, start))
