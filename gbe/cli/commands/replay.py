"""gbe replay"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from gbe.cli.output import Output, table_options
from gbe.cli.progress import progress
from gbe.cli.running import asynchronous, connected, current_settings
from gbe.errors import UserError
from gbe.figures.durations import brief_duration
from gbe.runtime.clock import parse_moment, to_datetime, to_ms
from gbe.runtime.tables import Table
from gbe.sources.replay.replayer import replay
from gbe.sources.replay.summary import Summary
from gbe.sources.telemetry.mapping import mapping_named
from gbe.store.connection import stored_zone

_SERIALS_NAMED = 20
_RECEIVERS_NAMED = 20


def _zone_named(_context: click.Context, _option: click.Parameter, name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise click.BadParameter(f"{name!r} is not the name of a time zone, such as Europe/Tallinn") from None


@click.command("replay")
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@click.option("--until", metavar="TIME", help="Account up to this ISO 8601 time, not to the last line.")
@click.option("--discover", is_flag=True, help="Register the AIS aids that are heard at least twice.")
@click.option(
    "--time-zone", metavar="NAME", callback=_zone_named, help="The zone of stamps that name none, if not UTC."
)
@click.option("--source", metavar="NAME", help="The telemetry source whose payloads the files hold.")
@table_options
@asynchronous
async def command(
    files: tuple[Path, ...],
    until: str | None,
    discover: bool,
    output: Output,
    time_zone: ZoneInfo | None = None,
    source: str | None = None,
) -> None:
    """Account for recorded traffic: controller captures, AIS logs and telemetry, plain or packed.

    Nothing is transmitted and nobody is notified. Replaying a file twice changes nothing.
    """
    if source is not None and discover:
        raise click.UsageError("--discover is for AIS logs; gbe heard list shows a source's unknown devices")
    telemetry = current_settings().telemetry
    mapping = (
        None if source is None else mapping_named(telemetry, source, time_zone.key if time_zone else None)
    )
    ends = list(itertools.accumulate(path.stat().st_size for path in files))
    starts = dict(zip(files, [0, *ends], strict=False))
    async with connected() as connection:
        zone = await stored_zone(connection)
        until_ms = None if until is None else to_ms(parse_moment(until, zone))
        with progress("Reading") as advance:
            summary = await replay(
                connection,
                files,
                until_ms,
                discover,
                lambda path, read: advance(starts[path] + read, ends[-1]),
                time_zone,
                mapping,
            )

    if summary.spans:
        first, last = (
            to_datetime(pick(itertools.chain(*summary.spans))).astimezone(zone) for pick in (min, max)
        )
        click.echo(
            f"Covered {first.isoformat(' ', 'seconds')} to {last.isoformat(' ', 'seconds')}.", err=True
        )
    output.show(Table(["outcome", "count", "detail"], list(_summary_rows(summary))))
    for receiver, error_ms in itertools.islice(summary.clock_errors_ms.items(), _RECEIVERS_NAMED):
        click.echo(_outvoted(receiver, error_ms), err=True)
    if not discover and summary.skipped_sessions["MMSI not in the register"]:
        click.echo("--discover would register the aids that were heard.", err=True)
    if telemetry.sources and source is None and not summary.spans:
        click.echo("A telemetry source's payloads need --source NAME.", err=True)
    if summary.faults:
        raise UserError("\n".join(summary.faults))


def _outvoted(receiver: bytes, error_ms: int) -> str:
    whose = f"of the receiver {receiver.decode('latin-1')!a}" if receiver else "that name no receiver"
    side = "ahead of" if error_ms > 0 else "behind"
    error = brief_duration(round(abs(error_ms) / 60_000) * 60_000)
    return f"Stamps {whose} were about {error} {side} the others, and were skipped."


def _summary_rows(summary: Summary) -> Iterator[tuple[str, int, str]]:
    yield "sessions used", summary.stored, ""
    if summary.weather_messages:
        yield "weather messages used", summary.weather_messages, "see gbe.readings"
    if summary.already_stored:
        yield "sessions skipped", summary.already_stored, "already stored"
    for reason, count in summary.skipped_sessions.most_common():
        if reason.startswith("serial"):
            reason += ": " + ", ".join(
                serial for serial, _ in summary.unknown_serials.most_common(_SERIALS_NAMED)
            )
        yield "sessions skipped", count, reason
    for reason, count in summary.skipped_lines.most_common():
        yield "lines skipped", count, reason
    for name in summary.other_files:
        yield "file skipped", 1, f"{name!r} is no recording"
    if summary.discovered:
        yield "aids discovered", len(summary.discovered), "see gbe register list"
    for mmsi, cause in summary.unplaced.items():
        yield "aid not placed", 1, f"MMSI {mmsi:09}: {cause}"
