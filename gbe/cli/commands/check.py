"""gbe check"""

import http.client
import signal
import sys
from types import FrameType
from typing import NoReturn

import click
import msgspec

from gbe import __version__
from gbe.cli.running import current_settings
from gbe.errors import UserError
from gbe.health.verdict import Level, Threshold, Thresholds, judge, one_line
from gbe.health.vitals import Snapshot
from gbe.settings.base import Address

_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def _finish(level: Level, line: str) -> NoReturn:
    click.echo(line)
    sys.exit(level)


class _Plugin(click.Command):
    """A usage error must be UNKNOWN: click's usual exit status of 2 would read as CRITICAL."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            _finish(Level.UNKNOWN, one_line(Level.UNKNOWN, error.format_message()))


@click.command("check", cls=_Plugin)
@click.option("-H", "--hostname", help="The daemon's host.  [default: from health.listen]")
@click.option("-p", "--port", type=click.IntRange(1, 65_535), help="Its health port.")
@click.option("-w", "--warning", type=Threshold.parse, metavar="RANGE", help="Percent of aids silent.")
@click.option("-c", "--critical", type=Threshold.parse, metavar="RANGE", help="Percent of aids silent.")
@click.option("--flush-warning", type=Threshold.parse, metavar="RANGE", help="Seconds since the last flush.")
@click.option("--flush-critical", type=Threshold.parse, metavar="RANGE", help="Seconds since the last flush.")
@click.option("-t", "--timeout", type=click.FloatRange(0, 3600, min_open=True), default=10, help="Seconds.")
@click.version_option(__version__, "-V", "--version", message="gbe check %(version)s")
def command(
    hostname: str | None,
    port: int | None,
    warning: Threshold | None,
    critical: Threshold | None,
    flush_warning: Threshold | None,
    flush_critical: Threshold | None,
    timeout: float,
) -> None:
    """Nagios plugin: how the running daemon is doing.

    Exits 0 for OK, 1 for WARNING, 2 for CRITICAL and 3 for UNKNOWN.
    """
    try:
        health = current_settings().health
    except UserError as error:
        _finish(Level.UNKNOWN, one_line(Level.UNKNOWN, str(error)))
    host = hostname or health.listen.host
    address = Address(_ANY_ADDRESS.get(host, host), port or health.listen.port)
    try:
        snapshot = _fetch(address, timeout)
    except OSError as error:
        _finish(Level.CRITICAL, one_line(Level.CRITICAL, f"no daemon answers at {address}: {error}"))
    except (http.client.HTTPException, msgspec.DecodeError, UnicodeError):
        _finish(Level.UNKNOWN, one_line(Level.UNKNOWN, f"what answers at {address} is not GBE's health port"))
    limits = Thresholds(
        warning or Threshold.above(health.silent_warning_percent),
        critical or Threshold.above(health.silent_critical_percent),
        flush_warning,
        flush_critical,
    )
    _finish(*judge(snapshot, limits))


def _fetch(address: Address, timeout_s: float) -> Snapshot:
    def give_up(_number: int, _frame: FrameType | None) -> None:
        raise TimeoutError(f"timed out after {timeout_s:g} s")

    # A socket's own time-out starts again with every byte.
    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, timeout_s)
    connection = http.client.HTTPConnection(address.host, address.port)
    try:
        connection.request("GET", "/health", headers={"Accept": "application/json"})
        return msgspec.json.decode(connection.getresponse().read(1_000_000), type=Snapshot)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        connection.close()
