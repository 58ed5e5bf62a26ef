"""Lanes of bars and traces of readings, to be stacked over one time axis.

Widths are in per cent, so that text keeps its size on any screen. Colours come from the page's style sheet.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gbe.plots.svg import Attributes, Svg, element

_LANE_HEIGHT = 24
# The thickness of a bar in each style. Trouble is thicker, so that it stands out.
_THICKNESS = {"fine": 7, "logged": 4, "resting": 2, "night": 12}
_TROUBLE_THICKNESS = 20
_NARROWEST_PERCENT = 0.15


class Look(NamedTuple):
    style: str
    label: str


class Bar(NamedTuple):
    start: int
    end: int
    look: Look


class Trace(NamedTuple):
    # An SVG path within 0 to 100 both ways.
    path: str
    lowest: float
    highest: float


@dataclass(frozen=True)
class Timeline:
    """Everything that is drawn over one time axis. Times are Unix milliseconds."""

    start: int
    end: int
    ticks: list[tuple[int, str]]
    lanes: dict[str, list[Bar]]
    # Why some of the days cannot be shown.
    gap: str

    def percent(self, moment: int) -> float:
        return round(100 * (moment - self.start) / (self.end - self.start), 3)

    def legend(self) -> dict[str, str]:
        """The words for each style that is in use."""
        labels: dict[str, dict[str, None]] = {}
        for bars in self.lanes.values():
            for bar in bars:
                labels.setdefault(bar.look.style, {})[bar.look.label.lower()] = None
        return {style: ", ".join(words).capitalize() for style, words in labels.items()}


def trace_of(bins: Sequence[tuple[int, int, float, float]], timeline: Timeline, stale_ms: int) -> Trace:
    """The line of one reading, from bins with their times and extremes. It breaks where a report went stale."""
    lowest, highest = min(low for _, _, low, _ in bins), max(high for *_, high in bins)

    def height(value: float) -> float:
        return 50 if highest == lowest else round(100 * (highest - value) / (highest - lowest), 1)

    path, before = [], -math.inf
    for first, last, low, high in bins:
        move = "M" if first - before > stale_ms else "L"
        path.append(f"{move}{timeline.percent(first)} {height(low)}V{height(high)}")
        before = last
    return Trace("".join(path), lowest, highest)


def _grid(timeline: Timeline) -> list[Svg]:
    places = (f"{timeline.percent(moment)}%" for moment, _ in timeline.ticks)
    return [element("line", class_="grid", x1=x, x2=x, y2="100%") for x in places]


def _band(style: str) -> Attributes:
    thickness = _THICKNESS.get(style, _TROUBLE_THICKNESS)
    return {"y": (_LANE_HEIGHT - thickness) / 2, "height": thickness}


def draw_axis(timeline: Timeline) -> Svg:
    labels = (
        element("text", label, x=f"{timeline.percent(moment)}%", y=12) for moment, label in timeline.ticks
    )
    return element("svg", *labels, class_="axis", aria_hidden="true")


def draw_lane(timeline: Timeline, name: str, describe: Callable[[Bar], str]) -> Svg:
    """Draws one lane of bars. `describe` gives the tooltip of each."""
    shapes = _grid(timeline)
    for bar in timeline.lanes[name]:
        x, style = timeline.percent(bar.start), bar.look.style
        width = round(max(timeline.percent(bar.end) - x, _NARROWEST_PERCENT), 3)
        title = element("title", describe(bar))
        shapes.append(element("rect", title, class_=style, x=f"{x}%", width=f"{width}%", **_band(style)))
    return element("svg", *shapes, class_="lane", role="group", aria_label=name)


def draw_swatch(style: str) -> Svg:
    """A piece of a bar, for the legend."""
    piece = element("rect", class_=style, width=22, **_band(style))
    return element("svg", piece, class_="lane", viewBox=f"0 0 22 {_LANE_HEIGHT}", aria_hidden="true")


def draw_patterns() -> Svg:
    """The fills that the style sheet gives to bars. A page needs them once."""

    def tile(name: str, size: int, mark: Svg, **more: str) -> Svg:
        return element(
            "pattern", mark, id=name, width=size, height=size, patternUnits="userSpaceOnUse", **more
        )

    tiles = (
        tile(
            "stripes",
            5,
            element("rect", class_="unknown", width=2.2, height=5),
            patternTransform="rotate(45)",
        ),
        tile("bars", 4, element("rect", class_="no_communication", width=4, height=2.6)),
        tile("dots", 4, element("circle", class_="seasonal", cx=2, cy=2, r=1)),
    )
    return element("svg", element("defs", *tiles), class_="patterns", aria_hidden="true")


def draw_trace(timeline: Timeline, trace: Trace, label: str) -> Svg:
    line = element("svg", element("path", d=trace.path), viewBox="0 -8 100 116", preserveAspectRatio="none")
    return element("svg", *_grid(timeline), line, class_="curve", role="img", aria_label=label)
