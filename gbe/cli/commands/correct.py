"""gbe correct"""

import re

import click

from gbe.cli.running import asynchronous, connected
from gbe.figures.corrections import correct, correct_uptime
from gbe.figures.dates import parse_day
from gbe.figures.durations import parse_duration_ms

_FIELDS = (
    "light-down",
    "light-unknown",
    "off-position",
    "location-unknown",
    "heel",
    "heel-unknown",
    "uptime",
)
_MINUS = "−"


class _TakesNegatives(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Click would read -1h30m as a row of short options, -h among them.
        typed = [
            _MINUS + word[1:] if before in _FIELDS and re.match(r"-[0-9.]", word) else word
            for before, word in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, typed)


@click.command("correct", cls=_TakesNegatives)
@click.argument("number")
@click.argument("day", metavar="DATE")
@click.argument("field", type=click.Choice(_FIELDS), metavar="FIELD")
@click.argument("milliseconds")
@click.option("--comment", required=True, help="Why. It is kept with your name.")
@asynchronous
async def command(number: str, day: str, field: str, milliseconds: str, comment: str) -> None:
    """Set the correction that is subtracted from one duration of an aid's day.

    \b
    FIELD is light-down, light-unknown, off-position, location-unknown,
    heel or heel-unknown. For GBE's own: gbe correct GBE DATE uptime ...

    MILLISECONDS may be a duration such as 1h30m. A negative value adds time. It replaces the field's
    earlier correction, so 0 withdraws one.
    """
    date, value_ms = parse_day(day), parse_duration_ms(milliseconds)
    if field == "uptime" and number.upper() != "GBE":
        raise click.UsageError("uptime is GBE's own: give GBE as the NUMBER")
    async with connected() as connection:
        if field == "uptime":
            entry = await correct_uptime(connection, date, value_ms, comment)
        else:
            entry = await correct(connection, number, date, field, value_ms, comment)
        [(measured_ms, old_ms)] = await connection.fetch(
            "select measured_ms, old_ms from gbe.corrections where id = $1", entry
        )
    click.echo(
        f"{number} {date} {field}: correction {old_ms} → {value_ms} ms. "
        f"Measured {measured_ms} ms, corrected {measured_ms - value_ms} ms."
    )
