"""A length of time as the type of a command-line option."""

from datetime import timedelta

import click

from gbe.errors import UserError
from gbe.figures.durations import parse_duration_ms

_LONGEST_MS = 366 * 86_400_000


def duration(text: str) -> timedelta:
    try:
        span_ms = parse_duration_ms(text)
    except UserError:
        span_ms = -1
    # A bare number would be read as milliseconds, which nobody means here.
    if not 0 <= span_ms <= _LONGEST_MS or (span_ms and text.strip()[-1].isdigit()):
        raise click.BadParameter(f"{text!r} is not a duration of up to 366d with its unit, such as 90m or 2d")
    return timedelta(milliseconds=span_ms)
