"""What a fault log makes of an aid's time, with and without telemetry."""

from gbe.accounting.calendar import FOREVER
from gbe.accounting.history import OutOfService
from gbe.accounting.reported import Fault
from tests.accounting.story import Story, at


def fault(kind, began, ended=None, last_seen=None):
    seen = began if last_seen is None else last_seen
    return Fault(1, kind, at(seen), at(began), FOREVER if ended is None else at(ended), at(began))


def test_a_logged_aid_works_outside_its_faults_and_overlaps_count_once():
    faults = fault("unlit", -900, -600, last_seen=-960), fault("missing", -700, -500), fault("damaged", -9)
    story = Story(logged_since=at(-3000), faults=faults)
    fields = (
        "monitored",
        "logged",
        "light_down",
        "light_unknown",
        "off_position",
        "down_off_position",
        "no_contact",
    )
    assert story.minutes(0, *fields) == [3000, 3000, 400, 60, 200, 200, 0]
    assert story.episodes(0) == [
        ("light_down", -900, -500),
        ("off_position", -700, -500),
        ("reported_fault", -9, None),
    ]


def test_telemetry_takes_over_at_its_first_report():
    story = Story(floating=False, logged_since=at(-600)).says(60)
    assert story.minutes(120, "monitored", "logged", "light_unknown", "no_contact") == [720, 660, 49.5, 49.5]


def test_the_log_covers_the_time_between_and_after_recordings():
    story = Story(floating=False, logged_since=at(0), recordings=[(100, 106)]).says([100, 103, 106])
    assert story.minutes(200, "monitored", "logged", "light_unknown") == [200, 194, 0]


def test_a_fault_outranks_an_iced_lens_and_counts_once_with_the_lamps_own_word():
    story = Story(floating=False, faults=(fault("unlit", 10, 40),))
    story.says(range(0, 30, 3)).says(range(30, 51, 3), flashers="F").says(range(51, 60, 3))
    assert story.episodes(60) == [("light_down", 10, 51)]
    assert story.minutes(60, "light_down") == [41]


def test_a_reported_outage_ends_with_its_fault_even_in_silence():
    story = Story(floating=False, faults=(fault("light-unreliable", 30, 90),)).says(0)
    assert story.episodes(120, "light_down") == [("light_down", 30, 90)]


def test_without_telemetry_or_a_complete_log_a_fault_is_an_outage_and_gives_no_figure():
    story = Story(faults=(fault("off-station", -60, -30), fault("unlit", 10)))
    assert story.episodes(20) == [("off_position", -60, -30), ("light_down", 10, None)]
    assert story.ledger.project(at(20)).days == ()


def test_a_fault_does_not_count_while_the_aid_is_lifted():
    lifted = (OutOfService("seasonal", at(20), at(50)),)
    story = Story(logged_since=at(0), faults=(fault("off-station", 10, 60),), absences=lifted)
    assert story.minutes(100, "monitored", "off_position", "seasonal") == [70, 20, 30]


def test_a_reported_fault_shows_that_a_transponders_aid_has_a_light():
    story = Story(optional=True, faults=(fault("unlit", 6, 9),)).says(range(0, 30, 3), "IN", flashers=None)
    assert story.minutes(30, "service", "light_down", "light_unknown") == [30, 3, 27]
