import codecs
import gzip
import time

import pytest

from tests.support import needs, sentences, wire
from tests.support.daemon import add_controlled_aid
from tests.support.sentences import NOON, tagged

DAYS = (
    "select number, date, daydur, lighterrdur, lightnkdur, nocomdur, totalsess from gbe.day_sum order by 1, 2"
)
# Lit at noon, failed at 12:10, lit at 12:20, and silent from 12:30:30 until 13:00.
CAPTURE = "".join(
    wire.captured(NOON + minute * 60, "C1", wire.status(flasher, at=NOON + minute * 60))
    for minute, flasher in ((0, "1"), (10, "F"), (20, "1"), (60, "1"))
)
ITS_DAY = ("1", "2024-06-01", 3_600_000, 600_000, 1_770_000, 1_770_000, 4)


def days(gbe):
    return [tuple(row.values()) for row in gbe.rows("sql", DAYS)]


def outcomes(gbe, *arguments):
    return {(row["outcome"], row["detail"]): row["count"] for row in gbe.rows("replay", *arguments)}


async def test_a_capture_counts_once_however_often_and_however_saved(gbe, db):
    await add_controlled_aid(db, "1")
    assert outcomes(gbe, gbe.write("plain.nmea", CAPTURE)) == {("sessions used", ""): 4}
    copies = {
        "a.gz": gzip.compress(CAPTURE.encode()),
        "bom": codecs.BOM_UTF8 + CAPTURE.replace("\r\n", "\n\n").encode(),
        "utf16": CAPTURE.encode("utf-16"),
    }
    for name, content in copies.items():
        (gbe.folder / name).write_bytes(content)
    assert outcomes(gbe, *copies) == {("sessions used", ""): 0, ("sessions skipped", "already stored"): 12}
    assert days(gbe) == [ITS_DAY]


async def test_two_halves_replayed_in_the_wrong_order_give_the_whole(gbe, db):
    await add_controlled_aid(db, "1")
    lines = CAPTURE.splitlines(keepends=True)
    gbe("replay", gbe.write("second", "".join(lines[6:])))
    gbe("replay", gbe.write("first", "".join(lines[:6])))
    assert days(gbe) == [ITS_DAY]


async def test_what_is_skipped_is_counted_by_reason_and_a_cut_file_keeps_what_it_has(gbe, db):
    await add_controlled_aid(db, "1")
    damaged = wire.captured(NOON + 60, "C1", wire.status("F", at=NOON)[:-2] + "00")
    stranger = wire.captured(NOON + 60, "C9", wire.status(at=NOON))
    found = outcomes(gbe, gbe.write("mixed", damaged + stranger + CAPTURE), "--until", "2024-06-01T12:30Z")
    assert found == {
        ("sessions used", ""): 4,
        ("sessions skipped", "serial not in the register: C9"): 1,
        ("sessions skipped", "after --until"): 1,
        ("lines skipped", "bad checksum"): 1,
        ("lines skipped", "out of place in, or outside, a session"): 1,
    }
    (gbe.folder / "cut.gz").write_bytes(gzip.compress(CAPTURE.encode())[:-6])
    assert "cut.gz is damaged" in gbe.refusal("replay", "cut.gz")
    assert days(gbe) == [(*ITS_DAY[:-1], 5)]


async def test_explain_lists_the_stretches_that_add_up_to_the_day(gbe, db):
    await add_controlled_aid(db, "1")
    gbe("replay", gbe.write("plain.nmea", CAPTURE))
    stretches = gbe.rows("explain", "1", "2024-06-01")
    assert [(row["light"], row["duration_ms"]) for row in stretches] == [
        ("lit", 600_000),
        ("down", 600_000),
        ("lit", 630_000),
        ("unknown", 1_770_000),
    ]
    assert "no aid numbered '2'" in gbe.refusal("explain", "2", "2024-06-01")


def test_the_irish_sea_in_2019(gbe):
    found = outcomes(gbe, needs.shared("data/ais/irishsea-tww.nmea"), "--discover")
    assert found["aids discovered", "see gbe register list"] == 12
    rows = gbe.rows("report", "--period", "day")
    assert {row["period_start"] for row in rows} == {"2019-12-28"}
    for name in ("BAILY", "ROCKABILL", "LUNE DEEP"):
        assert any(name in row["name"] for row in rows), name


def test_a_ghost_and_a_wrong_base_station_clock_make_no_aid_and_no_day(gbe):
    lines = [sentences.aid(mmsi=992769999)]
    for minute in range(30):
        lines += [sentences.base_station(station, NOON + minute * 60) for station in (1, 2)]
        lines += [sentences.base_station(3, NOON - 86_400 * 900 + minute * 60), sentences.aid(second=minute)]
        lines.append(sentences.aid(mmsi=992761002, latitude=91, longitude=181, second=minute))
    (gbe.folder / "log").write_bytes(b"".join(lines[1:9] + lines[:1] + lines[9:]))
    found = outcomes(gbe, "log", "--discover")
    assert ("aid not placed", "MMSI 992769999: heard only once") in found
    assert ("aid not placed", "MMSI 992761002: it gave no position") in found
    assert [day[:2] for day in days(gbe)] == [("992761001", "2024-06-01")]


def test_a_log_of_several_batches_is_stored_whole_and_once(gbe):
    aid = sentences.aid()
    (gbe.folder / "log").write_bytes(b"".join(tagged(f"c:{NOON + n * 15}", aid) for n in range(4321)))
    assert outcomes(gbe, "log", "--discover")["sessions used", ""] == 4321
    assert outcomes(gbe, "log")["sessions skipped", "already stored"] == 4321
    assert [day[-1] for day in days(gbe)] == [2880, 1441]


@pytest.mark.parametrize("content", [sentences.aid() * 5, b"", b"\x89PNG\0\0"])
def test_a_log_with_no_usable_time_says_so(gbe, content):
    (gbe.folder / "log").write_bytes(content)
    assert "no usable time" in gbe.refusal("replay", "log", "--discover")
    assert days(gbe) == []


async def test_an_old_log_does_not_become_years_of_silence_once_gbe_has_run(gbe, db):
    await db.execute("insert into gbe_store.run (daemon, began, last_seen) values ('x', now(), now())")
    log = b"".join(tagged(f"c:{NOON + n * 180}", sentences.aid(second=n)) for n in range(11))
    (gbe.folder / "log").write_bytes(log)
    gbe("replay", "log", "--discover")
    past = [
        day[1:3] for day in days(gbe) if day[1] < time.strftime("%Y-%m-%d", time.gmtime(time.time() - 600))
    ]
    assert past == [("2024-06-01", 1_800_000)]
