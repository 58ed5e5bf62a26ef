"""From a register and a fault log to the overall figure and each function's, for 2025."""

import csv
import io
from datetime import date

import pytest

from gbe.figures.layout import percent
from gbe.figures.losses.breakdown import break_down

AIDS = """\
number,name,latitude,longitude,floating,light,category,logged_since,group,racon,sound_signal,light_season
N,Night-lit buoy,50.0,-5.0,yes,night,3,2025-01-01,missing,,,
A,Always-lit buoy,50.0,-5.01,yes,always,3,2025-01-01,missing,,,
U,Unlit buoy,50.0,-5.02,yes,none,3,2025-01-01,missing,,,
F,Fixed night light,50.0,-5.03,no,night,3,2025-01-01,missing,,,
B1,Test daybeacon,50.0,-5.0,no,none,3,2025-01-01,beacons,,,
B2,Test light,50.0,-5.01,no,night,3,2025-01-01,beacons,,,
L1,Racon light,58.0,22.0,no,night,2,2025-01-01,signals,yes,no,
L2,Horn light,58.1,22.0,no,night,2,2025-01-01,signals,no,yes,
L3,Racon never logged,58.2,22.0,no,night,2,,signals,yes,no,
W1,Summer lit winter spar,59.5,24.5,yes,night,2,2025-01-01,,,,04-20..11-14
C1,Light one,50,-5,no,night,1,2023-01-01,,,,
C2,Light two,50,-5.1,no,night,1,2023-01-01,,,,
"""
FAULTS = """\
number,kind,began,ended
N,missing,2025-03-15,2025-03-25
A,missing,2025-03-15,2025-03-25
U,missing,2025-03-15,2025-03-25
F,missing,2025-03-15,2025-03-25
B1,destroyed,2025-01-01,2026-01-01
L1,racon,2025-01-01,2025-03-15
L2,fog signal,2025-11-01,2025-11-11
W1,unlit,2025-06-01,2025-06-11
C2,unlit,2024-02-01,2024-02-20
C1,unlit,2026-03-01 01:00:00,2026-03-01 01:00:10
C2,unlit,2026-03-01 01:00:00,2026-03-01 01:00:10
"""
IN_2025 = "period = 'year' and period_start = '2025-01-01'"


async def test_an_authoritys_year(gbe, db, connect_as):
    for kind, text in (("register", AIDS), ("fault", FAULTS)):
        (gbe.folder / f"{kind}.csv").write_text(text)
        gbe(kind, "import", gbe.folder / f"{kind}.csv")
    await db.execute("select gbe.add_leading_line('C', '{C1,C2}')")
    reader = await connect_as("gbe_reader")

    async def shown(view, key, where=IN_2025):
        rows = await reader.fetch(f"select {key}, availability, verdict from gbe.{view} where {where}")
        return {name: f"{percent(availability)} {verdict}" for name, availability, verdict in rows}

    aids = await shown("availability", "number")
    assert [aids[number] for number in "NAU"] == ["97.21 met", "97.26 met", "97.26 met"]
    assert [aids[number] for number in ("B1", "L1", "L2")] == ["0.00 missed", "100.00 met", "100.00 met"]
    assert aids["W1"].startswith("97.")
    assert (await shown("total_availability", "name"))["beacons"] == "50.00 None"

    functions = await shown("function_availability", "number || ' ' || function")
    assert {name: figure for name, figure in functions.items() if name[0] in "LBU"} == {
        **dict.fromkeys(("L1 light", "L1 daymark", "L2 light", "L2 daymark"), "100.00 met"),
        **dict.fromkeys(("B2 light", "B2 daymark"), "100.00 met"),
        **dict.fromkeys(("U location", "U daymark"), "97.26 met"),
        "L1 racon": "80.00 missed",
        "L2 sound_signal": "97.26 missed",
        "B1 daymark": "0.00 missed",
    }
    assert (
        0.974
        < await db.fetchval(f"select light from gbe.availability where number = 'W1' and {IN_2025}")
        < 0.976
    )
    march = "number = 'L1' and function = 'racon' and period = 'month' and period_start = '2025-03-01'"
    assert await shown("function_availability", "down_ms / 86400000", march) == {14: "54.83 missed"}

    report = [
        " ".join(line.split())
        for line in gbe("report", "--function", "racon", "--from", "2025", "--to", "2025").splitlines()
    ]
    assert "L1 Racon light 80.00 80.00 99.00 missed -69d08h 365d00h 73d00h" in report
    totals = gbe(
        "report",
        "--function",
        "racon",
        "--by",
        "category",
        "--period",
        "year",
        "--to",
        "2025",
        "--from",
        "2025",
        "--format",
        "csv",
    )
    [total] = csv.DictReader(io.StringIO(totals))
    assert (total["name"], total["availability"], total["aids_without_figure"]) == ("category 2", "0.8", "1")

    # The same fault on both lights of a line is lost once.
    line = await break_down(reader, "C", date(2026, 3, 1), date(2026, 3, 1))
    assert line.figures["failed_ms"] == 10_000
    assert sum(loss.counted_ms for loss in line.down) == pytest.approx(10_000, abs=2)
    for number, causes in (("B1", ["daymark_down"]), ("N", ["light_down", "off_position", "off_position"])):
        found = await break_down(reader, number, date(2025, 1, 1), date(2025, 12, 31))
        assert [loss.state for loss in found.down] == causes and found.down[0].fault_ids
        assert sum(loss.cost for loss in found.down) == pytest.approx(1 - found.figures["availability"])

    # A change of category leaves the periods that had ended before it as they were.
    three_years = "period = '3-year' and period_start = '2023-01-01'"
    await db.execute("update gbe_store.aton set category = 3 where number = 'C2'")
    assert (await shown("total_availability", "name", three_years))["category 1"] == "98.93 missed"
    query = "select category from gbe.availability_between('2025-01-01', $1) where number = 'C2'"
    assert [await reader.fetchval(query, last) for last in (date(2025, 12, 31), date(2099, 1, 1))] == [1, 3]
