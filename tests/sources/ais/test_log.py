import codecs
import tracemalloc
from datetime import UTC, datetime
from io import BytesIO

import pytest

from gbe.sources.ais.log import NO_TIME, USED, AisLog
from protocol import nmea
from tests.support.sentences import NOON, aid, aid_data, base_station, halves, ship, tagged

AID, SHIP = aid(), ship()
DAY = 86_400


def calendar(time_s, form):
    return datetime.fromtimestamp(time_s, UTC).strftime(form)


FRAMINGS = {
    "tag": lambda t, line: [tagged(f"s:r1,c:{t}", line)],
    "two tags, ms": lambda t, line: [tagged("s:r1", tagged(f"c:{t}000", line))],
    "leading ns": lambda t, line: [b"%d000000123 %s" % (t, line)],
    "leading decimal": lambda t, line: [b"%d.000,%s" % (t, line)],
    "leading ISO": lambda t, line: [calendar(t, "%Y-%m-%dT%H:%M:%SZ ").encode() + line],
    "leading compact": lambda t, line: [calendar(t, "%Y%m%d%H%M%S;").encode() + line],
    "leading with offset": lambda t, line: [
        calendar(t + 7200, "[%Y/%m/%d %H:%M:%S,000 +0200] ").encode() + line
    ],
    "cells": lambda t, line: [
        calendar(t, '992761001;%d.%m.%Y %H:%M:%S -75;"').encode() + line.rstrip() + b'"\n'
    ],
    "trailing ISO": lambda t, line: [line.rstrip() + calendar(t, ",%Y-%m-%d %H:%M:%S\n").encode()],
    "AIS-catcher": lambda t, line: [b'{"class":"AIS","rxuxtime":%d,"nmea":["%s"]}\n' % (t, line.rstrip())],
    "ZDA": lambda t, line: [nmea.frame(calendar(t, "GPZDA,%H%M%S.00,%d,%m,%Y,-02,00")), line],
    "TPV": lambda t, line: [
        calendar(t, '{"class":"TPV","mode":3,"time":"%Y-%m-%dT%H:%M:%SZ"}\n').encode(),
        line,
    ],
    "trailing us": lambda t, line: [b"%s,%d000000\n" % (line.rstrip(), t)],
    "coast guard": lambda t, line: [b"%s,d-93,t235959.00,T59.00339837,b003669794,%d\n" % (line.rstrip(), t)],
    "PGHP": lambda t, line: [nmea.frame(calendar(t, "PGHP,1,%Y,%m,%d,%H,%M,%S,0,276,,1,1,00")), line],
    "RMC": lambda t, line: [nmea.frame(calendar(t, "GPRMC,%H%M%S.00,A,,,,,,,%d%m%y,,")), line],
    "message 4": lambda t, line: [base_station(2760001, t), line],
}


def recording(framing, start_s=NOON, seconds=600, step_s=10):
    moments = range(start_s, start_s + seconds + 1, step_s)
    return [line for t in moments for line in FRAMINGS[framing](t, SHIP if t % 60 else AID)]


def replayed(lines):
    log = AisLog(lines)
    times = [timed.time_ms / 1000 - NOON for timed in log]
    return times, [(span.start_ms / 1000 - NOON, span.end_ms / 1000 - NOON) for span in log.spans], log.counts


@pytest.mark.parametrize("framing", FRAMINGS)
def test_every_framing_gives_the_same_times_however_the_file_was_saved(framing):
    lines = recording(framing)
    clean = replayed(lines)
    assert clean[:2] == (list(range(0, 601, 60)), [(0, 600)])
    untidy = b"".join(line.rstrip() + b"  \r\n\r\n" for line in lines)
    assert replayed(BytesIO(codecs.BOM_UTF8 + untidy)) == clean
    assert replayed(BytesIO(b"".join(lines).decode().encode("utf-16"))) == clean
    assert replayed(line.rstrip() for line in lines) == clean


@pytest.mark.parametrize("framing", ["tag", "RMC", "message 4"])
def test_spliced_recordings_give_a_span_each(framing):
    starts = [0, 40 * DAY, -400 * DAY]
    times, spans, _ = replayed([line for start in starts for line in recording(framing, NOON + start)])
    assert spans == [(start, start + 600) for start in sorted(starts)]
    assert set(times) <= {start + minute * 60 for start in starts for minute in range(11)}
    # Without a stamp of its own, a message at a joint could belong to either recording.
    assert len(times) == (33 if framing == "tag" else 31)


def test_ship_traffic_alone_shows_that_the_receiver_was_listening():
    seconds = [*range(5000), *range(9000, 12_000)]
    assert replayed(tagged(f"c:{NOON + t}", SHIP) for t in seconds)[1] == [(0, 4999), (9000, 11_999)]


def test_a_sparse_log_is_not_taken_for_wild_stamps():
    assert len(replayed(recording("tag", seconds=DAY, step_s=7200))[0]) == 13


@pytest.mark.parametrize("wild_s", [0, NOON - 3 * DAY, NOON + 1500, NOON + 300 * DAY, 99_999_999_999])
@pytest.mark.parametrize("place", [0, 30, 61])
def test_a_lone_wild_stamp_makes_no_day(wild_s, place):
    lines = recording("tag")
    lines.insert(place, tagged(f"c:{wild_s:010}", AID))
    times, spans, counts = replayed(lines)
    assert (len(times), spans, counts["wild time stamp"]) == (11, [(0, 600)], 1)


@pytest.mark.parametrize("error_s", [-1024 * 7 * DAY, -DAY, -3600, -600, 600, 3600, DAY])
def test_a_talkative_base_station_with_a_wrong_clock_is_outvoted(error_s):
    lines = []
    for t in range(0, 7201, 10):
        lines.append(base_station(9, NOON + t + error_s))
        if t % 30 == 0:
            lines += [base_station(1 + t // 30 % 2, NOON + t), base_station(9, NOON + t + error_s), AID]
    assert replayed(lines)[:2] == (list(range(0, 7201, 30)), [(0, 7200)])


def test_of_two_stations_the_one_whose_week_rolled_over_loses():
    lines = []
    for t in range(NOON, NOON + 601, 60):
        lines += [base_station(1, t), base_station(2, t - 1024 * 7 * DAY), AID]
    assert replayed(lines)[:2] == (list(range(0, 601, 60)), [(0, 600)])


@pytest.mark.parametrize("lone_clock", [[], [base_station(1, NOON)]])
def test_a_log_without_usable_time_has_no_span(lone_clock):
    times, spans, counts = replayed([AID, SHIP, *lone_clock, AID])
    assert (times, spans, counts[NO_TIME]) == ([], [], 2)


def test_every_line_is_counted_once_by_its_fate():
    head, tail = halves(*aid_data())
    damaged = [AID[:30] + b"\n", AID.replace(b",A,", b",B,"), head]
    lines = [tagged(f"c:{NOON}", line) for line in [SHIP, *damaged, SHIP, head]] + [tail, b"hello\n"]
    times, _, counts = replayed(lines)
    assert times == [0]
    assert counts == {
        USED: 2,
        "broken sentence": 1,
        "bad checksum": 1,
        "incomplete message": 1,
        "ships and other traffic": 3,
    }


def test_fragments_join_wherever_they_fall_in_a_long_log():
    lines = [tagged(f"c:{NOON}", line) for line in [SHIP, *halves(*aid_data())]] * 1500
    assert len(replayed(lines)[0]) == 1500


def test_memory_does_not_grow_with_the_log():
    def peak_bytes(count):
        tracemalloc.start()
        used = sum(1 for _ in AisLog(b"%d %s" % (NOON + n, SHIP if n % 50 else AID) for n in range(count)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert used == count // 50
        return peak

    assert peak_bytes(50_000) < 1.2 * peak_bytes(5000)


def test_blank_lines_do_not_move_the_end_of_a_span():
    lines = [tagged(f"c:{NOON + second}", ship()) for second in range(100)]
    log = AisLog([*lines, b"\r\n", b"  \r\n", b"\r\n"])
    assert list(log) == []
    assert [(span.start_ms, span.end_ms) for span in log.spans] == [(NOON * 1000, (NOON + 99) * 1000)]


@pytest.mark.parametrize("framing", [name for name in FRAMINGS if name not in ("cells", "TPV")])
def test_a_log_that_has_lost_line_endings_reads_as_the_whole(framing):
    lines = recording(framing)
    joined = [
        b"".join(line.rstrip() for line in lines[start : start + 3]) for start in range(0, len(lines), 3)
    ]
    assert replayed(joined)[:2] == replayed(lines)[:2]


def test_joined_sentences_share_their_lines_stamp_and_are_each_counted():
    head, tail = halves(*aid_data())
    line = b" ".join(part.rstrip() for part in [SHIP, AID[:30], head, tail, AID])
    times, _, counts = replayed([b"%d %s" % (NOON, line), b"%s,%d" % (line, NOON + 60)])
    assert times == [0, 0, 60, 60]
    assert counts == {USED: 6, "broken sentence": 2, "ships and other traffic": 2}


def test_a_gnss_receiver_without_a_fix_times_nothing():
    void = [
        nmea.frame("GPRMC,000000.00,V,,,,,,,010106,,"),
        b'{"class":"TPV","mode":1,"time":"2006-01-01T00:00:00Z"}',
    ]
    unset = [line for t in range(5) for line in [*void, nmea.frame(f"GPZDA,00000{t}.00,01,01,2006,,")]]
    assert replayed(unset + recording("RMC"))[1] == [(0, 600)]


@pytest.mark.parametrize("place", [500, 1021, 1022, 1023, 1024])
def test_an_aid_does_not_take_the_tail_of_a_ship_that_began_before_it(place):
    (ship_head, ship_tail), (head, tail) = halves("5" + aid_data(latitude=9)[0][1:], 4), halves(*aid_data())
    lines = [*[SHIP] * (place - 5), ship_head, *[SHIP] * 5, head, ship_tail, tail, *[SHIP] * 100]
    times, _, counts = replayed(tagged(f"c:{NOON}", line) for line in lines)
    assert (times, counts["incomplete message"]) == ([], 2)
