"""Other people's recordings, with gpsdecode as the second opinion."""

import re
from contextlib import suppress

import pytest
from msgspec.structs import replace

from gbe.runtime.clock import to_datetime
from gbe.sources.ais.log import NO_TIME, USED, AisLog
from protocol.ais.framing import Receiver
from protocol.ais.messages import AidReport, GlaMonitoring, Message, ShipPosition
from protocol.ais.reader import Reader
from protocol.ais.weather import Weather
from protocol.nmea import ProtocolError
from tests.support import needs
from tests.support.sentences import gpsdecode, gpsdecode_lines


def lines_of(name):
    return needs.shared(f"data/ais/{name}.nmea").read_bytes().splitlines(keepends=True)


def all_heard(kind):
    found = []
    for path in sorted(needs.shared("data/ais").glob("*.nmea")):
        receiver = Receiver()
        for line in lines_of(path.stem):
            with suppress(ProtocolError):
                if (heard := receiver.read(line)) and isinstance(heard.message, kind):
                    found.append(heard)
    return found


def heard_in_all_logs(kind):
    found = all_heard(kind)
    theirs = gpsdecode(sentence for heard in found for sentence in heard.sentences)
    return list(zip((heard.message for heard in found), theirs, strict=True))


def test_every_real_message_21_reads_as_gpsdecode_reads_it():
    pairs = heard_in_all_logs(AidReport)
    assert len(pairs) > 890
    for ours, theirs in pairs:
        assert (ours.mmsi, ours.repeat, ours.aid_type) == (
            theirs["mmsi"],
            theirs["repeat"],
            theirs["aid_type"],
        )
        assert ours.name == theirs["name"].strip()
        assert ours.surveyed == (theirs["epfd"] == 7)
        assert (ours.second, ours.status_byte) == (theirs["second"], theirs["regional"])
        assert (ours.off_position_flag, ours.virtual) == (theirs["off_position"], theirs["virtual_aid"])
        latitude, longitude = theirs["lat"] / 600_000, theirs["lon"] / 600_000
        if ours.position:
            assert ours.position.latitude == pytest.approx(latitude, abs=1e-6)
            assert ours.position.longitude == pytest.approx(longitude, abs=1e-6)
        else:
            assert abs(latitude) > 90 or abs(longitude) > 180 or latitude == longitude == 0


def test_every_real_gla_message_reads_as_gpsdecode_reads_it():
    # gpsdecode unpacks only those of exactly 136 bits.
    pairs = [pair for pair in heard_in_all_logs(GlaMonitoring) if "ana_int" in pair[1]]
    assert len(pairs) > 10
    for ours, theirs in pairs:
        assert (ours.mmsi, round((ours.volts or 0) * 20)) == (theirs["mmsi"], theirs["ana_int"])
        assert (ours.status.light, ours.status.racon) == (theirs["light"], theirs["racon"])
        assert (ours.status.alarm, ours.off_position) == (theirs["alarm"], theirs["off_pos"])


@pytest.mark.parametrize("options", [[], ["-u"]])
def test_gpsds_json_of_every_real_message_reads_as_its_sentences_do(options):
    # gpsdecode does not know the talker BY.
    found = [heard for heard in all_heard(Message) if not heard.sentences[0].startswith(b"!BY")]
    reader, same_bits = Reader(), 0
    lines = gpsdecode_lines((sentence for heard in found for sentence in heard.sentences), *options)
    for heard, line in zip(found, lines, strict=True):
        [entry] = reader.read(line)
        ours, theirs = heard.message, entry.heard.message
        if isinstance(ours, ShipPosition) and ours.position:
            assert theirs.mmsi == ours.mmsi
            assert theirs.position.latitude == pytest.approx(ours.position.latitude, abs=1e-6)
            assert theirs.position.longitude == pytest.approx(ours.position.longitude, abs=1e-6)
        elif isinstance(ours, Weather) and not options:
            # Scaled, gpsd rounds the water level to a tenth.
            assert (theirs.mmsi, theirs.readings) == (ours.mmsi, pytest.approx(ours.readings, abs=0.05))
        elif hasattr(ours, "payload"):
            # gpsd drops the padding of a name, and the spare bits.
            assert replace(theirs, payload=ours.payload) == ours
            same_bits += theirs == ours
        else:
            assert theirs == ours
    assert same_bits > 500


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("irishsea-tww", "2019-12-28 15:18", "2019-12-28 15:59"),
        ("baltic-avnav-2013", "2013-07-31 08:30", "2013-07-31 12:09"),
        ("dma-aislib-2010", "2010-06-11 11:46", "2010-06-11 11:46"),
        ("amsa-terrestrial", "2012-01-27 11:47", "2012-01-27 11:53"),
        ("goais-2019", "2019-02-16 07:52", "2019-02-16 07:52"),
        ("gpsd-feed-2018", "2018-08-10 08:01", "2018-08-10 08:01"),
    ],
)
def test_a_real_log_covers_the_time_of_its_recording_and_loses_no_aid(name, start, end):
    lines = lines_of(name)
    log = AisLog(lines)
    found = list(log)
    [span] = log.spans
    assert [f"{to_datetime(ms):%Y-%m-%d %H:%M}" for ms in (span.start_ms, span.end_ms)] == [start, end]
    assert all(span.start_ms <= timed.time_ms <= span.end_ms for timed in found)
    assert log.counts.total() == len(lines)
    assert log.counts[USED] == sum(len(timed.sentences) for timed in found)
    assert NO_TIME not in log.counts
    sentences = re.findall(rb"![A-Z]{2}VD[MO],.*?\*..", b"".join(lines))
    by_gpsdecode = sum(message["type"] == 21 for message in gpsdecode(sentences))
    assert sum(isinstance(timed.message, AidReport) for timed in found) == by_gpsdecode


def test_a_shuffled_coast_guard_log_gives_each_message_its_own_stamp():
    lines = lines_of("libais-uscg")
    found = list(AisLog(lines))
    assert sum(isinstance(timed.message, AidReport) for timed in found) == 9
    for timed in found:
        stamp = b",%d\n" % (timed.time_ms // 1000)
        assert any(line.startswith(timed.sentences[-1]) and line.endswith(stamp) for line in lines)
