"""Plots as plain SVG. They use no style sheet or script, so they work alike in a file and within a page."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise
from typing import Literal

_WIDTH, _HEIGHT = 440, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 16, 12, 40
_ROW = 18
# Okabe and Ito's colours, which stay apart for the colour-blind. Text takes the page's own colour.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MOST_NINES = 9
_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")

# "nines" spreads out shares near 1: 0.9, 0.99 and 0.999 are evenly spaced.
Scale = Literal["linear", "log", "nines"]
_STRETCH: dict[Scale, Callable[[float], float]] = {
    "linear": float,
    "log": math.log10,
    "nines": lambda share: -math.log10(max(1 - share, 10**-_MOST_NINES)),
}


@dataclass(frozen=True)
class Curve:
    label: str
    points: Sequence[tuple[float, float]]
    colour: int = 0
    dashed: bool = False


@dataclass(frozen=True)
class Interval:
    """With no `value`, only the lower end is known."""

    label: str
    low: float
    value: float | None
    high: float | None


class _Axis:
    def __init__(self, scale: Scale, values: Sequence[float], start: float, end: float) -> None:
        self._stretch, self._start, self._end = _STRETCH[scale], start, end
        low, high = min(map(self._stretch, values)), max(map(self._stretch, values))
        if scale == "linear":
            if high - low < 1e-9:
                low = high - 1e-3
            power = 10.0 ** math.floor(math.log10((high - low) / 5))
            step = next(power * times for times in (1, 2, 5, 10) if power * times * 5 >= (high - low) * 0.999)
            steps = range(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1)
            self.ticks = [count * step for count in steps]
        else:
            first = math.floor(low + 1e-9)
            last = max(math.ceil(high - 1e-9), first + 1)
            stride = math.ceil((last - first) / 6)
            powers = range(first, last + stride, stride)
            self.ticks = [10.0**n if scale == "log" else 1 - 10.0 ** -min(n, _MOST_NINES) for n in powers]
            if self.ticks[0] == self.ticks[-1]:
                self.ticks[0] = 1 - 10.0 ** (1 - _MOST_NINES)
        self._low, self._high = self._stretch(self.ticks[0]), self._stretch(self.ticks[-1])

    def __call__(self, value: float) -> float:
        along = (self._stretch(value) - self._low) / (self._high - self._low)
        return round(self._start + along * (self._end - self._start), 1)


def _plain(text: str) -> str:
    return escape(_UNPRINTABLE.sub(" ", text))


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{_plain(text)}</text>'


def _rule(
    x1: float, y1: float, x2: float, y2: float, look: str = 'stroke="currentColor" opacity=".15"'
) -> str:
    return f'<line x1="{x1:g}" y1="{y1:g}" x2="{x2:g}" y2="{y2:g}" {look}/>'


def _stroke(colour: int, dashed: bool = False) -> str:
    return (
        f'stroke="{_COLOURS[colour % len(_COLOURS)]}" stroke-width="2"' + ' stroke-dasharray="6 4"' * dashed
    )


def _x_grid(axis: _Axis, floor: float, label: str) -> Iterator[str]:
    for tick in axis.ticks:
        yield _rule(axis(tick), _TOP, axis(tick), floor)
        anchor = "end" if tick == axis.ticks[-1] and len(f"{tick:g}") > 4 else "middle"
        yield _text(axis(tick) + 12 * (anchor == "end"), floor + 15, f"{tick:g}", anchor)
    yield _text(_WIDTH / 2, floor + 33, label, "middle")


def _document(title: str, height: float, shapes: Sequence[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="plot" viewBox="0 0 {_WIDTH} {height}" role="img" '
        f'font-family="sans-serif" font-size="12" fill="currentColor"><title>{_plain(title)}</title>\n'
        + "\n".join(shapes)
        + "\n</svg>\n"
    )


def line_plot(
    title: str,
    x_label: str,
    curves: Sequence[Curve],
    scales: tuple[Scale, Scale] = ("linear", "linear"),
    levels: Mapping[str, float] | None = None,
    marked_x: float | None = None,
) -> str:
    floor, right, levels = _HEIGHT - _BOTTOM, _WIDTH - _RIGHT, levels or {}
    xs, ys = zip(*(point for curve in curves for point in curve.points), strict=True)
    x = _Axis(scales[0], xs, _LEFT, right)
    y = _Axis(scales[1], [*ys, *levels.values()], floor, _TOP)
    shapes = list(_x_grid(x, floor, x_label))
    for tick in y.ticks:
        shapes += _rule(_LEFT, y(tick), right, y(tick)), _text(_LEFT - 5, y(tick) + 4, f"{tick:.10g}", "end")
    dotted = 'stroke="currentColor" stroke-dasharray="2 3" opacity=".7"'
    crowded = any(abs(y(one) - y(other)) < 13 for one, other in pairwise(levels.values()))
    for place, (name, level) in enumerate(levels.items()):
        label_x = right - 2 - crowded * place * (right - _LEFT) / len(levels)
        shapes += _rule(_LEFT, y(level), right, y(level), dotted), _text(label_x, y(level) - 3, name, "end")
    if marked_x is not None and min(xs) <= marked_x <= max(xs):
        shapes.append(_rule(x(marked_x), _TOP, x(marked_x), floor, dotted))
    for place, curve in enumerate(curves):
        look, legend_y = _stroke(curve.colour, curve.dashed), _HEIGHT + 8 + place * _ROW
        points = " ".join(f"{x(across):g},{y(up):g}" for across, up in curve.points)
        shapes.append(f'<polyline points="{points}" fill="none" {look}/>')
        shapes += (
            _rule(_LEFT, legend_y, _LEFT + 26, legend_y, look),
            _text(_LEFT + 32, legend_y + 4, curve.label),
        )
    return _document(title, _HEIGHT + 4 + len(curves) * _ROW, shapes)


def interval_plot(title: str, x_label: str, intervals: Sequence[Interval]) -> str:
    """On a scale of ratios, where zero stands at the left edge."""
    left, right, floor = 150, _WIDTH - _RIGHT, _TOP + len(intervals) * _ROW
    ends = [end for one in intervals for end in (one.low, one.value, one.high) if end]
    x = _Axis("log", ends or [1], left, right)
    shapes = list(_x_grid(x, floor, x_label))
    for place, one in enumerate(intervals):
        y = _TOP + (place + 0.5) * _ROW
        shapes.append(
            _text(left - 8, y + 4, one.label if len(one.label) <= 21 else f"{one.label[:20]}…", "end")
        )
        start, end = x(one.low) if one.low else left, right if one.high is None else x(one.high or x.ticks[0])
        shapes.append(_rule(start, y, end, y, _stroke(0, dashed=one.value is None)))
        if one.value is not None:
            shapes.append(
                f'<circle cx="{x(one.value) if one.value else left:g}" cy="{y:g}" r="4" fill="{_COLOURS[1]}"/>'
            )
    return _document(title, floor + _BOTTOM, shapes)
