"""Charts with axes of their own. They use no style sheet or script, so they work alike in a file and within a page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from gbe.plots.axes import Axis, Scale
from gbe.plots.svg import Attributes, Svg, element

_WIDTH, _HEIGHT = 440, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 16, 12, 40
_ROW = 18
# Okabe and Ito's colours, which stay apart for the colour-blind. Text takes the page's own colour.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_FAINT: Attributes = {"stroke": "currentColor", "opacity": ".15"}
_DOTTED: Attributes = {"stroke": "currentColor", "stroke_dasharray": "2 3", "opacity": ".7"}


@dataclass(frozen=True)
class Curve:
    label: str
    points: Sequence[tuple[float, float]]
    colour: int = 0
    dashed: bool = False


@dataclass(frozen=True)
class Interval:
    """An estimate with its confidence interval. Without a `value`, only the lower end is known."""

    label: str
    low: float
    value: float | None
    high: float | None


def _text(x: float, y: float, text: str, anchor: str = "start") -> Svg:
    return element("text", text, x=x, y=y, text_anchor=anchor)


def _rule(x1: float, y1: float, x2: float, y2: float, look: Attributes = _FAINT) -> Svg:
    return element("line", x1=x1, y1=y1, x2=x2, y2=y2, **look)


def _stroke(colour: int, dashed: bool = False) -> Attributes:
    solid: Attributes = {"stroke": _COLOURS[colour % len(_COLOURS)], "stroke_width": 2}
    return solid | {"stroke_dasharray": "6 4"} if dashed else solid


def _x_grid(axis: Axis, floor: float, label: str) -> Iterator[Svg]:
    for tick in axis.ticks:
        yield _rule(axis(tick), _TOP, axis(tick), floor)
        anchor = "end" if tick == axis.ticks[-1] and len(f"{tick:g}") > 4 else "middle"
        yield _text(axis(tick) + 12 * (anchor == "end"), floor + 15, f"{tick:g}", anchor)
    yield _text(_WIDTH / 2, floor + 33, label, "middle")


def _document(title: str, height: float, shapes: Sequence[Svg]) -> Svg:
    lines = Svg("\n".join([element("title", title), *shapes, ""]))
    chart = element(
        "svg",
        lines,
        xmlns="http://www.w3.org/2000/svg",
        class_="plot",
        viewBox=f"0 0 {_WIDTH} {height}",
        role="img",
        font_family="sans-serif",
        font_size=12,
        fill="currentColor",
    )
    return Svg(f"{chart}\n")


def line_plot(
    title: str,
    x_label: str,
    curves: Sequence[Curve],
    scales: tuple[Scale, Scale] = ("linear", "linear"),
    levels: Mapping[str, float] | None = None,
    marked_x: float | None = None,
) -> Svg:
    floor, right, levels = _HEIGHT - _BOTTOM, _WIDTH - _RIGHT, levels or {}
    xs, ys = zip(*(point for curve in curves for point in curve.points), strict=True)
    x = Axis(scales[0], xs, _LEFT, right)
    y = Axis(scales[1], [*ys, *levels.values()], floor, _TOP)
    shapes = list(_x_grid(x, floor, x_label))
    for tick in y.ticks:
        shapes += _rule(_LEFT, y(tick), right, y(tick)), _text(_LEFT - 5, y(tick) + 4, f"{tick:.10g}", "end")
    crowded = any(abs(y(one) - y(other)) < 13 for one, other in pairwise(levels.values()))
    for place, (name, level) in enumerate(levels.items()):
        label_x = right - 2 - crowded * place * (right - _LEFT) / len(levels)
        shapes += _rule(_LEFT, y(level), right, y(level), _DOTTED), _text(label_x, y(level) - 3, name, "end")
    if marked_x is not None and min(xs) <= marked_x <= max(xs):
        shapes.append(_rule(x(marked_x), _TOP, x(marked_x), floor, _DOTTED))
    for place, curve in enumerate(curves):
        look, legend_y = _stroke(curve.colour, curve.dashed), _HEIGHT + 8 + place * _ROW
        points = " ".join(f"{x(across):g},{y(up):g}" for across, up in curve.points)
        shapes.append(element("polyline", points=points, fill="none", **look))
        shapes += (
            _rule(_LEFT, legend_y, _LEFT + 26, legend_y, look),
            _text(_LEFT + 32, legend_y + 4, curve.label),
        )
    return _document(title, _HEIGHT + 4 + len(curves) * _ROW, shapes)


def interval_plot(title: str, x_label: str, intervals: Sequence[Interval]) -> Svg:
    """Draws each interval as a bar on a logarithmic axis. A bar that starts at zero starts at the left edge."""
    left, right, floor = 150, _WIDTH - _RIGHT, _TOP + len(intervals) * _ROW
    ends = [end for one in intervals for end in (one.low, one.value, one.high) if end]
    x = Axis("log", ends or [1], left, right)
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
                element("circle", cx=x(one.value) if one.value else left, cy=y, r=4, fill=_COLOURS[1])
            )
    return _document(title, floor + _BOTTOM, shapes)
