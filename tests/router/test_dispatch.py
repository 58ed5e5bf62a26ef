"""The router's decisions, on a clock that the test turns."""

import pyais
import pytest

from gbe.router.air import Moment
from gbe.router.dispatch import Dispatcher
from gbe.router.stations import Station
from gbe.settings.ais import AisRouterSettings, StationSettings
from gbe.settings.base import Address
from protocol import nmea
from protocol.ais.framing import Receiver
from protocol.snme import M12, M14, Ack, Nack
from tests.router.atons import NOW_MS, UNLIT, aton
from tests.support.sentences import ship

NEAR, FAR = 276000001, 276000002


class Wire:
    """A station's socket. `outcome` is the ABK that it gives, or None if it answers nothing at all."""

    connected = True
    outcome = "0"

    def __init__(self, coast):
        self.coast, self.written, self.unanswered = coast, [], []

    def write(self, data):
        self.written.append((self.coast.seconds, data))
        self.unanswered.append(data)
        return True

    def times(self, kind):
        return [seconds for seconds, line in self.written if line[3:6] == kind]

    def answers(self):
        lines, self.unanswered = self.unanswered, []
        for fields in [line[1:-5].decode().split(",") for line in lines if self.outcome]:
            if fields[0] == "AIVDM":
                yield nmea.frame("ABVDO", *fields[1:], start=b"!")
            else:
                ship_mmsi = fields[4] if fields[0] == "AIABM" else ""
                outcome = self.outcome if ship_mmsi or self.outcome == "2" else "3"
                yield nmea.frame("ABABK", ship_mmsi, "A", fields[-3], fields[3], outcome)


class Coast:
    def __init__(self, *coverage, **settings):
        self.seconds, self.replies, self.mirrored = 0, [], []
        self.stations = [
            Station(StationSettings(f"s{n}", tcp=Address("127.0.0.1", 1), **where), Wire(self))
            for n, where in enumerate(coverage or [{}])
        ]
        self.wires = [station.outlet for station in self.stations]
        self.wire = self.wires[0]
        self.router = Dispatcher(AisRouterSettings(**settings), self.stations, self.mirrored.append)

    @property
    def now(self):
        return Moment(self.seconds, NOW_MS + round(self.seconds * 1000))

    def submit(self, id="a", **changes):
        self.router.submit(aton(id, **changes), self.replies.append, self.now)

    def hear(self, line):
        self.router.heard(Receiver().read(line), self.now)

    def station_says(self, line):
        self.router.station_said(self.stations[0], line, self.now)

    def wait(self, seconds):
        for _ in range(seconds * 2):
            self.router.tick(self.now)
            for station in self.stations:
                for line in station.outlet.answers():
                    self.router.station_said(station, line, self.now)
            self.seconds += 0.5

    def said(self, kind):
        return [reply for reply in self.replies if isinstance(reply, kind)]


def at(latitude):
    return {"latitude": latitude, "longitude": 24.5, "range_m": 40_000}


def test_each_aid_alternates_its_channels():
    coast = Coast()
    for id in "abc":
        coast.submit(id, mmsi=992761001)
        coast.submit(id.upper(), mmsi=992761002)
    coast.wait(1)
    assert b"".join(line.split(b",")[4] for _, line in coast.wire.written) == b"ABBAAB"
    assert [ack.id for ack in coast.said(Ack)] == list("aAbBcC")


def test_only_an_echo_of_this_very_message_or_hearing_it_confirms():
    coast = Coast()
    coast.submit("old", status=0xE4)
    coast.wait(1)
    coast.submit("new")
    (_, old), (_, new) = coast.wire.written
    coast.hear(old)
    coast.station_says(new)
    coast.station_says(nmea.frame("ABVDO,1,1,,", *new[:-5].decode().split(",")[5:], start=b"!"))
    assert [reply.id for reply in coast.replies] == ["old"] and coast.mirrored == [old]
    coast.hear(new)
    coast.hear(new)
    assert coast.replies[1:] == [Ack("new", NOW_MS + 1000)] and coast.mirrored == [old, new]


def test_one_transmission_heard_twice_does_not_confirm_two():
    coast = Coast()
    coast.wire.outcome = None
    coast.submit("a")
    coast.submit("b")
    coast.hear(coast.wire.written[0][1])
    coast.hear(coast.wire.written[0][1])
    coast.wait(11)
    assert coast.replies == [Ack("a", NOW_MS), Nack("b", "s0 did not confirm the broadcast")]


def test_the_nearest_station_is_asked_then_the_next_and_never_one_out_of_range():
    coast = Coast(at(59.8), at(59.6), at(58))
    coast.wires[1].outcome = None
    coast.submit(fix_time_ms=NOW_MS - 55_000)
    coast.wait(11)
    assert [wire.times(b"VDM") for wire in coast.wires] == [[10], [0], []]
    assert [pyais.decode(wire.written[0][1]).second for wire in coast.wires[:2]] == [60, 5]
    assert [station.up for station in coast.stations] == [True, False, True]
    coast.submit("b")
    coast.wait(1)
    assert [ack.id for ack in coast.said(Ack)] == ["a", "b"]

    coast.wires[0].connected = coast.wires[1].connected = False
    coast.submit("c")
    coast.submit("d", latitude=10)
    assert [nack.reason for nack in coast.said(Nack)] == [
        "no connection to s0 or s1",
        "no base station covers this position",
    ]


def test_an_old_state_is_not_failed_over_on_top_of_a_newer_one():
    coast = Coast({}, {})
    coast.wire.outcome = None
    coast.submit("dark", status=0xE7)
    coast.wait(5)
    coast.submit("lit")
    coast.wait(30)
    assert [pyais.decode(line).reserved_1 for _, line in coast.wires[1].written] == [0xE2]
    assert [(type(reply), reply.id) for reply in coast.replies] == [(Nack, "dark"), (Ack, "lit")]


def test_what_piled_up_while_the_router_stood_still_is_refused():
    coast = Coast()
    coast.wait(1)
    coast.seconds += 600
    coast.submit("old")
    coast.wait(2)
    coast.submit("new")
    coast.wait(1)
    assert [(type(reply), reply.id) for reply in coast.replies] == [(Nack, "old"), (Ack, "new")]


@pytest.mark.parametrize("outcome", ["0", "1"])
def test_each_ship_is_told_once_when_it_comes_within_range(outcome):
    coast = Coast()
    coast.wire.outcome = outcome
    coast.hear(ship(NEAR, 59.52, 24.5))
    coast.hear(ship(FAR, 59.5, 24.67))
    coast.submit("a", safety_text=UNLIT)
    coast.wait(5)
    coast.submit("b", safety_text=UNLIT, latitude=59.5001)
    coast.hear(ship(NEAR, 59.51, 24.5))
    coast.station_says(nmea.frame(f"ABABK,{NEAR},A,12,0,4"))
    coast.wait(5)
    coast.hear(ship(FAR, 59.5, 24.66))
    coast.wait(5)
    assert coast.said(M12) == [M12("a", NOW_MS, NEAR), M12("b", NOW_MS + 10_000, FAR)]


def test_range_reaches_across_the_date_line_but_not_to_a_ship_long_unseen():
    coast = Coast()
    coast.hear(ship(FAR, -17, 179.99))
    coast.wait(401)
    coast.hear(ship(NEAR, -17, -179.99))
    coast.submit(safety_text=UNLIT, latitude=-17, longitude=179.99)
    coast.wait(1)
    assert [m12.ship_mmsi for m12 in coast.said(M12)] == [NEAR]


def test_message_14_repeats_until_the_snmes_stop_coming():
    coast = Coast()
    for id in "abc":
        coast.submit(id, safety_text=UNLIT)
        coast.wait(10)
    coast.wait(900)
    assert coast.wire.times(b"BBM") == [0, 180, 360]
    assert [m14.id for m14 in coast.said(M14)] == ["a", "c", "c"]


def test_safety_text_ends_with_the_first_snme_that_has_none():
    coast = Coast()
    coast.submit("a", safety_text=UNLIT)
    coast.wait(1)
    coast.submit("b")
    coast.hear(ship(NEAR, 59.5, 24.5))
    coast.wait(400)
    assert (coast.wire.times(b"BBM"), coast.wire.times(b"ABM")) == ([0], [])


def test_a_flickering_lamp_does_not_set_the_rate():
    coast = Coast()
    for second in range(80):
        coast.submit(f"s{second}", safety_text="" if second % 2 else UNLIT)
        coast.wait(1)
    assert coast.wire.times(b"BBM") == [0, 30, 60]


def test_text_that_a_busy_station_could_not_send_is_not_reported_and_is_tried_again():
    coast = Coast()
    coast.wire.outcome = "2"
    coast.hear(ship(NEAR, 59.5, 24.5))
    coast.submit(safety_text=UNLIT)
    coast.wait(15)
    assert coast.said(M12 | M14) == []
    coast.wire.outcome = "0"
    coast.wait(60)
    assert coast.said(M12 | M14) == [M14("a", NOW_MS + 20_000), M12("a", NOW_MS + 20_000, NEAR)]


def test_a_station_that_never_answers_is_not_asked_to_pester_a_ship():
    coast = Coast()
    coast.wire.outcome = None
    coast.hear(ship(NEAR, 59.5, 24.5))
    coast.submit(safety_text=UNLIT)
    coast.wait(390)
    assert len(coast.wire.times(b"ABM")) == 3 and coast.said(M12 | M14) == []


def test_a_storm_stays_under_the_cap_with_safety_first_and_a_verdict_for_every_snme():
    coast = Coast()
    for n in range(3):
        coast.hear(ship(NEAR + n, 59.5, 24.5))
    for n in range(200):
        coast.submit(f"adrift{n}", mmsi=992761000 + n, safety_text=f"{n} BUOY AT THE NORTH END OFF POSITION")
        if n >= 100:
            coast.submit(f"fine{n}", mmsi=992761500 + n)
        if n % 4 == 3:
            coast.wait(1)
    coast.wait(300)
    times = [seconds for seconds, _ in coast.wire.written]
    assert 350 < max(2 * sum(start <= t <= start + 60 for t in times) for start in times) <= 450
    assert len(coast.said(Ack | Nack)) == 300
    assert {ack.id for ack in coast.said(Ack)} == {f"adrift{n}" for n in range(200)}
    assert {nack.reason for nack in coast.said(Nack)} == {"shed under the load cap of 450 slots a minute"}
    assert len({m14.id for m14 in coast.said(M14)}) == 200
