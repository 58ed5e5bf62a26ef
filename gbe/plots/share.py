"""A share of a whole as a bar, to stand beside its figure. Colours come from the page's style sheet."""

from gbe.plots.svg import Svg, element


def draw_share(part: float | None, style: str = "fine") -> Svg:
    bars = [element("rect", class_="whole", width="100%", height="100%")]
    if part:
        bars.append(element("rect", class_=style, width=f"{round(min(part, 1) * 100, 1)}%", height="100%"))
    return element("svg", *bars, class_="share", aria_hidden="true")
