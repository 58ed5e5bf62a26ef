"""Whatever the bytes, a parser gives a result or the protocol's own error. `make fuzz` runs far more cases."""

import os
import random
from collections import Counter

from gbe.sources.ais.log import AisLog
from gbe.sources.controllers.adapter import completed_session
from gbe.store.journal import store_replayed
from gbe.store.milliseconds import use_milliseconds
from protocol import snme
from protocol.capture import read_capture
from protocol.nmea import ProtocolError
from protocol.session import Ended, ServerSession
from tests.support import sentences, wire
from tests.support.register import add_aid

CASES = int(os.environ.get("GBE_FUZZ_CASES", "5000"))
SEED = int(os.environ.get("GBE_FUZZ_SEED", "0"))
NOW_S = 1_782_077_400
AWKWARD = [
    *(b"", b",", b"*", b"$", b"\\", b"^", b"^00", b"^FF", b"\0", b"\r", b"\n", b"\xff", b"\xb2", b"-", b"."),
    *(b"nan", b"1e999", b"-0", b"9" * 40, b"0." + b"0" * 60 + b"1", b"A" * 600, b"PTFC,", b"END", b"STATUS"),
    *(b"00010101T000000Z", b"99991231T235959Z", b"19700101T000000Z", b"240000", b"235960.999"),
]
SESSION = [
    wire.hello("C1", NOW_S),
    wire.status("1F", "IN", NOW_S, "RB", "1"),
    wire.rmc(NOW_S),
    "$PTFC,END,*00",
]


def mutated(rng, line):
    """Mostly with its checksum mended, or few cases would get past the framing."""
    start, body = line[:1], line.strip()[1:-3]
    for _ in range(rng.choice([0, 0, 1, 1, 2, 4])):
        place, fields = rng.randrange(len(body) + 1), body.split(b",")
        fields[rng.randrange(len(fields))] = rng.choice(AWKWARD)
        body = rng.choice(
            [
                b",".join(fields),
                body[:place],
                body[:place] + rng.choice(AWKWARD) + body[place:],
                body[:place] + rng.randbytes(1) + body[place + 1 :],
            ]
        )
    mended = wire.sentence(body.decode("latin-1")).encode("latin-1")[1:]
    return start + (mended if rng.random() < 0.97 else body)


async def test_a_controller_session_is_refused_or_can_be_stored(db):
    """One session that the database rejected would turn away all that share its commit."""
    rng, sessions, refusals = random.Random(SEED), [], Counter()
    aton_id = await add_aid(db, "1")
    await use_milliseconds(db)
    for _ in range(CASES):
        server = ServerSession()
        server.receive(b"".join(mutated(rng, line.encode()) + b"\r\n" for line in SESSION))
        try:
            events = list(iter(server.next_event, None))
        except ProtocolError as error:
            refusals[error.code] += 1
            continue
        if events and isinstance(events[-1], Ended):
            assert not events[-1].transcript.is_signed_with("key", "nonce")
            sessions.append(completed_session(aton_id, events[-1].transcript, NOW_S * 1000, NOW_S * 1000))
    assert refusals.keys() >= {"FRAMING", "SEQUENCE", "FIELD", "VERSION", "TOO_LONG"}
    assert any(s.unreadable for s in sessions) and any(s.reports and s.reports[0].latitude for s in sessions)
    for start in range(0, len(sessions), 10):
        assert await store_replayed(db, sessions[start : start + 10], 0)


def test_snme():
    rng, outcomes = random.Random(SEED), Counter()
    bodies = [
        "ATON,a-1,992761001,20,P^C3^B5hja,59.656923,24.871352,20260621T213000Z,1,E7,0,2,UNLIT",
        *("ACK,a,20260621T213000Z", "NACK,a,busy", "M12,a,20260621T213000Z,276000001", "PONG,tower=1"),
    ]
    for _ in range(CASES):
        try:
            sentence = snme.decode(mutated(rng, wire.sentence(f"PSNME,{rng.choice(bodies)}").encode()))
        except ProtocolError:
            outcomes["refused"] += 1
        else:
            assert type(snme.decode(snme.encode(sentence).strip())) is type(sentence)
            outcomes["read"] += 1
    assert min(outcomes["read"], outcomes["refused"]) > CASES / 10


def tagged(rng, line):
    return b"\\" + mutated(rng, f"$c:{NOW_S}*00".encode())[1:] + b"\\" + mutated(rng, line)


def test_a_capture():
    rng, skipped = random.Random(SEED), Counter()
    lines = (tagged(rng, line.encode()) for _ in range(CASES) for line in SESSION)
    ended = [captured for captured in read_capture(lines, skipped) if captured.transcript.ended]
    assert all(completed_session(1, c.transcript, c.hello_ms, c.arrived_ms).completed for c in ended)
    assert ended and skipped


def test_an_ais_log():
    rng = random.Random(SEED)
    kinds = [sentences.aid(), *sentences.halves(*sentences.aid_data()), sentences.base_station(1, NOW_S)]
    kinds += [wire.rmc(NOW_S).encode(), wire.sentence("PGHP,1,2026,6,21,21,30,0,0,219,,,1,").encode()]
    log = AisLog(rng.choice([tagged, mutated])(rng, rng.choice(kinds)) for _ in range(CASES * 4))
    assert sum(1 for _ in log) > CASES / 100
    assert log.counts["bad checksum"] + log.counts["broken sentence"] > 0
