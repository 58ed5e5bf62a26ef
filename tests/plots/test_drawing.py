"""The geometry of plots, and their markup as an XML parser reads it."""

import re
from xml.etree import ElementTree

from gbe.plots.charts import Interval, interval_plot
from gbe.plots.ring import ring_of
from gbe.plots.share import draw_share
from gbe.plots.timeline import Bar, Look, Timeline, draw_lane, trace_of
from tests.support.needs import ROOT

MARKUP = "<i>'\"&amp;"


def test_a_curve_breaks_where_reports_went_stale():
    bins = [(0, 5, 12.0, 13.0), (10, 15, 12.5, 12.5), (90, 95, 11.0, 11.0)]
    curve = trace_of(bins, Timeline(0, 100, [], {}, ""), stale_ms=20)
    assert curve == ("M0.0 50.0V0.0L10.0 25.0V25.0M90.0 100.0V100.0", 11, 13)


def test_the_ring_has_north_up_and_shrinks_to_keep_a_drifting_buoy_in_view():
    ring = ring_of(
        [{"distance_m": m, "bearing_deg": deg, "guard_radius_m": 50} for m, deg in [(20, 0), (200, 90)]]
    )
    assert (ring.radius, ring.spots) == (25, [(0, -10, False), (100, 0, True)])


def test_a_lane_keeps_text_as_text_and_a_brief_outage_in_view():
    bars = [Bar(0, 50_000, Look("fine", MARKUP)), Bar(50_000, 50_001, Look("down", "a\0b"))]
    timeline = Timeline(0, 100_000, [], {MARKUP: bars}, "")
    lane = ElementTree.fromstring(draw_lane(timeline, MARKUP, lambda bar: bar.look.label))
    assert lane.get("aria-label") == MARKUP
    assert [(bar.get("x"), bar.get("width"), bar.get("height"), bar.findtext("title")) for bar in lane] == [
        ("0.0%", "50.0%", "7", MARKUP),
        ("50.0%", "0.15%", "20", "a b"),
    ]


def test_a_share_never_passes_its_whole_and_an_unknown_one_is_empty():
    for part, widths in (None, []), (0.1234, ["12.3%"]), (3.0, ["100%"]):
        assert [bar.get("width") for bar in ElementTree.fromstring(draw_share(part))][1:] == widths


def test_a_chart_joins_other_markup_like_any_string():
    page = "<p>" + interval_plot("MTBF", "hours", [Interval("1", 1, 2, 3)]) + "</p>"
    assert ElementTree.fromstring(page)[0].tag == "{http://www.w3.org/2000/svg}svg"


def test_no_plot_is_spelt_out_elsewhere():
    """The icons of the console's frame are paths, and are no plots."""
    sources = [path for ending in ("py", "html") for path in (ROOT / "gbe").rglob(f"*.{ending}")]
    shape = re.compile(r"<(rect|line|polyline|circle|text)\b")
    assert [path.name for path in sources if shape.search(path.read_text(encoding="utf-8"))] == []
