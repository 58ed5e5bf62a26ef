"""Payloads in files: tried, and replayed."""

import json

import pytest

from gbe.sources.telemetry.payload import Message
from gbe.sources.telemetry.recorded import recorded_messages
from tests.sources.telemetry.rig import SAMPLES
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
    assert 'payload 2 would be refused: heel: "steep" at heelAngle is not a number' in result.stderr
    assert not (gbe.folder / "data").exists()
