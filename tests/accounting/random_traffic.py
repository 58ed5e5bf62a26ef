"""Random aids and what they send, both as the model takes it and as bytes. Times are Unix seconds."""

from gbe.sources.ais.transponder import transponder_session
from gbe.sources.controllers.adapter import broken_session, completed_session
from protocol.ais import framing
from protocol.capture import read_capture
from tests.accounting.model import TIMEOUTS, Said, Visit
from tests.support import sentences, wire

SPAN_S = 16 * 3600


def random_aid(rng, number):
    return {
        "serial": f"C{number}",
        "latitude": rng.uniform(57, 62),
        "longitude": rng.uniform(21, 28),
        "floating": rng.random() < 0.7,
        "light": rng.choice(["night", "night", "night", "always", "none"]),
        "flashers": rng.choice(["1", "1|2", "1+2", "1|2+3"]),
        "interval_s": rng.choice(list(TIMEOUTS)),
        "ais": "real",
        "mmsi": 992_761_000 + number,
    }


class Receiver:
    """Where a buoy's receiver says that it is: on station, adrift, led astray, or at 0/0."""

    def __init__(self, rng, aid):
        self._rng, self._station = rng, (aid["latitude"], aid["longitude"])
        self._story, self._since, self._shift_m = "moored", 0, 0

    def fix(self, moment):
        rng = self._rng
        if rng.random() < 0.2:
            self._story = rng.choice(["moored", "moored", "adrift", "adrift", "spoofed"])
            self._since, self._shift_m = moment, rng.choice([4_000, 30_000, 120_000])
        drift_m = 60 + max(moment - self._since, 0) * 0.7
        north_m = {"moored": 0, "adrift": drift_m, "spoofed": self._shift_m}[self._story]
        north_m += rng.uniform(-40, 40) + rng.choices([0, 90, -50_000], [20, 2, 1])[0]
        # In whole ten-thousandths of a minute, as the sentence has them.
        place = self._station[0] + north_m / 111_400, self._station[1]
        return rng.choices([tuple(round(d * 600_000) / 600_000 for d in place), (0, 0), None], [17, 1, 2])[0]


def random_messages(rng, aid, start):
    """A transponder beside the controller, which for some hours has its own opinion of everything."""
    moment, visits = start + rng.randrange(4 * 3600), []
    for _ in range(rng.choice([0, 30, 60])):
        moment += rng.randrange(11, TIMEOUTS[aid["interval_s"]] * 5 // 4)
        flashers = rng.choices("10F", [5, 1, 1])[0] * 3
        position = rng.choice(["IN", "IN", "IN", "OUT"]) if aid["floating"] else ""
        racon = rng.choices([None, "unmonitored", "working", "error"], [2, 1, 4, 2])[0]
        visits.append(Visit(moment, (Said(moment, flashers, position, "", source=6, racon=racon),)))
    return [visit for visit in visits if visit.arrived < start + SPAN_S - 10]


def random_visits(rng, aid, start):
    """Reports are held back, sent out of order, sent again, and now and then sent again changed."""
    timeout, visits, held, sent = TIMEOUTS[aid["interval_s"]], [], [], []
    receiver = Receiver(rng, aid)

    def reading(moment):
        flashers = "".join(rng.choices("1W0F?", [6, 1, 3, 2, 1], k=rng.choice([3, 3, 3, 1])))
        position = rng.choice(["IN", "IN", "OUT", "NOFIX"]) if aid["floating"] else ""
        fix = receiver.fix(moment) if position in ("IN", "OUT") else None
        return Said(moment, flashers, position, rng.choice(["0", "0", "1", ""]), fix)

    moment = start + rng.randrange(3600)
    while moment < start + SPAN_S - 10:
        held.append(reading(moment))
        if rng.random() < 0.75:
            batch = [said for said in held if rng.random() < 0.8] or held[-1:]
            if sent and rng.random() < 0.15:
                again = rng.choice(sent)
                batch.append(rng.choice([again, reading(again.time)]))
            rng.shuffle(batch)
            completed = rng.random() < 0.9
            error = rng.choice([0, 0, 0, 61, -86_400 * 400])
            reset_at = rng.choice(batch).time if error < 0 else 0
            visits.append(Visit(moment + rng.randrange(3), tuple(batch), completed, error, reset_at))
            if completed:
                sent += [said for said in batch if said in held]
                held = [said for said in held if said not in batch]
        moment += rng.choice([rng.randrange(3, timeout), timeout, timeout + 1, rng.randrange(3, 3 * timeout)])
    return visits


def as_capture(serial, visit):
    error, lines = visit.clock_error, []
    for said in visit.said:
        stamped = said.time + error * (said.time >= visit.clock_wrong_since)
        lines.append(wire.status(said.flashers, said.position, stamped, heel=said.heel))
        if said.fix:
            north, east = (divmod(round(degrees * 600_000), 600_000) for degrees in said.fix)
            place = f"{north[0]:02}{north[1] / 10_000:07.4f},N,{east[0]:03}{east[1] / 10_000:07.4f},E"
            lines.append(wire.rmc(said.time, place))
    return wire.captured(visit.arrived, serial, *lines, clock=visit.arrived + error, ended=visit.completed)


def as_message_6(mmsi, said):
    heading = (6, 6), (0, 2), (mmsi, 30), (0, 2), (2320000, 30), (0, 2), (235, 10), (10, 6)
    light, out = {"1": 1, "0": 2, "F": 3}[said.flashers[0]], said.position == "OUT"
    racon = [None, "unmonitored", "working", "error"].index(said.racon)
    status = (racon, 2), (light, 2), (0, 9), (out, 1), (0, 4)
    return sentences.vdm(*sentences.packed(*heading, (250, 10), (0, 20), *status))


def as_sent(aid, visit):
    """The bytes of an AIS sentence, or the text of a controller's session."""
    return (
        as_message_6(aid["mmsi"], visit.said[0]) if visit.said[0].source else as_capture(aid["serial"], visit)
    )


def as_session(registered, now_ms, sent):
    """What the real adapters make of it."""
    if isinstance(sent, bytes):
        heard = framing.Receiver().read(sent)
        return transponder_session(registered.id, registered.profile, heard.message, heard.sentences, now_ms)
    captured = next(read_capture(sent.encode().splitlines(), {}))
    if captured.transcript.ended:
        return completed_session(registered.id, captured.transcript, captured.hello_ms, now_ms)
    return broken_session(registered.id, captured.transcript, now_ms)
