"""gbe out-of-service"""

import click

from gbe.cli.aid_options import district_and_owner_options
from gbe.cli.dry_runs import dry_run_option, make_or_preview, note_moved_figures
from gbe.cli.file_options import TableFile, file_options
from gbe.cli.output import Output, table_options
from gbe.cli.plans import show_plan
from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError
from gbe.register import service
from gbe.register.service_files import OUT_OF_SERVICE, apply_service_import, plan_service_import
from gbe.store.listing import check_district_and_owner, check_number

_ID = click.IntRange(1, service.LARGEST_ID)
_KIND = click.Choice(service.KINDS)
_IDS = click.argument("ids", nargs=-1, required=True, type=_ID)


@click.group("out-of-service")
def command() -> None:
    """Keep the times for which aids were lifted or discontinued, or are to be.

    A TIME is ISO 8601, such as "2026-03-29 21:00", and in the configured zone unless it has an offset.
    """


@command.command("add")
@click.argument("numbers", nargs=-1)
@click.option("--group", help="Every aid of this region or fairway, in place of NUMBERS.")
@click.option("--floating", is_flag=True, help="With --group, only its floating aids.")
@click.option("--kind", type=_KIND, required=True, help="A seasonal lifting raises no alarm.")
@click.option("--began", "--from", metavar="TIME", help="Past or planned.  [default: now]")
@click.option("--ended", "--to", metavar="TIME", help="Past or planned.  [default: open]")
@click.option("--comment", required=True, help="Why.")
@dry_run_option
@asynchronous
async def add(
    numbers: tuple[str, ...],
    group: str | None,
    floating: bool,
    kind: str,
    began: str | None,
    ended: str | None,
    comment: str,
    dry_run: bool,
) -> None:
    """Record a time out of service for some aids or a whole group. It is stored for all of them or for none."""
    if bool(numbers) == (group is not None) or (floating and numbers):
        raise click.UsageError("name either the aids or a --group")
    async with connected() as connection:

        async def change() -> str:
            chosen = numbers or await service.aids_of_group(
                connection, group or "", began, only_floating=floating
            )
            ids = await service.add_periods(connection, chosen, kind, comment, began=began, ended=ended)
            return "\n".join(
                f"Time out of service {id_} is recorded for aid {number}" for number, id_ in ids.items()
            )

        await make_or_preview(connection, change, dry_run)


@command.command("list")
@click.argument("number", required=False)
@click.option("--group", help="Only this region or fairway.")
@district_and_owner_options
@click.option("--kind", type=_KIND, help="[default: both]")
@click.option("--state", type=click.Choice(service.STATES), help="[default: all]")
@table_options
@asynchronous
async def list_(
    number: str | None,
    group: str | None,
    district: str,
    owner: str,
    kind: str | None,
    state: str | None,
    output: Output,
) -> None:
    """List the times out of service, planned ones included. The list imports as no change."""
    async with connected() as connection:
        await check_number(connection, number)
        await check_district_and_owner(connection, district, owner)
        search = service.PeriodSearch(number, group, kind, state, district, owner)
        output.show(await service.list_periods(connection, search))


@command.command("change")
@_IDS
@click.option("--kind", type=_KIND)
@click.option("--began", "--from", metavar="TIME")
@click.option("--ended", "--to", metavar="TIME")
@click.option("--reopen", is_flag=True, help="Take its end away.")
@click.option("--comment", help="Replace the record's own comment.")
@click.option("--reason", help="Why it is changed, for the trail.  [default: the comment]")
@dry_run_option
@asynchronous
async def change_(
    ids: tuple[int, ...], reopen: bool, reason: str | None, dry_run: bool, **given: str | None
) -> None:
    """Change the kind, the times or the comment of the records with these IDS."""
    columns: dict[str, str | None] = {name: value for name, value in given.items() if value is not None}
    if reopen and "ended" in columns:
        raise click.UsageError("give either --ended or --reopen")
    if reopen:
        columns["ended"] = None
    if not columns:
        raise click.UsageError("name at least one thing to change")
    if not (why := reason or given["comment"]):
        raise click.UsageError("give a --reason, for the trail")
    async with connected() as connection:

        async def change() -> str:
            await service.change_periods(connection, ids, columns, why)
            return "\n".join(f"Time out of service {id_} is changed" for id_ in ids)

        await make_or_preview(connection, change, dry_run)


@command.command("withdraw")
@_IDS
@click.option("--comment", "--reason", "reason", required=True, help="Why, for the trail.")
@dry_run_option
@asynchronous
async def withdraw(ids: tuple[int, ...], reason: str, dry_run: bool) -> None:
    """Remove the records with these IDS, as if they had never been entered. The trail keeps them."""
    async with connected() as connection:

        async def change() -> str:
            await service.withdraw_periods(connection, ids, reason)
            return "\n".join(f"Time out of service {id_} is withdrawn" for id_ in ids)

        await make_or_preview(connection, change, dry_run)


@command.command("trail")
@click.argument("period_id", metavar="[ID]", required=False, type=_ID)
@click.option("--number", help="Only this aid's.")
@table_options
@asynchronous
async def trail(period_id: int | None, number: str | None, output: Output) -> None:
    """Show who added, changed and withdrew a record, or every record, and when."""
    async with connected() as connection:
        await check_number(connection, number)
        table = await service.period_trail(connection, period_id, number)
    if period_id and not table.rows:
        raise UserError(f"there is no time out of service {period_id}")
    output.show(table)


@command.command("import")
@file_options(OUT_OF_SERVICE)
@table_options
@asynchronous
async def import_(source: TableFile, dry_run: bool, skip_bad: bool, output: Output) -> None:
    """Add and update times out of service from a spreadsheet or a JSON file.

    Its columns are number, kind, began, ended and comment. The order of the rows does not matter, and importing a
    file again changes nothing.
    """
    reading = source.read()
    async with connected() as connection:
        if dry_run:
            plan = await plan_service_import(connection, reading)
            await note_moved_figures(
                connection, plan, lambda: apply_service_import(connection, reading, skip_bad=True)
            )
        else:
            plan = await apply_service_import(connection, reading, skip_bad=skip_bad)
        show_plan(plan, output, dry_run=dry_run, skip_bad=skip_bad)
