import pytest

from gbe.sources.controllers.adapter import completed_session
from gbe.sources.controllers.timing import place_in_time
from protocol.capture import read_capture
from simulators.aid import Fault, SimulatedAid
from simulators.controller import Controller
from simulators.fleet import capture_lines

NOW, YEAR = 1_777_888_800, 365 * 86_400


@pytest.mark.parametrize(
    "clock, stamped, expected",
    [
        pytest.param(-3600, [-3780, -3600], [-180, 0], id="steadily slow"),
        pytest.param(7200, [-3600, 7200], [-10_800, 0], id="steadily fast, with a long backlog"),
        pytest.param(-26 * YEAR, [-360, -26 * YEAR - 180, -26 * YEAR], [-360, -180, 0], id="reset"),
        pytest.param(-90, [-40, -90], [-40, 0], id="stepped back a little"),
        pytest.param(9 * YEAR, [-360, -180, 9 * YEAR], [-360, -180, 0], id="leapt ahead"),
        pytest.param(-26 * YEAR, [-26 * YEAR + 9000, -26 * YEAR], [None, 0], id="reset twice"),
        pytest.param(-600, [-10, -660], [None, -60], id="it would replace the current one"),
        pytest.param(0, [-26 * YEAR, 0], [None, 0], id="reset, and set right before HELLO"),
        pytest.param(0, [7200, 0], [None, 0], id="fast, and set right before HELLO"),
        pytest.param(0, [7200], [0], id="the only status is ahead"),
        pytest.param(40, [20, 40], [-0.001, 0], id="a little fast"),
    ],
)
def test_when_each_status_was_taken(clock, stamped, expected):
    """Times are seconds from the arrival."""
    times = [(NOW + seconds) * 1000 for seconds in stamped]
    placed = place_in_time(times, -clock * 1000, NOW * 1000)
    assert [(placed[time] - NOW * 1000) / 1000 if time in placed else None for time in times] == expected


@pytest.mark.parametrize("trouble", [["clock_reset", "silence"], ["lag"]])
def test_no_reading_of_a_simulated_controller_is_lost_to_its_clock_or_its_lag(trouble):
    start = NOW * 1000
    faults = [
        Fault(kind, start + 900_000 - place * 400_000, start + 3_000_000 - place * 900_000)
        for place, kind in enumerate(trouble)
    ]
    controller = Controller("C1", "", SimulatedAid(59.6, 24.9, faults=faults))
    sessions = [
        completed_session(1, captured.transcript, captured.hello_ms, captured.arrived_ms)
        for captured in read_capture(capture_lines([controller], start, start + 3_600_000), {})
    ]
    reports = [report for session in sessions for report in session.reports]
    assert sorted(report.time for report in reports) == list(range(start, start + 3_600_001, 180_000))
    assert max(report.arrived - report.time for report in reports) >= 900_000
    assert any(session.clock_offset_ms > 20 * YEAR * 1000 for session in sessions) == (
        "clock_reset" in trouble
    )
