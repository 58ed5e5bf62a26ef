"""Payloads in files: tried, and replayed."""

import asyncio
import gzip
import json

import pytest

from gbe.runtime.clock import now_ms
from gbe.sources.ais.log_scan import WILD_TIME
from gbe.sources.replay.replayer import replay
from gbe.sources.telemetry.payload import Message
from gbe.sources.telemetry.recorded import recorded_messages
from tests.sources.telemetry.rig import ON_STATION, SAMPLES, add_fitted_aid, mapping, plain, source
from tests.support.daemon import total, totals_reach
from tests.support.needs import ROOT

OBJECTS = [{"device": "a", "note": 'a "}" and a \\', "list": [{"n": n}]} for n in range(3)]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(json.dumps, OBJECTS)),
        "\r\n\r\n\ufeff".join(json.dumps(item, indent=2) for item in OBJECTS),
        "".join(json.dumps(item, indent=0) for item in OBJECTS),
        json.dumps(OBJECTS),
        json.dumps(OBJECTS, indent="\t"),
    ],
)
def test_json_in_any_layout(text):
    chunks = [text.encode()[start : start + 7] for start in range(0, len(text) + 9, 7)]
    assert [json.loads(message.body) for message in recorded_messages(chunks)] == OBJECTS


def test_a_long_list_on_one_line():
    text = json.dumps(OBJECTS * 3000).encode()
    chunks = (text[start : start + 50_000] for start in range(0, len(text), 50_000))
    assert [json.loads(message.body) for message in recorded_messages(chunks)] == OBJECTS * 3000


def test_a_broken_object_without_indentation_takes_no_later_one_with_it():
    broken, whole = b'{\n"list": [\n1,', b'{"device": "whole"}'
    assert list(recorded_messages([broken + b"\n" + whole])) == [Message(broken), Message(whole)]


def test_topics_queries_and_broken_lines():
    lines = [
        b'aids/north buoy {"a": {"cut": "of',
        b'aids/2 {"a": 2}',
        b"sse-v2/status running",
        b"id=1&token=secret&timestamp=2026-03-28 21:40:00",
        b"GET /in/s/secret?id=2 HTTP/1.1",
        b'?event=up {"a": 3}',
        b"nonsense",
    ]
    assert list(recorded_messages([b"\n".join(lines)])) == [
        Message(b'{"a": {"cut": "of', topic="aids/north buoy"),
        Message(b'{"a": 2}', topic="aids/2"),
        Message(b"running", topic="sse-v2/status"),
        Message(b"", "id=1&timestamp=2026-03-28 21:40:00"),
        Message(b"", "id=2"),
        Message(b'{"a": 3}', "event=up"),
        Message(b"nonsense"),
    ]


def test_try_shows_each_field_and_needs_neither_database_nor_secrets(embedded_gbe):
    gbe = embedded_gbe
    gbe.environment["GBE_CONFIG"] = str(ROOT / "config/telemetry.toml")
    good = (SAMPLES / "digitraffic-sse.json").read_text()
    file = gbe.write("tried.json", good + good.replace('"ON"', '"DIM"').replace("4.2", '"steep"'))
    result = gbe.run("telemetry", "try", "seastate", file, "--topic=sse-v2/site/8659", "--format=json")
    rows = {
        (row["payload"], row["field"]): (row["found"], row["becomes"]) for row in json.loads(result.stdout)
    }
    assert rows[1, "device"] == ('"8659"', "seastate:8659")
    assert rows[1, "time"] == ("1774732200", "2026-03-28T21:10:00+00:00")
    assert (rows[1, "light"], rows[1, "latitude"]) == (('"ON"', "lit"), (None, "not mapped"))
    assert rows[2, "light"] == ('"DIM"', "unknown (this value is not mapped)")
    assert result.returncode == 1
    assert 'payload 2 would lose a field: heel: "steep" at heelAngle is not a number' in result.stderr
    assert not (gbe.folder / "data").exists()


async def test_a_replay_gives_figures_once_and_lists_what_it_could_not_place(gbe, database, db):
    await add_fitted_aid(db, "1", "S:A", interval_s=600)
    await add_fitted_aid(db, "2", "s:twin")
    await add_fitted_aid(db, "3", "s:Twin")
    start_s = 1_774_732_200
    reports = [
        {"device": "a", "time": start_s + 600 * n, "light": "failed" if n in (2, 3) else "lit"}
        for n in range(7)
    ]
    others = [
        reports[0],
        *({"device": "a", "time": time} for time in (None, 0, start_s - 90 * 86_400, start_s + 10**8)),
        *({"device": device, "time": start_s, **ON_STATION} for device in ("new", "TWIN")),
        *({"device": device, "time": start_s} for device in (True, False)),
    ]
    (file := gbe.folder / "payloads.gz").write_bytes(
        gzip.compress(json.dumps(reports[::-1] + others).encode())
    )
    gbe.configure(source("json"))
    rows = await asyncio.to_thread(gbe.rows, "replay", file, "--source", "s")
    assert {row["detail"]: row["count"] for row in rows} == {
        "": 7,
        "already stored": 1,
        "no time of its own": 1,
        WILD_TIME: 3,
        "serial not in the register: s:new": 1,
        "several aids had the serial s:twin": 1,
        "unreadable, as payload 15: device: true at device is not a name of up to 64 ASCII characters": 2,
    }
    figures = [await total(db, column, "1") for column in ("daydur", "lighterrdur", "totalsess")]
    assert figures == [3_600_000, 1_200_000, 7]

    heard = await asyncio.to_thread(gbe.rows, "heard", "list")
    assert [(row["serial"], row["latitude"], row["claimed_by"]) for row in heard] == [
        ("s:new", ON_STATION["latitude"], None),
        ("s:twin", ON_STATION["latitude"], "2, 3"),
    ]
    async with database.connection() as connection:
        again = await replay(connection, [file], source=mapping("json"))
        wrong = await replay(connection, [file], source=mapping("ttn"))
    assert (again.stored, again.already_stored, again.faults) == (0, 8, [])
    assert wrong.faults == [f"{file} cannot be replayed: it has no report with a usable time"]


async def test_what_came_live_is_not_replayed_nor_the_other_way_round(centre, database, db, tmp_path):
    await add_fitted_aid(db, "1", "s:a")
    gbe = await centre(source("json"))
    live, missed = plain(age_s=30), plain(time=now_ms() - 10_000)
    await gbe.post(live)
    (file := tmp_path / "recorded.txt").write_bytes(b"aids/a %b\naids/a %b\n" % (live, missed))
    async with database.connection() as connection:
        summary = await replay(connection, [file], source=mapping("json"))
    assert (summary.stored, summary.already_stored) == (1, 1)
    await totals_reach(db, "1", totalsess=2)
    assert await gbe.post(missed) == (200, "already stored")
