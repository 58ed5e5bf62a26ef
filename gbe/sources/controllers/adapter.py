"""Turning what a controller sent into a session and its reports."""

from gbe.accounting.report import CONTROLLER_STATUS, Report, Session
from gbe.sources.controllers.timing import place_in_time
from protocol.gnss import decode_fix
from protocol.nmea import ProtocolError
from protocol.session import Transcript
from protocol.status import Status, decode_status

# Anyone who knows a serial can send broken sessions, so only this much of each is stored.
_BROKEN_SESSION_BYTES = 2048


def broken_session(aton_id: int, transcript: Transcript, arrived: int) -> Session:
    raw = b"\n".join(transcript.lines[:50])[:_BROKEN_SESSION_BYTES]
    return Session(aton_id, arrived, completed=False, version=transcript.hello.version, raw=raw)


def completed_session(aton_id: int, transcript: Transcript, hello_arrived: int, arrived: int) -> Session:
    hello = transcript.hello
    offset_ms = hello_arrived // 1000 * 1000 - hello.clock_ms
    sent = transcript.statuses()
    readable: list[tuple[Status, list[bytes]]] = []
    for fields, receiver_lines in sent:
        try:
            readable.append((decode_status(fields, hello.version), receiver_lines))
        except ProtocolError:
            continue

    # A status whose time cannot be worked out stays in the raw session, and counts as unreadable.
    moments = place_in_time([status.time_ms for status, _ in readable], offset_ms, arrived)
    usable = [(status, lines) for status, lines in readable if status.time_ms in moments]
    # Of two statuses with one time, the later one wins.
    by_time = {moments[status.time_ms]: (status, lines) for status, lines in usable}
    reports = tuple(_report(aton_id, time, arrived, *by_time[time]) for time in sorted(by_time))
    return Session(
        aton_id,
        arrived,
        completed=True,
        statuses=len(sent),
        unreadable=len(sent) - len(usable),
        clock_offset_ms=offset_ms,
        flashers=reports[-1].flashers if reports else None,
        position=reports[-1].position if reports else None,
        reports=reports,
        version=hello.version,
        raw=b"\n".join(transcript.lines),
    )


def _report(aton_id: int, time: int, arrived: int, status: Status, receiver_lines: list[bytes]) -> Report:
    fix = None
    for line in receiver_lines:
        if fix := decode_fix(line, time, keep_zero=True):
            break
    return Report(
        time,
        arrived,
        fix.time_ms if fix else None,
        fix.latitude if fix else None,
        fix.longitude if fix else None,
        aton_id,
        status.volts,
        status.temperature_c,
        status.heel_deg,
        CONTROLLER_STATUS,
        status.heel_alert,
        status.flashers,
        status.position,
        status.flags,
    )
