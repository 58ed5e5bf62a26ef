import random

import pytest

from protocol import nmea
from protocol.ais import encoding, text
from protocol.ais.encoding import Abk, Outcome
from protocol.nmea import ProtocolError
from tests.router.atons import NOW_MS, aton
from tests.support.sentences import gpsdecode

ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_!\"#$%&'()*+,-./0123456789:;<=>?"


def words(chance, length):
    letters = [chance.choice(ALPHABET) for _ in range(length)]
    for index in range(1, length - 1, 2):
        letters[index] = chance.choice([letters[index], " "])
    return "".join(letters)


def test_gpsdecode_reads_back_every_field_of_message_21():
    chance, lines, expected = random.Random(21), [], []
    for case in range(700):
        kind, width, repeat = chance.randrange(32), chance.randrange(140), chance.randint(1, 3)
        virtual = chance.random() < 0.2
        age_ms = chance.choice([None, 0, 17_000, 59_500, 59_501, 900_000, -30_000]) if kind >= 20 else None
        latitude, longitude = (
            chance.randint(-54_000_000, 54_000_000),
            chance.randint(-108_000_000, 108_000_000),
        )
        sent = aton(
            mmsi=chance.randint(1, 999_999_999),
            aid_type=kind,
            name=words(chance, case % 41),
            latitude=latitude / 600_000,
            longitude=longitude / 600_000,
            fix_time_ms=None if age_ms is None else NOW_MS - age_ms,
            off_position=chance.random() < 0.5,
            status=chance.randrange(256),
            virtual=virtual,
            width_m=width,
        )
        packed = encoding.aid_report(sent, NOW_MS, repeat)
        name = sent.name[:34].rstrip()
        assert len(packed.data) * 6 - packed.fill_bits == 272 + -(-6 * len(name[20:]) // 8) * 8
        lines.append(encoding.vdm(packed, "A"))
        assert len(lines[-1]) <= 82
        surveyed = virtual or kind < 20
        size = 0 if virtual else min(63, max((width + 1) // 2, kind >= 20))
        expected.append(
            {
                "type": 21,
                "repeat": repeat,
                "mmsi": sent.mmsi,
                "aid_type": kind,
                "name": name,
                "accuracy": surveyed,
                "lat": latitude,
                "lon": longitude,
                **dict.fromkeys(["to_bow", "to_stern", "to_port", "to_starboard"], size),
                "epfd": 7 if surveyed else 0 if age_ms is None else 1,
                "second": 60 if surveyed else {None: 61, 0: 0, 17_000: 43, 59_500: 0}.get(age_ms, 60),
                "off_position": sent.off_position,
                "regional": sent.status,
                "raim": False,
                "virtual_aid": virtual,
            }
        )
    for theirs, ours in zip(gpsdecode(lines), expected, strict=True):
        assert {name: theirs[name] for name in ours} == ours


def test_an_aid_that_floats_is_never_surveyed_and_an_old_fix_is_never_current():
    sent = [
        aton(aid_type=kind, floating=True, width_m=0, fix_time_ms=fix_time_ms)
        for kind in range(32)
        for fix_time_ms in (None, NOW_MS - 60_000, NOW_MS - 86_400_000)
    ]
    read = gpsdecode([encoding.vdm(encoding.aid_report(one, NOW_MS, 1), "A") for one in sent])
    assert [(m["epfd"], m["second"], m["accuracy"], m["to_bow"]) for m in read] == [
        (0, 61, False, 1),
        (1, 60, False, 1),
        (1, 60, False, 1),
    ] * 32


def test_gpsdecode_reads_back_every_field_of_messages_12_and_14():
    chance, lines, expected = random.Random(12), [], []
    for length in range(1, 157):
        for ship in (None, chance.randint(1, 999_999_999)):
            warning, mmsi, sequence = words(chance, length), chance.randint(1, 999_999_999), length % 4
            message = encoding.safety_message(mmsi, warning, ship, sequence)
            lines += encoding.vdm(message, "B", sequence).splitlines()
            addressed = (
                {"type": 12, "dest_mmsi": ship, "seqno": sequence, "retransmit": False} if ship else {}
            )
            expected.append({"type": 14, "repeat": 0, "mmsi": mmsi, "text": warning} | addressed)
            assert max(map(len, encoding.safety_request(warning, ship, sequence, "A").splitlines())) <= 80
    for theirs, ours in zip(gpsdecode(lines), expected, strict=True):
        assert {name: theirs[name] for name in ours} == ours


def test_requests_carry_the_text_alone():
    assert encoding.safety_request("1 UNLIT", None, 7, "B") == nmea.frame(
        "AIBBM,1,1,7,2,14,iPE><9D,0", start=b"!"
    )
    assert encoding.safety_request("A" * 50, 2761, 3, "A").splitlines(keepends=True) == [
        nmea.frame(f"AIABM,2,1,3,000002761,1,12,{'1' * 47},0", start=b"!"),
        nmea.frame("AIABM,2,2,3,000002761,1,12,111,0", start=b"!"),
    ]


def test_abk_from_any_talker():
    assert encoding.parse_abk(nmea.frame("BSABK,276000001,A,12,3,1")) == Abk(276000001, 12, 3, Outcome(1))
    assert encoding.parse_abk(nmea.frame("AIABK,,,14,9,3")) == Abk(None, 14, 9, Outcome.BROADCAST_DONE)
    assert encoding.parse_abk(b"$AIABK,,,14,9,3*00") is None


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("Kõpu ääre Šüöž", "KOPU AARE SUOZ"),
        ("Ko\u0303pu", "KOPU"),
        ("Толбухин", "TOLBUKHIN"),
        ("Ærø Straße", "AERO STRASSE"),
        (" a@b\r\n{c}\0~ ", "A B (C) -"),
    ],
)
def test_transliteration(name, plain):
    assert text.transliterate(name) == plain


@pytest.mark.parametrize("closing", ["UNLIT", "OFF POSITION", "UNLIT AND OFF POSITION"])
def test_a_long_warning_loses_name_and_keeps_its_closing_words(closing):
    fitted = text.fit_warning(f"697.1 {'Щучий' * 9} {closing}", 48)
    assert len(fitted) == 48 and fitted.startswith("697.1 SHCHUCHI") and fitted.endswith(f" {closing}")
    assert encoding.safety_slots(fitted, 1) == 2


@pytest.mark.parametrize(
    "fault",
    [{"mmsi": 0}, {"latitude": 95}, {"latitude": 0, "longitude": 0}, {"aid_type": 32}, {"status": 256}],
)
def test_a_value_out_of_range_is_refused_and_not_wrapped(fault):
    with pytest.raises(ProtocolError):
        encoding.aid_report(aton(**fault), NOW_MS, 1)
