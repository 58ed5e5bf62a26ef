"""The templates, and how they spell times, durations, ratios and positions."""

import re
from datetime import datetime
from decimal import ROUND_CEILING
from functools import cache

import jinja2
from jinja2.runtime import Context

from gbe import __version__
from gbe.console.frame.site import static_url
from gbe.console.frame.states import FIELDS, KIND_SHAPES, KINDS, STATES
from gbe.console.frame.visit import link
from gbe.figures.durations import brief_duration
from gbe.figures.layout import percent
from gbe.plots.ring import draw_ring
from gbe.plots.share import draw_share
from gbe.plots.timeline import draw_axis, draw_lane, draw_patterns, draw_swatch, draw_trace
from gbe.runtime.clock import to_datetime, to_ms
from gbe.store.listing import ROWS_A_PAGE

NOTHING = "–"
_DRAWINGS = (draw_axis, draw_lane, draw_patterns, draw_ring, draw_share, draw_swatch, draw_trace)


@jinja2.pass_context
def _time(context: Context, moment: datetime | int | None, pattern: str = "%Y-%m-%d %H:%M") -> str:
    if moment is None:
        return NOTHING
    aware = to_datetime(moment) if isinstance(moment, int) else moment
    return aware.astimezone(context["visit"].situation.zone).strftime(pattern)


@jinja2.pass_context
def _age(context: Context, moment: datetime | None, until: datetime | None = None) -> str:
    if moment is None:
        return NOTHING
    return duration(max(0, to_ms(until or context["visit"].situation.now) - to_ms(moment)) // 1000 * 1000)


def duration(duration_ms: int | None) -> str:
    if duration_ms is None:
        return NOTHING
    spelt = brief_duration(int(duration_ms)).replace("-", "−")
    parts = re.findall(r"(−?)0*([0-9]+)(ms|[dhms])", spelt)
    shown = parts[:1] if parts[-1][1] == "0" else parts
    return " ".join(f"{sign}{amount}\xa0{'min' if unit == 'm' else unit}" for sign, amount, unit in shown)


def exact_duration(duration_ms: int) -> str:
    """As a correction is typed, so that it reads back to the millisecond."""
    rest, parts = abs(duration_ms), []
    for unit, size in (("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)):
        amount, rest = divmod(rest, size)
        parts += [f"{amount}{unit}"] * bool(amount)
    return "-" * (duration_ms < 0) + (" ".join(parts) or "0")


def _percent(ratio: float | None) -> str:
    return NOTHING if ratio is None else percent(ratio)


def _percent_up(ratio: float | None) -> str:
    """For uncertainties and losses, which rounding down would flatter."""
    return NOTHING if ratio is None else percent(ratio, ROUND_CEILING)


def _figure(value: float | None, places: int = 0) -> str:
    return NOTHING if value is None else f"{value:,.{places}f}".replace("-", "−")


def _degrees(value: float, sides: str) -> str:
    whole, minutes = divmod(round(abs(value) * 60, 4), 60)
    return f"{whole:.0f}°\xa0{minutes:07.4f}′\xa0{sides[value < 0]}"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


@cache
def load_templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gbe.console"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters.update(
        time=_time,
        age=_age,
        duration=duration,
        exact_duration=exact_duration,
        percent=_percent,
        percent_up=_percent_up,
        figure=_figure,
        degrees=_degrees,
        sentence=_sentence,
        counted=_counted,
        kind_label=lambda kind: KINDS.get(kind, kind or "All kinds"),
    )
    templates.globals.update(
        {draw.__name__: draw for draw in _DRAWINGS},
        link=link,
        static=static_url,
        zip=zip,
        STATES=STATES,
        KINDS=KINDS,
        KIND_SHAPES=KIND_SHAPES,
        FIELDS=FIELDS,
        ROWS_A_PAGE=ROWS_A_PAGE,
        VERSION=__version__,
    )
    return templates
