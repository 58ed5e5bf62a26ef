"""Input that lies, lags and flaps, from the journal to the figures and alarms."""

from pathlib import Path

import asyncpg
import pytest

from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from simulators.aid import Fault, SimulatedAid
from simulators.controller import Controller
from simulators.fleet import capture_lines
from tests.support import sentences, wire
from tests.support.daemon import add_controlled_aid
from tests.support.register import add_aid

SAMPLES = Path(__file__).with_name("samples")
START = 1_777_881_600


async def replayed(database, *files, **how):
    async with database.connection() as connection:
        await replay(connection, list(files), **how)
    await recompute(database)


async def rows(db, query):
    return [tuple(row) for row in await db.fetch(query)]


async def test_the_twelve_timelines(gbe, db, database):
    folder = SAMPLES
    gbe("register", "import", folder / "register.csv")
    await replayed(database, folder / "capture.nmea", folder / "ais.nmea")
    await db.execute("set timezone = 'UTC'")
    alarms = "select number, kind, to_char(began, 'HH24:MI'), occurrences, severity from gbe.alarms order by 1, 3, 2"
    assert await rows(db, alarms) == [
        ("01", "position_doubted", "08:21", 1, "warning"),
        ("03", "off_position", "08:15", 1, "critical"),
        ("04", "no_communication", "09:52", 1, "warning"),
        ("04", "light_down", "09:57", 1, "critical"),
        ("04", "wrong_clock", "10:00", 1, "info"),
        ("05", "no_report", "08:24", 1, "warning"),
        ("06", "off_position", "08:15", 15, "critical"),
        ("07", "light_degraded", "08:15", 1, "warning"),
        ("08", "no_communication", "08:22", 1, "warning"),
        ("09", "light_down", "08:15", 1, "critical"),
        ("09", "off_position", "08:15", 1, "critical"),
        ("10", "burning_by_day", "09:00", 1, "info"),
        ("21", "off_position", "08:30", 1, "critical"),
        ("22", "off_position", "08:15", 1, "critical"),
    ]
    seconds = """select number, lighterrdur / 1000, outareadur / 1000, locnkdur / 1000 from gbe.day_sum
                 where lighterrdur + outareadur + locnkdur > 0 order by 1"""
    assert await rows(db, seconds) == [
        ("01", 0, 0, 5400),
        ("02", 0, 0, 360),
        ("03", 0, 6300, 0),
        ("04", 180, 0, 0),
        ("06", 0, 2700, 0),
        ("08", 0, 0, 4950),
        ("09", 5400, 5400, 0),
        ("21", 0, 5400, 0),
        ("22", 0, 5400, 0),
    ]
    assert await db.fetchval("select count(*) from gbe.outages where number = '06'") == 15
    assert await db.fetchval("select detail from gbe.alarms where number = '07'") == "flasher 1 failed"
    kept = "select count(*), (array_agg(flashers order by time desc))[1] from gbe.reports where number = '04'"
    assert await rows(db, kept) == [(41, "F")]
    figures = """select availability, worst_case from gbe.availability
                 where period = 'day' and number in ('08', '09') order by number"""
    assert await rows(db, figures) == [pytest.approx((1, 0.3125)), pytest.approx((0.25, 0.25))]

    doubted = gbe.rows("explain", "02", "2026-05-04", "--doubted")
    assert [row["why"] for row in doubted] == [
        "the fix is 0/0",
        "the fix jumps 120 km at 180° from the last believed one",
    ]


@pytest.mark.parametrize("together", [True, False])
async def test_the_start_of_a_recording_silences_nobody(db, database, together):
    files = [SAMPLES / f"recording-{n}.nmea" for n in (1, 2)]
    for some in [files] if together else [files[:1], files[1:]]:
        await replayed(database, *some, discover=True)
    assert await rows(db, "select count(*), sum(nocomdur) from gbe.day_sum") == [(4, 0)]
    assert await db.fetchval("select count(*) from gbe.alarms") == 0


async def test_the_gap_between_two_recordings_counts_and_is_no_aids_fault(gbe, db, database):
    await add_controlled_aid(db, "1")
    for first in (0, 2400):
        lines = (
            wire.captured(START + s, "C1", wire.status(at=START + s)) for s in range(first, first + 600, 180)
        )
        await replayed(database, gbe.write(f"{first}.nmea", "".join(lines)))
    assert await db.fetchval("select sum(nocomdur) from gbe.day_sum") == (2400 - 540 - 630) * 1000
    assert await db.fetchval("select count(*) from gbe.alarms") == 0


async def simulated(gbe, db, database, fault, **aid):
    await add_controlled_aid(db, "1", floating=True, **aid)
    buoy = SimulatedAid(59.656923, 24.871352, True, "always", faults=[fault], flap_s=600)
    lines = capture_lines([Controller("C1", "", buoy, 60)], START * 1000, (START + 7200) * 1000)
    await replayed(database, gbe.write("capture.nmea", b"".join(lines).decode()))


@pytest.mark.parametrize("setting, expected", [("", [6]), ("reopen_within_s = 599", [1] * 6)])
async def test_trouble_that_returns_in_time_reopens_its_alarm(gbe, db, database, setting, expected):
    if setting:
        gbe.configure(f"[alarms]\n{setting}")
        gbe("alarm", "list")
    await simulated(gbe, db, database, Fault("flap", (START + 600) * 1000))
    assert await db.fetchval("select array_agg(occurrences) from gbe.alarms") == expected


async def test_an_operator_confirms_a_doubted_position(gbe, db, database, connect_as):
    await simulated(gbe, db, database, Fault("spoof", (START + 1800) * 1000))
    [doubt] = await db.fetch("select * from gbe.doubted_positions")
    assert (round(doubt["latitude"], 1), round(doubt["believed_latitude"], 1)) == (58.8, 59.7)
    reader, operator = await connect_as("gbe_reader"), await connect_as("gbe_operator")
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await reader.execute("select gbe.confirm_position('1', 'Seen')")
    for arguments, refusal in (("' '", "comment is required"), ("'Seen', now()", "jumped again")):
        with pytest.raises(asyncpg.RaiseError, match=refusal):
            await operator.execute(f"select gbe.confirm_position('1', {arguments})")

    assert "1 is confirmed at 58.8" in gbe("position", "confirm", "1", "--comment", "Seen on deck")
    assert await rows(db, "select outareadur, locnkdur from gbe.day_sum") == [(5_400_000, 0)]
    assert await rows(db, "select kind, active, withdrawn from gbe.alarms order by id") == [
        ("position_doubted", False, True),
        ("off_position", True, False),
    ]
    assert await rows(reader, "select number, comment from gbe.position_confirmations") == [
        ("1", "Seen on deck")
    ]
    with pytest.raises(asyncpg.RaiseError, match="is not doubted"):
        await operator.execute("select gbe.confirm_position('1', 'Again')")


async def test_a_transponder_that_claims_a_fix_at_0_0_is_doubted_flag_and_all(gbe, db, database):
    await add_aid(db, "1", ais="real", mmsi=992761001, floating=True, latitude=59.5, longitude=24.5)
    lines = [b"%d %s" % (START + n * 180, sentences.aid(latitude=0, longitude=0)) for n in range(5)]
    await replayed(database, gbe.write("log.nmea", b"".join(lines).decode()))
    assert await rows(db, "select kind, detail from gbe.alarms") == [("position_doubted", "the fix is 0/0")]
    assert await rows(db, "select outareadur, locnkdur from gbe.day_sum") == [(0, 720_000)]
