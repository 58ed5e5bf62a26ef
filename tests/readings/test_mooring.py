import math
import re

from tests.accounting.story import Story
from tests.readings.buoys import dragged, swinging, warnings

DAY = 1440


def test_tide_wind_and_stray_fixes_set_nothing_off():
    for seed in range(6):
        fixes = swinging(seed, 200)
        assert warnings(fixes) == warnings(fixes[::24]) == []


def test_a_dragged_sinker_gets_one_warning_before_the_buoy_lies_outside_its_ring():
    for seed in range(6):
        [(began, ended, detail)] = warnings(dragged(seed, 0.7))
        assert (30 < began < 30 + 50 / 0.7, ended) == (True, None)
        assert detail.startswith("its usual place has moved")


def tide(minute, reach_m=12):
    return reach_m * math.sin(2 * math.pi * minute / 745)


def lies(days, north_m):
    return Story().says(range(0, days * DAY, 90), "IN", north_m)


def test_a_wider_swing_is_told_as_that_and_ends_when_the_chain_is_mended():
    def north_m(minute):
        return tide(minute, 30 if 14 * DAY < minute < 26 * DAY else 12)

    story = lies(40, north_m)
    [(_, began, ended)] = story.episodes(40 * DAY, "mooring_creeping")
    assert (began // DAY, ended // DAY) == (21, 34)
    assert re.match(
        r"its swing has widened from 2[34] m to (5[6-9]|60) m", story.details(40 * DAY)["mooring_creeping"]
    )


def test_a_move_gives_its_bearing_and_changes_no_figure():
    story = lies(26, lambda minute: tide(minute) - 20 * (minute > 14 * DAY))
    assert re.match(
        r"its usual place has moved (18|19|20) m at 180°", story.details(26 * DAY)["mooring_creeping"]
    )
    assert story.minutes(26 * DAY, "off_position") == [0]


def test_a_gale_a_spoofer_and_a_buoy_adrift_are_no_creeping():
    for extra_m, days in ((25, 6), (400_000, 12), (300, 12)):
        story = lies(30, lambda minute: tide(minute) + extra_m * (14 < minute / DAY < 14 + days))  # noqa: B023
        assert story.episodes(30 * DAY, "mooring_creeping") == []
