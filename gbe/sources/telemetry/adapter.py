"""Turning a reading into a session and its report, each at its right time."""

import itertools
import secrets

import msgspec
from msgspec.structs import astuple

from gbe.accounting.episodes import WRONG_CLOCK_MS
from gbe.accounting.profile import Profile
from gbe.accounting.report import TELEMETRY, Report, Session
from gbe.sources.controllers.timing import OLDEST_MS
from gbe.sources.lateness import LATE_MS
from gbe.sources.telemetry.mapping import Ignored, Mapping, Reading
from gbe.sources.telemetry.payload import Message
from gbe.sources.telemetry.values import UNKNOWN
from gbe.store.repeats import Lookup

_FLASHERS = {"lit": "1", "off": "0", "failed": "F", "warning": "W", UNKNOWN: "?"}
_FLAGS: dict[object, str] = {True: "B", False: ""}
_encode = msgspec.msgpack.Encoder().encode
_unique = itertools.count(secrets.randbits(48))


def is_possible(stamp: int, now: int) -> bool:
    return now - OLDEST_MS < stamp <= now + WRONG_CLOCK_MS


def telemetry_session(
    aton_id: int, profile: Profile, mapping: Mapping, reading: Reading, message: Message, now: int
) -> tuple[Session, Lookup]:
    """With where the journal would hold it already. Raises Ignored for old news that has no time."""
    stamp = reading.time
    # Not the device, whose letter case may vary, and nothing that a server on the way has added.
    essence = _encode(astuple(reading)[1:])
    raw = mapping.raw(message)
    if stamp is not None and mapping.settings.trust_stamps:
        if is_possible(stamp, now):
            time, arrived = min(stamp, now), now if now - stamp <= LATE_MS else stamp
            lookup = Lookup(stamp, also_recent=message.retained or message.redelivered)
        elif message.retained:
            raise Ignored("it is retained, and its time is impossible")
        else:
            kept_raw = Session(aton_id, now, True, 1, 1, now - stamp, raw=raw, essence=essence)
            return kept_raw, Lookup(also_recent=True)
    elif message.retained:
        raise Ignored("it is retained, and has no time of its own")
    else:
        time = arrived = now
        lookup = Lookup(also_recent=stamp is not None or message.redelivered)
        if stamp is None:
            # To say the same again is news, unless the broker tells that it is the same delivery.
            essence += _encode(message.packet_id or next(_unique))
    shift_ms = 0 if stamp is None or mapping.settings.trust_stamps else now - stamp
    report = _report(aton_id, profile, reading, time, now, shift_ms)
    return Session(
        aton_id, arrived, True, 1, 0, 0, report.flashers, report.position, (report,), None, raw, essence
    ), lookup


def _report(aton_id: int, profile: Profile, reading: Reading, time: int, now: int, shift_ms: int) -> Report:
    latitude, longitude, position = reading.latitude, reading.longitude, reading.position
    fix_time = None if latitude is None else time if reading.fix_time is None else reading.fix_time + shift_ms
    # A fix that is dated in the future would pass for a new one however often it was repeated.
    if reading.valid not in (True, None) or (fix_time is not None and fix_time > now + WRONG_CLOCK_MS):
        latitude = longitude = fix_time = None
        position = "OUT" if position == "OUT" else "NOFIX"
    elif position == UNKNOWN:
        position = "NOFIX" if latitude is None else None
    flashers = None
    if reading.light is not None and profile.light != "none":
        flashers = _FLASHERS[reading.light] * sum(map(len, profile.sectors))
    return Report(
        time,
        now,
        fix_time and max(fix_time, 0),
        latitude,
        longitude,
        aton_id,
        reading.volts,
        reading.temperature,
        reading.heel,
        TELEMETRY,
        reading.heel_alert if isinstance(reading.heel_alert, bool) else None,
        flashers,
        position if profile.floating else None,
        _FLAGS.get(reading.low_battery),
    )
