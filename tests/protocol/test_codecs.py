"""Literal frames, whole and byte by byte."""

import random

import pynmea2
import pytest

from protocol import capture, nmea, snme
from protocol.gnss import Fix, decode_fix
from protocol.nmea import LineBuffer, ProtocolError
from protocol.session import Ended, Hello, ServerSession
from protocol.status import Status, decode_status
from tests.support import wire

EVENING = 1_782_077_400_000  # 2026-06-21 21:30:00 UTC


def line(body):
    return wire.sentence(body).encode("latin-1")


@pytest.mark.parametrize("piece", [1, 7, 10_000])
@pytest.mark.parametrize("ending", ["\r\n", "\n"])
def test_a_session_reads_the_same_however_it_is_cut(piece, ending):
    lines = [
        "$PTFC,HELLO,C01,2,20260327T220000Z*3D",
        wire.sentence("PTFC,STATUS,20260621T213000Z,1F,OUT,12.4,-3.5,RB,1,21.5,a later field"),
        "$GNRMC,damaged",
    ]
    data = ending.join([*lines, wire.end("võti", "n0nce", lines), "trailing bytes"]).encode("latin-1")
    session, events = ServerSession(), []
    for start in range(0, len(data), piece):
        session.receive(data[start : start + piece])
        events += iter(session.next_event, None)
    assert events[0] == Hello("C01", 2, 1_774_648_800_000)
    assert isinstance(events[-1], Ended) and len(events) == 4
    transcript = events[-1].transcript
    assert transcript.is_signed_with("võti", "n0nce")
    assert not transcript.is_signed_with("võti", "other")
    [(fields, receiver_lines)] = transcript.statuses()
    assert decode_status(fields, 2) == Status(EVENING, "1F", "OUT", 12.4, -3.5, "RB", True, 21.5)
    assert decode_status(fields, 1) == Status(EVENING, "1F", "OUT", 12.4, -3.5, "RB")
    assert receiver_lines == [b"$GNRMC,damaged"]


@pytest.mark.parametrize(
    "fields",
    [
        "20260231T000000Z,1,IN,12,5,",
        "20260621T213000Z,X,IN,12,5,",
        "20260621T213000Z,1,ADRIFT,12,5,",
        "20260621T213000Z,1,IN,nan,5,",
        "20260621T213000Z,1,IN,1e999,5,",
        "20260621T213000Z,1,IN,12,5,,2,",
        "20260621T213000Z,1,IN",
    ],
)
def test_a_status_that_cannot_be_read_is_never_guessed(fields):
    with pytest.raises(ProtocolError):
        decode_status(fields.split(","), 2)


def test_an_over_long_line_is_refused_once_and_the_next_is_read():
    lines = LineBuffer()
    lines.feed(b"x" * 512 + b"\r\n" + b"y" * 513)
    assert lines.next_line() == b"x" * 512
    with pytest.raises(ProtocolError, match="longer than 512"):
        lines.next_line()
    lines.feed(b"y" * 5000 + b"\nnext\n")
    assert list(iter(lines.next_line, None)) == [b"next"]


def test_a_fix_of_nmea_4_1_and_one_in_a_leap_second_are_read():
    for time, rest, later_ms in (("213000.25", "A,V", 250), ("212960", "D", 0)):
        sentence = line(f"GNRMC,{time},A,5930.0000,N,02430.0000,E,,,210626,,,{rest}")
        assert decode_fix(sentence, EVENING) == Fix(59.5, 24.5, EVENING + later_ms)


def test_a_fix_takes_the_nearest_day_and_not_the_sentences_own():
    midnight = EVENING + 9_000_000
    rolled_over = line("GPRMC,235958.00,A,3352.1280,S,07036.0000,W,0.0,,051106,,,A")
    assert decode_fix(rolled_over, midnight + 3000) == Fix(pytest.approx(-33.8688), -70.6, midnight - 2000)


@pytest.mark.parametrize(
    "sentence",
    [
        line("GNRMC,213000.00,V,5939.4154,N,02452.2811,E,,,210626,,,N"),
        line("GNRMC,213000.00,A,,,,,,,210626,,,A"),
        line("GNRMC,213000.00,A,0000.0000,N,00000.0000,E,,,210626,,,A"),
        line("GNRMC,213000.00,A,5939.4154,N,02452.2811,E,,,210626,,,E"),
        line("GNRMC,213000.00,A,5939.4154,N,02452.2811,E,,,210626,,,S,V"),
        line("PGRMC,213000.00,A,5939.4154,N,02452.2811,E,,,210626,,,A"),
        line("GNRMC,213000.00,A,9000.0001,N,02452.2811,E,,,210626,,,A"),
        line("GNRMC,213000.00,A,5960.0000,N,02452.2811,E,,,210626,,,A"),
        line("GNRMC,213000.00,A,5939.4154,N,02452.2811,EW,,,210626,,,A"),
        line("GNRMC,213000.00,A,5939.4154,N,02452.2811,E,,,210626,,,A").replace(b"5939", b"5839"),
        b"$GNRMC,213000.00,A,5939.4154,N,02452.28",
    ],
)
def test_a_void_empty_estimated_or_cut_sentence_is_no_fix(sentence):
    assert decode_fix(sentence, EVENING) is None


@pytest.mark.parametrize(
    ("body", "sentence"),
    [
        (
            "ATON,a-1,992761001,20,P^C3^B5hja^2C poi,59.656923,-24.871352,20260621T213000Z,1,E7,0,2,1 UNLIT",
            snme.Aton(
                "a-1",
                992761001,
                20,
                "Põhja, poi",
                59.656923,
                -24.871352,
                EVENING,
                True,
                0xE7,
                False,
                2,
                "1 UNLIT",
            ),
        ),
        ("ACK,a-1,20260621T213000Z", snme.Ack("a-1", EVENING)),
        ("NACK,a-1,busy^2A", snme.Nack("a-1", "busy*")),
        ("M12,a-1,20260621T213000Z,002760001", snme.M12("a-1", EVENING, 2760001)),
        ("M14,a-1,20260621T213000Z", snme.M14("a-1", EVENING)),
        (
            "ATON,a,992761001,0,B,59.500000,24.500000,,0,E0,0,0,,1",
            snme.Aton("a", 992761001, 0, "B", 59.5, 24.5, None, False, 0xE0, False, 0, "", floating=True),
        ),
        ("CHALLENGE,0a1b", snme.Challenge("0a1b")),
        ("REFUSED,no key", snme.Refused("no key")),
        ("PING", snme.Ping()),
        ("PONG,tower=1,island=0", snme.Pong((("tower", True), ("island", False)))),
    ],
)
def test_snme_both_ways_and_with_a_field_from_a_later_version(body, sentence):
    assert snme.encode(sentence) == line(f"PSNME,{body}") + b"\r\n"
    assert snme.decode(line(f"PSNME,{body}")) == snme.decode(line(f"PSNME,{body},later")) == sentence


def test_no_name_can_break_out_of_its_field_or_the_line_limit():
    name = ",*\r\n$õ" * 100
    sent = snme.encode(
        snme.Aton("i" * 32, 1, 0, name, -89.0, -179.0, EVENING, False, 0, False, 126, name, True)
    )
    assert len(sent) <= nmea.MAX_LINE_BYTES
    read = snme.decode(sent[:-2])
    assert read.name and name.startswith(read.name) and name.startswith(read.safety_text)


def test_a_capture_line():
    hello = b"$PTFC,HELLO,C01,2,20260327T220000Z*3D"
    assert capture.decode_line(b"\\c:1774648800*5E\\" + hello) == (1_774_648_800_000, hello)
    with pytest.raises(ProtocolError, match="checksum"):
        capture.decode_line(b"\\c:1774648801*5E\\" + hello)


def test_fixes_agree_with_pynmea2():
    rng = random.Random(0)
    for _ in range(500):
        time = f"{rng.randrange(24):02}{rng.randrange(60):02}{rng.randrange(60):02}.{rng.randrange(100):02}"
        north = f"{rng.randrange(90):02}{rng.uniform(0, 59.9):07.4f}", rng.choice("NS")
        east = f"{rng.randrange(180):03}{rng.uniform(0, 59.9):08.5f}", rng.choice("EW")
        line = str(pynmea2.RMC("GN", "RMC", (time, "A", *north, *east, "0.1", "", "210626", "", "", "A")))
        theirs = pynmea2.parse(line)
        moment = round(theirs.datetime.timestamp() * 1000)
        expected = Fix(pytest.approx(theirs.latitude), pytest.approx(theirs.longitude), moment)
        assert decode_fix(line.encode(), moment + rng.randint(-40_000_000, 40_000_000)) == expected
