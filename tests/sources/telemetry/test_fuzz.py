"""Whatever the bytes, a payload is refused, ignored or can be stored. `make fuzz` runs far more cases."""

import json
import os
import random
from collections import Counter

from gbe.accounting.calendar import Calendar, Coverage
from gbe.accounting.ledger import Ledger, Timebase
from gbe.sources.telemetry.adapter import telemetry_session
from gbe.sources.telemetry.mapping import FIELDS, Ignored, Mapping
from gbe.sources.telemetry.payload import Message, Unreadable
from gbe.sources.telemetry.recorded import recorded_messages
from gbe.sources.telemetry.trying import fate, field_rows
from gbe.store.aids import read_aids
from gbe.store.connection import stored_zone
from gbe.store.journal import store_replayed
from gbe.store.milliseconds import use_milliseconds
from gbe.store.repeats import without_repeats
from tests.sources.telemetry.rig import EXAMPLE, SAMPLES, add_fitted_aid, mapping

CASES = int(os.environ.get("GBE_FUZZ_CASES", "2000"))
SEED = int(os.environ.get("GBE_FUZZ_SEED", "0"))
NOW = 1_774_732_230_000
VALUES = [
    *(None, True, False, 0, -1, 1, -0.0, 90, 1e-320, 1e308, -1e308, 10**400, 2**63, NOW, NOW // 1000, -NOW),
    *(
        float("nan"),
        float("inf"),
        "",
        " ",
        "\0",
        "\ud800",
        "٣",
        "1e999",
        "9" * 5000,
        "nan",
        "1_0",
        ",",
        "1,2",
    ),
    *(
        "0001-01-01T00:00:00+14:00",
        "9999-12-31T23:59:59-14:00",
        "2026-03-28T24:00:60Z",
        "2026-03-28 21:10",
        ":",
    ),
    *("lit", "OUT", "unknown", [], [1, 2], {}, {"0": {}}),
]
BYTES = [
    b"{",
    b"}",
    b"[" * 40,
    b'"',
    b"\\",
    b"\0",
    b"\xff",
    b"\n",
    b"\r",
    b"%",
    b"%00",
    b"&",
    b"=",
    b" ",
    b"9" * 5000,
]
PLAIN = dict.fromkeys(FIELDS, 1) | {"time": NOW, "fix_time": NOW, "light": "lit", "position": "in"}
BODIES = {
    "traccar": [(SAMPLES / "traccar.json").read_bytes()],
    "osmand": [(SAMPLES / "osmand.json").read_bytes(), *(SAMPLES / "osmand-query.txt").read_bytes().split()],
    "ttn": [(SAMPLES / "ttn.json").read_bytes()],
    "chirpstack": [(SAMPLES / "chirpstack.json").read_bytes()],
    "digitraffic": [(SAMPLES / "digitraffic-sse.json").read_bytes()],
    "json": [json.dumps(PLAIN).encode()],
}
TOPICS = ["", "sse-v2/site/1", "sse-v2/site/1", "sse-v2/site/\0", "application/1/device/2/event/up", "/"]


def with_odd_values(rng, value):
    if isinstance(value, dict) and rng.random() < 0.98:
        return {key: with_odd_values(rng, item) for key, item in value.items() if rng.random() < 0.97}
    return rng.choice(VALUES) if rng.random() < 0.1 else value


def mutated(rng, body):
    if body.startswith(b"{") and rng.random() < 0.7:
        return json.dumps(with_odd_values(rng, json.loads(body))).encode()
    for _ in range(rng.randrange(3)):
        place = rng.randrange(len(body) + 1)
        odd = rng.choice([*BYTES, rng.randbytes(1)])
        body = body[:place] + rng.choice([b"", odd + body[place:], odd + body[place + 1 :]])
    return body


async def test_fuzz_of_every_format(db):
    """One session that the database rejected would turn away all that share its commit."""
    rng, outcomes, batch = random.Random(SEED), Counter(), []
    mappings = [
        *map(Mapping, EXAMPLE.sources),
        mapping("json", 'trust_stamps = false\ntime_zone = "Asia/Tokyo"'),
    ]
    await add_fitted_aid(db, "1", "s:1", floating=True)
    await use_milliseconds(db)
    [[aid]] = [aids async for aids in read_aids(db)]
    timebase = Timebase(Calendar(await stored_zone(db)), Coverage([], NOW))
    for case in range(CASES):
        source = rng.choice(mappings)
        body = mutated(rng, rng.choice(BODIES[source.settings.format]))
        query = body.decode(errors="replace") if rng.random() < 0.1 else ""
        message = Message(body, query, rng.choice(TOPICS), rng.random() < 0.1)
        try:
            if case % 5 == 0:
                assert all(row[-1] for row in field_rows(source, message)) and fate(source, message, NOW)
            reading = source.read(message)
            outcomes.update(fault.partition(":")[0] for fault in reading.dropped)
            batch.append(telemetry_session(aid.id, aid.profile, source, reading, message, NOW))
        except (Unreadable, Ignored) as refusal:
            assert str(refusal).isascii() and str(refusal).isprintable() and len(str(refusal)) < 300
            outcomes[str(refusal).partition(":")[0]] += 1
        if len(batch) == 200 or case == CASES - 1:
            async with db.transaction():
                sessions = list(filter(None, await without_repeats(db, batch)))
                outcomes["stored"] += await store_replayed(db, sessions, 0)
                await db.execute("truncate gbe_store.session")
            for session in sessions:
                Ledger(aid.history, timebase).take_session(session)
                assert all(report.time <= NOW for report in session.reports)
            batch = []
    assert outcomes.keys() >= {"body", "device", "time", "latitude", "volts"}
    assert outcomes["stored"] > CASES / 50


def test_fuzz_of_a_recording_never_loses_a_whole_line_after_a_broken_one():
    rng, whole = random.Random(SEED), b'{"device": "whole"}'
    lines = [b" ".join(body.split()) for bodies in BODIES.values() for body in bodies]
    for _ in range(CASES):
        text = rng.choice([b"", b"a/b "]) + mutated(rng, rng.choice(lines)) + b"\n" + whole
        cut = rng.randrange(len(text))
        assert list(recorded_messages([text[:cut], text[cut:]]))[-1] == Message(whole), text
