"""Overlapping faults, from a controller's sessions to the figures."""

import pytest

from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from tests.figures.days import figures
from tests.support.register import add_aid
from tests.support.wire import captured, status

EIGHT_O_CLOCK = 1_704_096_000
# For each aid, the seconds after 08:00 in which it is in trouble, and what it then says. None is silence.
STORIES = {
    "silent": (900, 6300, None),
    "dark and adrift": (900, 6300, ("F", "OUT")),
    "front": (900, 6300, ("F", "")),
    "rear": (5400, 9999, ("F", "")),
    "mute front": (900, 6300, None),
    "mute rear": (900, 6300, None),
}


async def test_two_hours_with_faults_at_the_same_time(database, db, tmp_path):
    for index, name in enumerate(STORIES):
        await add_aid(db, name, serial=f"C{index}", light="always", floating=index < 2)
    await db.execute(
        """select gbe.add_leading_line('dark line', '{front,rear}'),
                  gbe.add_leading_line('mute line', '{mute front,mute rear}')"""
    )
    capture = ""
    for second in range(0, 7201, 180):
        at = EIGHT_O_CLOCK + second
        for index, (first, last, trouble) in enumerate(STORIES.values()):
            if said := trouble if first <= second < last else ("1", "IN" if index < 2 else ""):
                capture += captured(at, f"C{index}", status(*said, at))
    (tmp_path / "capture.nmea").write_text(capture)
    async with database.connection() as connection:
        await replay(connection, [tmp_path / "capture.nmea"], None, False, lambda *_: None)
    await recompute(database)

    for number, expected in {
        "silent": (1, 0.3125, 1),
        "dark and adrift": (0.25, 0.25, 0.0625),
        "dark line": (0.125, 0.125, 0.1875),
        "mute line": (1, 0.3125, 1),
    }.items():
        for period in ("day", "year"):
            row = await figures(db, number, period, "2024-01-01")
            assert (row["availability"], row["worst_case"], row["light_location"]) == pytest.approx(
                expected
            ), number
