"""Turning a reading into a session and its report, each at its right time."""

import itertools
import secrets
from operator import attrgetter

import msgspec

from gbe.accounting.episodes import WRONG_CLOCK_MS
from gbe.accounting.profile import Profile
from gbe.accounting.report import TELEMETRY, Report, Session
from gbe.sources.controllers.timing import OLDEST_MS
from gbe.sources.lateness import LATE_MS
from gbe.sources.telemetry.mapping import FIELDS, Ignored, MappedMessage, Mapping
from gbe.sources.telemetry.payload import Message
from gbe.sources.telemetry.values import UNKNOWN
from gbe.store.repeats import Lookup

_FLASHERS = {"lit": "1", "off": "0", "failed": "F", "warning": "W", UNKNOWN: "?"}
_FLAGS: dict[object, str] = {True: "B", False: ""}
_encode = msgspec.msgpack.Encoder().encode
_unique = itertools.count(secrets.randbits(48))
_what_the_device_said = attrgetter(*(name for name in FIELDS if name not in ("device", "server_time")))
_news = attrgetter(
    *(name for name in Report.__struct_fields__ if name not in ("time", "arrived", "aton_id", "source"))
)
_NO_NEWS = _news(Report(0, 0))


def is_possible(stamp: int, now: int) -> bool:
    return now - OLDEST_MS < stamp <= now + WRONG_CLOCK_MS


def trusted_time(mapping: Mapping, reading: MappedMessage, now: int | None, earliest: int = 0) -> int | None:
    """The message's own time, or else that of a server on the way, if either can be true.

    `now` is None for a recording. `earliest` is the oldest that a message of this device can be.
    """
    if not mapping.settings.trust_stamps:
        return None
    server_time = reading.server_time
    if server_time is not None and (
        server_time < earliest or not is_possible(server_time, now or server_time)
    ):
        server_time = None
    stamp = reading.time
    if stamp is None or stamp < earliest or not is_possible(stamp, now or server_time or stamp):
        return server_time
    return stamp


def telemetry_session(
    aton_id: int,
    profile: Profile,
    mapping: Mapping,
    reading: MappedMessage,
    message: Message,
    now: int,
    earliest: int = 0,
) -> tuple[Session, Lookup]:
    """With where the journal would hold it already. Raises Ignored for old news that has no time."""
    stamp = trusted_time(mapping, reading, now, earliest)
    # Not the device, whose letter case may vary, and nothing that a server on the way has added.
    essence = _encode(_what_the_device_said(reading))
    if reading.readings:
        essence += _encode(sorted(reading.readings.items()))
    if stamp is not None:
        time, arrived = min(stamp, now), now if now - stamp <= LATE_MS else stamp
        lookup = Lookup(stamp, also_recent=message.retained or message.redelivered)
        if stamp != reading.time:
            essence += _encode(stamp)
    elif message.retained:
        raise Ignored("it is retained, and has no time that can be trusted")
    else:
        time = arrived = now
        lookup = Lookup(also_recent=message.redelivered)
        # To say the same again is news, unless the broker tells that it is the same delivery.
        essence += _encode(message.packet_id or next(_unique))
    clock_offset_ms = 0 if reading.time is None else (now if stamp is None else stamp) - reading.time
    report = _report(aton_id, profile, reading, time, now, clock_offset_ms)
    session = Session(
        aton_id,
        arrived,
        True,
        1,
        0,
        # Whoever turns trust_stamps off knows already that the clocks are wrong.
        clock_offset_ms if mapping.settings.trust_stamps else 0,
        report.flashers,
        report.position,
        # A message that says nothing of the aid is only contact.
        (report,) if _news(report) != _NO_NEWS else (),
        None,
        mapping.raw(message),
        essence,
    )
    return session, lookup


def _fix_time(reading: MappedMessage, time: int, now: int, clock_offset_ms: int) -> int | None:
    """None if it lies in the future: such a fix would pass for a new one however often it was repeated."""
    if reading.fix_time is None:
        return time
    # It is by the device's wrong clock, or else by the satellites' right one.
    for moment in (reading.fix_time + clock_offset_ms, reading.fix_time):
        if moment <= now + WRONG_CLOCK_MS:
            return max(moment, 0)
    return None


def _report(
    aton_id: int, profile: Profile, reading: MappedMessage, time: int, now: int, clock_offset_ms: int
) -> Report:
    """All that the device said, whatever the register says of the aid. None is for what it did not say."""
    latitude, longitude, position, dropped = (
        reading.latitude,
        reading.longitude,
        reading.position,
        reading.dropped,
    )
    fix_time = None
    if reading.valid not in (True, None):
        position = "OUT" if position == "OUT" else "NOFIX"
    elif latitude is not None and (fix_time := _fix_time(reading, time, now, clock_offset_ms)) is None:
        dropped += ("fix_time: it lies in the future, so the fix does not count",)
        position = "OUT" if position == "OUT" else None
    if fix_time is None:
        latitude = longitude = None
    if position == UNKNOWN:
        position = "NOFIX" if latitude is None else None
    return Report(
        time,
        now,
        fix_time,
        latitude,
        longitude,
        aton_id,
        reading.volts,
        reading.temperature,
        reading.heel,
        TELEMETRY,
        reading.heel_alert if isinstance(reading.heel_alert, bool) else None,
        # One word stands for the whole light, so the accounting reads only the first character.
        reading.light and _FLASHERS[reading.light] * sum(map(len, profile.sectors)),
        position,
        _FLAGS.get(reading.low_battery),
        accuracy_m=None if latitude is None else reading.accuracy,
        readings=reading.readings,
        dropped="; ".join(dropped) or None,
    )
