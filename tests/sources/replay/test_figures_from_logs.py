"""Invented logs of 10 March 2026, and the register entries, figures and alarms that they must give."""

from datetime import UTC
from pathlib import Path

import pytest

from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute

LOGS = Path(__file__).with_name("logs")
KETTLE = {"name": "OLD KETTLE", "latitude": 58.3875, "longitude": 19.1625}
DAY = "select * from gbe.day_sum join gbe_store.aton using (number)"
ALARMS = "select kind, began, ended from gbe.alarms"


@pytest.mark.parametrize(
    ("name", "wanted", "alarms"),
    [
        ("slow-aid.nmea", {"interval_s": 900, "nocomdur": 0, "locnkdur": 0}, []),
        ("drift-at-end.nmea", KETTLE | {"outareadur": 1_260_000}, [("off_position", "13:36", None)]),
        ("drift-at-end-flagged.nmea", KETTLE | {"outareadur": 1_620_000}, [("off_position", "13:00", None)]),
        ("surveyed-buoy.nmea", {"locnkdur": 1_800_000, "daydur": 1_800_000}, []),
        ("clock-48h.nmea", {"totalsess": 6, "daydur": 901_000}, []),
        ("danish.csv", KETTLE | {"totalsess": 4, "daydur": 540_000, "aid_type": None, "floating": False}, []),
    ],
)
async def test_one_aid_on_one_day(database, db, name, wanted, alarms):
    async with database.connection() as connection:
        assert (await replay(connection, [LOGS / name], discover=True)).faults == []
    await recompute(database)
    [day] = await db.fetch(DAY)
    assert (str(day["date"]), {column: day[column] for column in wanted}) == ("2026-03-10", wanted)
    found = [(kind, f"{began.astimezone(UTC):%H:%M}", ended) for kind, began, ended in await db.fetch(ALARMS)]
    assert found == alarms


async def test_an_option_names_the_zone_of_stamps_that_have_none(gbe, db):
    assert "such as Europe/Tallinn" in gbe.refusal(
        "replay", LOGS / "local-time.nmea", "--time-zone", "Tallinn"
    )
    done = gbe.run("replay", LOGS / "local-time.nmea", "--discover", "--time-zone", "Europe/Tallinn")
    assert "Covered 2026-03-10 15:00:00+00:00 to 2026-03-10 17:30:00+00:00" in done.stderr
    [day] = await db.fetch(DAY)
    assert (done.returncode, day["servicedur"], day["lighterrdur"]) == (0, 2_394_000, 0)
    assert await db.fetch(ALARMS) == []


def test_a_wrong_clock_is_named_and_a_file_that_is_not_read_fails_the_command(gbe):
    done = gbe.run("replay", LOGS / "clock-48h.nmea", gbe.write("aids.kml", "<?xml version='1.0'?><kml/>"))
    assert "Stamps of the receiver 'west' were about 2d00h ahead of the others" in done.stderr
    assert "aids.kml cannot be replayed: it is an XML document" in done.stderr
    assert done.returncode == 1
