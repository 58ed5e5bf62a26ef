"""What aids send, as bytes, and the sessions that the real adapters make of it."""

from gbe.sources.ais.transponder import transponder_session
from gbe.sources.controllers.adapter import completed_session
from protocol.ais import framing
from protocol.capture import read_capture
from tests.support import sentences, wire

STATION = 59.656923, 24.871352
_LIGHT_BITS = {None: 0, "1": 1, "0": 2, "F": 3}
_RACON_BITS = {None: 0, "unmonitored": 1, "working": 2, "error": 3}


def controller_session(aid, now, flashers="1", position="", taken=None, flags="", heel=""):
    """One status, which was taken now unless `taken` says when."""
    status = wire.status(flashers, position, (taken or now) // 1000, flags, heel)
    [captured] = read_capture(wire.captured(now // 1000, aid.serial, status).encode().splitlines(), {})
    return completed_session(aid.id, captured.transcript, captured.hello_ms, now)


def _transponder_session(aid, now, sentence):
    heard = framing.Receiver().read(sentence)
    return transponder_session(aid.id, aid.profile, heard.message, heard.sentences, now)


def message_21(aid, now, light=None, out=False, racon=None):
    """With neither `light` nor `racon`, its status byte is 0, as that of most real aids is."""
    status = 0xE0 | _RACON_BITS[racon] << 3 | _LIGHT_BITS[light] << 1 if light or racon else 0
    place = {"latitude": STATION[0] + 0.001 * out, "longitude": STATION[1]}
    sentence = sentences.aid(mmsi=aid.mmsi, second=now // 1000 % 60, status=status, flag=out, **place)
    return _transponder_session(aid, now, sentence)


def message_6(aid, now, light=None, out=False, racon=None):
    heading = (6, 6), (0, 2), (aid.mmsi, 30), (0, 2), (2320000, 30), (0, 2), (235, 10), (10, 6)
    status = (_RACON_BITS[racon], 2), (_LIGHT_BITS[light], 2), (0, 9), (out, 1), (0, 4)
    sentence = sentences.vdm(*sentences.packed(*heading, (250, 10), (0, 20), *status))
    return _transponder_session(aid, now, sentence)
