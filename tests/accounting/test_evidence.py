"""The rules of docs/explanation/evidence.md, each as a short story."""

import random

import pytest
from geographiclib.geodesic import Geodesic

from gbe.accounting.geodesy import course
from gbe.accounting.report import TELEMETRY
from tests.accounting.story import Story, at

LOCATION = ("off_position", "location_unknown")


def every_3(first, last):
    return range(first, last, 3)


def test_near_distances_and_bearings_agree_with_the_geodesic():
    rng = random.Random(1)
    for _ in range(500):
        a = rng.uniform(-85, 85), rng.uniform(-179, 179)
        b = a[0] + rng.uniform(-0.03, 0.03), a[1] + rng.uniform(-0.03, 0.03)
        line = Geodesic.WGS84.Inverse(*a, *b)
        metres, bearing = course(*a, *b)
        assert metres == pytest.approx(line["s12"], abs=0.001)
        assert (bearing - line["azi1"] + 180) % 360 == pytest.approx(180, abs=0.02)


@pytest.mark.parametrize("north_m, doubted", [(2970, False), (2990, True)])
def test_a_fix_is_doubted_beyond_200_m_plus_30_knots(north_m, doubted):
    story = Story().says(0, "IN", 0).says(3, "OUT", north_m)
    assert story.minutes(6, *LOCATION) == ([0, 3] if doubted else [3, 0])


def test_a_spoof_stays_doubted_long_after_30_knots_could_explain_it():
    story = Story().says(0, "IN", 0).says(every_3(3, 1500), "OUT", lambda minute: 20_000 + minute * 10)
    story.says(1500, "IN", 10)
    assert story.episodes(1503) == [("position_doubted", 9, 1500)]
    assert story.minutes(1503, *LOCATION) == [0, 1497]


def test_a_spoof_that_hops_or_pauses_is_not_believed_for_that():
    story = Story().says(0, "IN", 0).says(every_3(3, 600), "OUT", 120_000)
    story.says(every_3(600, 630), "OUT", -60_000).says(every_3(630, 900), "NOFIX").says(900, "OUT", -60_000)
    assert story.episodes(903) == [("position_doubted", 9, None)]


@pytest.mark.parametrize("stray", [{"north_m": -90_000}, {"latitude": 0, "longitude": 0}])
def test_a_stray_fix_does_not_hide_a_real_drift(stray):
    story = Story().says(0, "IN", 0).says(3, "OUT", **stray).says(every_3(6, 30), "OUT", lambda m: m * 90)
    assert story.episodes(30) == [("off_position", 6, None)]
    assert story.details(30) == {"off_position": "2430 m at 000°"}


def test_a_buoy_that_is_adrift_stays_so_through_a_spoof_that_says_on_station():
    story = Story().says(0, "OUT", 400).says(every_3(3, 30), "IN", 50_000).says(30, "OUT", 550)
    assert story.episodes(33) == [("off_position", 0, None), ("position_doubted", 9, 30)]


def test_a_first_fix_is_believed_and_a_return_to_the_ring_always_is():
    story = Story().says(0, "OUT", 90_000).says(3, "IN", 0)
    assert story.episodes(6) == [("off_position", 0, 3)]


def test_a_confirmed_jump_is_believed_with_all_that_follows_from_it():
    story = Story(confirmed_fixes=(at(3),)).says(0, "IN", 0).says(every_3(3, 30), "OUT", 40_000)
    assert story.episodes(30) == [("off_position", 3, None)]


def test_a_message_without_a_fix_passes_on_the_fooled_verdict_and_is_not_believed_either():
    story = Story().says(0, "IN", 0, source=21)
    for minute in every_3(1, 30):
        story.says(minute, "OUT", source=6).says(minute + 2, "OUT", 90_000, source=21)
    assert story.episodes(31) == [("off_position", 1, 3), ("position_doubted", 9, None)]


def test_on_station_is_not_believed_beyond_three_rings_and_500_m():
    story = Story().says(every_3(0, 9), "IN", 490).says(every_3(9, 21), "IN", 510).says(22, "IN", source=6)
    story.says(24, "IN", 490)
    assert story.episodes(27) == [("off_position", 15, 24)]


@pytest.mark.parametrize(
    "fault, sound, kind",
    [
        ({"position": "OUT"}, {"position": "IN"}, "off_position"),
        ({"flashers": "F"}, {"flashers": "1"}, "light_down"),
        ({"flashers": "W"}, {"flashers": "1"}, "light_degraded"),
    ],
)
def test_only_its_own_source_calls_a_fault_off_until_that_goes_stale(fault, sound, kind):
    withdrawn, abandoned = Story(), Story()
    for minute in every_3(0, 60):
        withdrawn.says(minute, source=21, **fault if minute < 30 else sound).says(
            minute + 1.5, source=6, **sound
        )
        if minute < 30:
            abandoned.says(minute, source=21, **fault)
        abandoned.says(minute + 1.5, source=6, **sound)
    assert withdrawn.episodes(60, kind) == [(kind, 0, 30)]
    assert abandoned.episodes(60, kind) == [(kind, 0, 27 + 10.5)]


def test_a_second_source_does_not_break_the_row_of_fixes_outside_the_ring():
    story = Story()
    for minute in every_3(0, 12):
        story.says(minute, None, 90, source=21).says(minute + 1, "IN", source=6)
    assert story.episodes(12) == [("off_position", 6, None)]


def test_a_trackers_repeated_fix_ages_as_if_it_had_not_been_repeated():
    story = Story().says(every_3(0, 30), None, 0, source=TELEMETRY, fix_time=at(0))
    assert story.minutes(30, *LOCATION) == [0, 30 - 10.5]


def test_three_nights_on_the_standby_are_one_alarm_and_no_down_time():
    story = Story(floating=False, light="night", flashers="1+2|3")
    for minute in range(0, 3 * 1440, 10):
        story.says(minute, flashers="1F1" if 600 <= minute % 1440 < 1140 else "000")
    assert story.episodes(3 * 1440) == [("light_degraded", 600, None)]
    assert story.details(3 * 1440) == {"light_degraded": "sector 2: flasher 2 failed"}
    assert story.minutes(3 * 1440, "light_down") == [0]


def test_a_degraded_light_that_fails_is_down_and_nothing_else():
    story = Story(floating=False, flashers="1|2").says(0, flashers="1").says(3, flashers="FF")
    assert story.episodes(6) == [("light_degraded", 0, 3), ("light_down", 3, None)]
    assert story.details(6) == {
        "light_degraded": "flasher 2 is missing",
        "light_down": "flasher 1 failed; flasher 2 failed",
    }


@pytest.mark.parametrize(
    "light, source, minutes, expected",
    [
        ("night", 0, every_3(0, 2000), [("burning_by_day", 60, 2001)]),
        ("night", 0, every_3(0, 60), []),
        ("night", 0, [*every_3(0, 30), *every_3(60, 110)], []),
        # The sun is below 6° from minute 565 until 1,160.
        ("night", 0, every_3(520, 1210), []),
        ("always", 0, every_3(0, 120), []),
        ("night", 21, every_3(0, 120), []),
        ("night", TELEMETRY, every_3(0, 120), []),
    ],
)
def test_burning_by_day(light, source, minutes, expected):
    story = Story(floating=False, light=light).says(minutes, source=source).says(2001, flashers="0")
    assert story.episodes(2002, "burning_by_day") == expected


def test_plain_silence_is_not_also_no_report():
    story = Story(floating=False).says(0).says(3, taken=2.5)
    assert story.episodes(60) == [("no_communication", 13.5, None)]


def test_no_aid_is_silent_until_a_recording_has_run_for_a_timeout():
    story = Story(floating=False, recordings=[(0, 30), (3000, 3030), (6000, 6030)])
    story.says(every_3(0, 30)).says(every_3(3005, 3030))
    assert story.episodes(6030) == [("no_communication", 6010.5, None)]
    assert story.minutes(6030, "no_contact", "light_unknown") == [19.5, 35]


def test_a_recording_in_hourly_files_excuses_no_silence_at_their_seams():
    story = Story(floating=False, recordings=[(0, 59.9), (60, 119.9), (120, 180)]).says(0)
    assert story.episodes(180) == [("no_communication", 10.5, None)]
