import os
import random
from contextlib import suppress

import pytest

from gbe.sources.ais.log import AisLog
from protocol import nmea
from protocol.ais import stamps, status_byte
from protocol.ais.framing import Receiver, decode, parse
from protocol.ais.lines import sentences
from protocol.ais.messages import AID_TYPES, BaseStationReport, Position, ShipPosition
from protocol.ais.status_byte import Light, Racon, Status
from protocol.nmea import ProtocolError
from tests.support.sentences import NOON, aid, aid_data, base_station, halves, message_6, ship, tagged, vdm


def read(line):
    return Receiver().read(line).message


def test_a_name_keeps_its_space_before_the_extension_and_loses_junk_after_its_end():
    assert read(aid(name="NINETEEN CHARACTERS AND MORE")).name == "NINETEEN CHARACTERS AND MORE"
    assert read(aid(name="SHORT@JUNK")).name == "SHORT"


@pytest.mark.parametrize(("latitude", "longitude"), [(91, 181), (0, 0), (59, 181), (-100, 10), (10, -200)])
def test_no_position_is_none(latitude, longitude):
    assert read(aid(latitude=latitude, longitude=longitude)).position is None


def test_the_off_position_flag_needs_the_second_of_a_fix():
    assert [read(aid(second=second)).off_position for second in (59, 60)] == [True, None]


def test_copies_of_one_transmission_have_one_payload():
    data, _ = aid_data()
    copies = [aid(), aid(repeat=2), vdm(data, 0, channel="B", talker="BS")]
    assert len({read(copy).payload for copy in copies}) == 1
    assert read(aid(second=13)).payload != read(aid()).payload


def test_the_status_byte():
    assert status_byte.encode(Light.ON) == 0xE2
    assert status_byte.encode(Light.FAILED, Racon.WORKING) == 0xF7
    assert status_byte.decode(0xF7) == Status(Light.FAILED, Racon.WORKING, True)
    assert status_byte.decode(0x06) is None


@pytest.mark.parametrize(("dac", "spare_bits"), [(235, 4), (250, 6), (235, 12)])
def test_a_gla_report(dac, spare_bits):
    fields = (252, 10), (0, 10), (100, 10), (2, 2), (3, 2), (1, 1), (5, 8), (1, 1), (0, spare_bits)
    report = read(message_6(dac, 10, *fields))
    assert (report.volts, report.external_volts, report.off_position) == (12.6, (None, 5.0), True)
    assert report.status == Status(Light.FAILED, Racon.WORKING, True)


def test_a_zeni_report_and_another_makers_message():
    fields = (127, 12), (15, 10), (0b1010, 4), (0, 6)
    report = read(message_6(0, 0, (1, 16), *fields))
    assert (report.mmsi, report.volts, report.amps) == (992351001, 12.7, 1.5)
    assert (report.light_on, report.battery_low, report.off_position) == (False, True, False)
    assert Receiver().read(message_6(0, 0, (2, 16), *fields)) is None


def test_ships_and_base_stations():
    for kind in (1, 2, 3, 18, 19):
        assert read(ship(7, -33.5, -70.25, kind)) == ShipPosition(7, Position(-33.5, -70.25))
    assert read(base_station(2760001, NOON)) == BaseStationReport(2760001, NOON * 1000)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (aid().replace(b",A,", b",B,"), "CHECKSUM"),
        (aid()[:40], "FRAMING"),
        (vdm(aid_data()[0][:40], 0), "LENGTH"),
        (vdm(aid_data()[0][:45], 3), "LENGTH"),
    ],
)
def test_damage_is_refused(line, code):
    with pytest.raises(ProtocolError) as refusal:
        read(line)
    assert refusal.value.code == code


@pytest.mark.parametrize(
    "mark",
    [
        lambda n, parts: [(part, n) for part in parts()],
        lambda n, parts: [(part, None) for part in parts(channel="AB"[n])],
        lambda n, parts: [(part, None) for part in parts(talker=("AI", "BS")[n])],
        lambda n, parts: [(tagged(f"s:r{n}", part), None) for part in parts()],
        lambda n, parts: [(part.rstrip() + b",r0%d,1717243200" % n, None) for part in parts()],
        lambda n, parts: [
            (tagged(tags, part), None)
            for tags, part in zip([f"g:1-2-{n},s:r", f"g:2-2-{n}"], parts(), strict=True)
        ],
        lambda n, parts: [
            (tagged(tags, part), None)
            for tags, part in zip([f"1G2:{n},s:r", f"2G2:{n}"], parts(), strict=True)
        ],
    ],
)
def test_interleaved_fragments_from_two_sources_are_not_spliced(mark):
    one = mark(0, lambda **how: halves(*aid_data(mmsi=1, latitude=10), **how))
    two = mark(1, lambda **how: halves(*aid_data(mmsi=2, latitude=20), **how))
    receiver = Receiver()
    heard = [receiver.read(*part) for part in (one[0], two[0], one[1], two[1])]
    assert [(h.message.mmsi, h.message.position.latitude) for h in heard[2:]] == [(1, 10), (2, 20)]


def test_an_aid_that_lost_its_tail_does_not_take_a_ships():
    head, tail = halves(*aid_data())
    for between in ([vdm("5" * 30, 0, 2, 1, 3)], [ship()] * 100):
        receiver = Receiver(AID_TYPES)
        assert not any(receiver.read(line) for line in [head, *between, tail])
        assert not receiver.waiting


@pytest.mark.parametrize("order", ["AB ab", "AB ba", "AS as", "SA sa", "AAa B ab", "AB a C bc", "AB b"])
@pytest.mark.parametrize("types", [None, AID_TYPES])
def test_a_tail_that_two_messages_could_own_joins_neither(order, types):
    """Capitals are heads, and S is a ship's message of the same length."""
    parts = {name: halves(*aid_data(mmsi=n, latitude=n)) for n, name in enumerate("ABC", 1)}
    parts["S"] = halves("5" + aid_data(latitude=9)[0][1:], 4)
    receiver = Receiver(types)
    heard = [receiver.read(parts[name.upper()][name.islower()]) for name in order.replace(" ", "")]
    assert [(h.message.mmsi, h.message.position.latitude) for h in heard if h] == [(1, 1)] * ("AA" in order)


def test_a_head_that_lost_its_tail_a_while_ago_is_no_rival():
    receiver, (head, tail) = Receiver(), halves(*aid_data(mmsi=2))
    receiver.join(parse(halves(*aid_data(mmsi=1))[0]), moment_ms=0)
    receiver.join(parse(head), moment_ms=11_000)
    assert decode(receiver.join(parse(tail))).message.mmsi == 2


@pytest.mark.parametrize("bits", [268, 269, 270, 271])
def test_a_message_21_without_its_last_bits_equals_the_whole(bits):
    data, _ = aid_data(status=0xE3)
    characters = -(-bits // 6)
    assert read(vdm(data[:characters], characters * 6 - bits)) == read(aid(status=0xE3))


def test_whatever_the_bytes_only_a_protocol_error_comes_out():
    chance = random.Random(21)
    seeds = [aid(), ship(), ship(kind=19), base_station(1, NOON), *halves(*aid_data())]
    seeds += [message_6(235, 10, (0, 48)), message_6(0, 0, (1, 16), (0, 32))]
    seeds += [nmea.frame("PGHP,1,2024,6,1,12,0,0,5,276,,1,1,00"), nmea.frame("GPRMC,120000,A,,,,,,,010624,,")]
    frames = [
        b"%s",
        b"1717243200 %s",
        b"%s,1717243200",
        b"2024-06-01 12:00:00 %s",
        tagged("c:1717243200", b"%s"),
    ]
    receiver, lines, decoded = Receiver(), [], 0
    for _ in range(int(os.environ.get("GBE_FUZZ_CASES", 5000))):
        seed = chance.choice(seeds)
        body = bytearray(seed[1:-5])
        for _ in range(chance.randrange(4)):
            at = chance.randrange(len(body) + 1)
            body[at : at + chance.choice([0, 1, 1, 1, 9])] = chance.choice(
                [chance.randbytes(1), b"9", b"w", b","]
            )
        # A good checksum lets the damage reach the decoders.
        line = bytearray(chance.choice(frames) % (b"%s%s*%02X" % (seed[:1], body, nmea.checksum(body))))
        line[chance.randrange(len(line))] ^= chance.choice([0, 0, 1, 8, 255])
        lines.append(bytes(line))
        stamps.line_time_ms(lines[-1])
        with suppress(ProtocolError):
            decoded += receiver.read(lines[-1]) is not None
    log = AisLog(lines)
    assert decoded > 100 and len(list(log)) > 10
    # Damage can make two sentences of one line, and each then counts as a line.
    assert len(lines) <= log.counts.total() <= sum(len(sentences(line)) for line in lines)
