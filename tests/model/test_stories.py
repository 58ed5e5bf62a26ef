"""Short stories of states and alarms, each of which release 0.2.0 got wrong."""

import random

import pytest

from tests.model import properties
from tests.model.clock import DAY, HOUR, MINUTE, SECOND, local
from tests.model.daemon import EVERYTHING_TO_THE_DUTY_OFFICER
from tests.model.messages import message_6, message_21

# The light is owed from about 18:40 to 06:25.
NOON = local("2025-03-12 12:00")
BUOY = {"floating": True, "serial": "C1", "ais": "real", "mmsi": 992761001, "interval_s": 3600}
TOWER = {"light": "always", "serial": "C2", "interval_s": 3600}
RAISED, ENDED = ("duty", "change", True), ("duty", "change", False)
INSISTENT = [
    EVERYTHING_TO_THE_DUTY_OFFICER[0] | {"repeat_s": 600},
    EVERYTHING_TO_THE_DUTY_OFFICER[0] | {"destination": "chief", "after_s": 900},
]


@pytest.fixture
def centre(new_centre):
    return new_centre(NOON)


def report(centre, number, after=0, **status):
    centre.wait(after)
    centre.hear(number, **status)
    centre.settle()


def assert_it_is_repeated_and_escalated(centre):
    before = len(centre.told("light_down"))
    for _ in range(2):
        centre.wait(8 * MINUTE)
        centre.settle()
    assert sorted(centre.told("light_down")[before:]) == [
        ("chief", "escalation", True),
        ("duty", "repeat", True),
    ]


@pytest.mark.parametrize("message", [message_21, message_6])
def test_a_message_that_says_nothing_of_heel_does_not_end_a_heel_alert(centre, message):
    centre.add_aid("1", **BUOY, light="always")
    centre.start_daemon()
    for _ in range(12):
        centre.hear("1", position="IN", heel="1", flags="H")
        report(centre, "1", 5 * SECOND, message=message, light="1")
        assert centre.state("1") == "heel"
        centre.wait(HOUR - 5 * SECOND)
    centre.flush()
    assert centre.outages("heel") == [(NOON, None)]
    assert centre.value("select sum(heelerrdur) from gbe.day_sum") == 12 * HOUR
    for kind in ("heel", "heel_limit"):
        assert [(alarm["active"], alarm["occurrences"]) for alarm in centre.alarms(kind)] == [(True, 1)]
        assert centre.told(kind) == [RAISED]


def test_a_light_that_was_dark_all_night_is_down_by_day_until_it_is_seen_lit(centre):
    centre.add_aid("1", serial="C1", interval_s=3600)
    centre.start_daemon()
    states = []
    for _ in range(28):
        report(centre, "1", HOUR, flashers="0")
        states.append(centre.state("1"))
    assert states == ["working"] * 6 + ["light_down"] * 22
    assert [alarm["active"] for alarm in centre.alarms("light_down")] == [True]
    report(centre, "1", HOUR, flashers="1")
    assert centre.state("1") == "working"
    assert centre.told("light_down") == [RAISED, ENDED]


@pytest.mark.parametrize(("ending", "known_after"), [("kill_daemon", MINUTE), ("stop_daemon", 0)])
def test_with_no_daemon_an_aid_on_telemetry_is_not_monitored_but_a_fault_still_shows(
    centre, ending, known_after
):
    for number in "12":
        centre.add_aid(number, light="always", serial=f"C{number}")
    centre.add_aid("3", logged_since="2025-03-01")
    centre.start_daemon()
    report(centre, "1")
    report(centre, "2")
    centre.add_fault("2", "unlit")
    centre.settle()
    assert list(map(centre.state, "123")) == ["working", "light_down", "no_fault_reported"]
    getattr(centre, ending)()
    centre.wait(known_after)
    assert list(map(centre.state, "123")) == ["not_monitored", "light_down", "no_fault_reported"]
    centre.start_daemon()
    assert centre.state("1") == "working"


@pytest.mark.parametrize("a_command_recomputes_first", [False, True])
def test_a_light_that_fails_while_the_daemon_is_stopped_over_dusk_is_told(centre, a_command_recomputes_first):
    centre.add_aid("1", serial="C1", interval_s=3600, logged_since="2025-03-01")
    centre.start_daemon(INSISTENT)
    report(centre, "1", 6 * HOUR, flashers="0")
    centre.stop_daemon()
    centre.wait(HOUR)
    if a_command_recomputes_first:
        centre.add_fault("1", "damaged", NOON - DAY, NOON)
        centre.settle()
    centre.start_daemon(INSISTENT)
    report(centre, "1", MINUTE, flashers="F")
    assert centre.told("light_down") == [RAISED]
    assert_it_is_repeated_and_escalated(centre)


@pytest.mark.parametrize("ended_ago", [HOUR, DAY])
@pytest.mark.parametrize("how", ["reopened", "overlapped by an open one"])
def test_a_fault_that_was_history_and_turns_out_to_last_is_told_once(centre, how, ended_ago):
    centre.add_aid("1", light="always", logged_since="2025-03-01")
    centre.start_daemon(INSISTENT)
    began = NOON - ended_ago - 4 * HOUR
    fault_id = centre.add_fault("1", "unlit", began, NOON - ended_ago)
    centre.settle()
    assert centre.told("light_down") == []
    if how == "reopened":
        centre.change_fault(fault_id, ended=None)
    else:
        centre.add_fault("1", "unlit", began + HOUR)
    centre.flush()
    centre.settle()
    assert centre.rows("select began, active, withdrawn from gbe.alarms") == [(began, True, False)]
    assert centre.told("light_down") == [RAISED]
    assert_it_is_repeated_and_escalated(centre)


@pytest.mark.parametrize("with_daemon", [False, True])
@pytest.mark.parametrize("how", ["withdrawn", "moved"])
def test_the_alarm_of_an_aid_with_no_record_goes_with_its_fault(centre, how, with_daemon):
    for number in "12":
        centre.add_aid(number, light="always")
    if with_daemon:
        centre.start_daemon()
    fault_id = centre.add_fault("1", "unlit")
    centre.settle()
    assert [alarm["number"] for alarm in centre.alarms()] == ["1"]
    centre.wait(MINUTE)
    if how == "moved":
        centre.change_fault(fault_id, number="2")
    else:
        centre.withdraw_fault(fault_id)
    centre.settle()
    assert centre.rows("select active, withdrawn from gbe.alarms where number = '1'") == [(False, True)]
    assert [alarm["number"] for alarm in centre.alarms()] == ["2"] * (how == "moved")


@pytest.mark.parametrize("mistake_ends", [None, NOON - 65 * DAY], ids=["open", "ended"])
def test_a_fault_that_is_withdrawn_leaves_the_alarms_as_if_it_had_never_been_entered(centre, mistake_ends):
    centre.add_aid("1", **TOWER, logged_since="2025-01-01")
    centre.start_daemon()
    centre.add_fault("1", "unlit", NOON - 60 * DAY, NOON - 59 * DAY)
    report(centre, "1", flashers="F")
    centre.acknowledge(centre.alarms()[0]["id"], "Lantern replaced")
    centre.wait(MINUTE)
    centre.flush()
    alarms, results = centre.alarms(), properties.results(centre)
    assert [(alarm["active"], alarm["acknowledged_at"]) for alarm in alarms] == [(False, NOON), (True, None)]

    mistake = centre.add_fault("1", "unlit", NOON - 66 * DAY, mistake_ends)
    centre.settle()
    centre.withdraw_fault(mistake)
    centre.settle()
    assert centre.alarms() == alarms
    properties.assert_the_same(results, properties.results(centre))
    assert centre.told("light_down") == [RAISED]


def test_faults_and_reports_give_the_same_alarms_sorted_and_shuffled(new_centre):
    rng = random.Random(1)
    # One every ten minutes or so, so that many gaps are just within a quarter of an hour and many just beyond.
    moments = sorted(rng.sample(range(NOON - 5 * HOUR, NOON - 10 * MINUTE, MINUTE), 30))
    events = [(moment, rng.choice(["fault", "fault", "F", "1", "1"])) for moment in moments]
    results = []
    for order in (events, rng.sample(events, len(events))):
        centre = new_centre(NOON - 6 * HOUR)
        centre.add_aid("1", **TOWER)
        centre.start_daemon()
        report(centre, "1")
        centre.wait_until(NOON)
        for moment, what in order:
            if what == "fault":
                centre.add_fault("1", "unlit", moment, moment + 3 * MINUTE)
                centre.settle()
            else:
                report(centre, "1", flashers=what, taken=moment)
        centre.flush()
        results.append(properties.results(centre))

        outages, grouped = centre.outages("light_down"), []
        for began, ended in outages:
            if grouped and began - grouped[-1][1] <= 15 * MINUTE:
                grouped[-1] = grouped[-1][0], ended, grouped[-1][2] + 1
            else:
                grouped.append((began, ended, 1))
        assert [(a["began"], a["ended"], a["occurrences"]) for a in centre.alarms("light_down")] == grouped
        assert 1 < len(grouped) < len(outages)
    properties.assert_the_same(*results)


@pytest.mark.parametrize(("acknowledged_at", "is_new_again"), [(1, True), (2, True), (3, False), (4, False)])
def test_an_acknowledged_light_that_fails_again_is_new_unless_it_was_known_to_flap(
    centre, acknowledged_at, is_new_again
):
    centre.add_aid("1", **TOWER)
    centre.start_daemon(INSISTENT)
    for _ in range(acknowledged_at):
        report(centre, "1", SECOND, flashers="1")
        report(centre, "1", SECOND, flashers="F")
    centre.acknowledge(centre.alarms()[0]["id"], "Tender informed")
    report(centre, "1", MINUTE, flashers="1")
    report(centre, "1", 14 * MINUTE, flashers="F")

    [alarm] = centre.alarms()
    assert (alarm["active"], alarm["occurrences"], alarm["comments"]) == (True, acknowledged_at + 1, 1)
    assert (alarm["acknowledged_at"] is None) == is_new_again
    if is_new_again:
        assert centre.told("light_down")[-2:] == [ENDED, RAISED]
        assert_it_is_repeated_and_escalated(centre)
    else:
        centre.wait(20 * MINUTE)
        centre.settle()
        assert {occasion for _, occasion, _ in centre.told("light_down")} == {"change"}


def test_an_outage_that_runs_on_into_days_whose_journal_is_gone_agrees_with_the_figures(new_centre):
    began, first_heard, ended = (
        local("2025-02-01 00:00"),
        local("2025-02-10 00:00"),
        local("2025-02-20 00:00"),
    )
    centre = new_centre(first_heard)
    centre.add_aid("1", **TOWER | {"interval_s": 604_800}, logged_since="2025-01-01")
    centre.start_daemon()
    report(centre, "1")
    centre.wait_until(ended)
    fault_id = centre.add_fault("1", "unlit", began, ended)
    report(centre, "1")
    centre.wait_until(NOON)
    centre.drop_old_journal(keep_days=5)
    assert centre.value("select count(*) from gbe.reports") == 0

    def assert_the_outages_are(*spans):
        centre.flush()
        assert centre.outages("light_down") == list(spans)
        assert [(alarm["began"], alarm["ended"]) for alarm in centre.alarms("light_down")] == list(spans)
        down_ms = sum(end - start for start, end in spans)
        assert centre.value("select sum(lighterrdur) from gbe.day_sum") == down_ms
        assert centre.value("select sum(counted_ms) from gbe.outages where kind = 'light_down'") == down_ms
        properties.stretches_add_up_to_the_days(centre)

    assert_the_outages_are((began, ended))
    unrelated = local("2025-01-10 00:00"), local("2025-01-11 00:00")
    centre.add_fault("1", "unlit", *unrelated)
    assert_the_outages_are(unrelated, (began, ended))
    for moved in (began - 2 * DAY, began + 3 * DAY):
        centre.change_fault(fault_id, began=moved)
        assert_the_outages_are(unrelated, (moved, ended))
