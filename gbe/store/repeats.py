"""Storing a telemetry message once, however often it is delivered. The journal itself is the memory.

Looking and then storing is safe, since only the holder of the term stores live sessions.
"""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import asdict, replace

from gbe.accounting.report import TELEMETRY, Report, Session
from gbe.store.connection import MillisecondConnection
from gbe.store.journal import fingerprint, report_from_row

# A message's session is filed this close to its own time: at its arrival, or else at that time.
FILED_WITHIN_MS = 60_000
_RECENT_SESSIONS = 1000
_LONGEST_DROPPED = 2000
_FIX = ("fix_time", "latitude", "longitude", "accuracy_m")

# The raw payload counts too, since another mapping gives it another fingerprint.
_HELD = f"""
    select is_repeat, (
        select r from gbe_store.report r
        where not is_repeat and r.aton_id = new.aton_id and r.time = new.time and r.source = {TELEMETRY})
    from unnest($1::integer[], $2::timestamptz[], $3::timestamptz[], $4::timestamptz[], $5::integer[],
                $6::bytea[], $7::boolean[])
         with ordinality as new (aton_id, time, earliest, latest, fingerprint, raw, also_recent, place),
    lateral (
        select exists (select from gbe_store.sessions_between(new.aton_id, new.earliest, new.latest) s
                       where s.fingerprint = new.fingerprint or s.raw = new.raw)
            or new.also_recent and exists (
                select from gbe_store.latest_sessions(new.aton_id, '-infinity', 'infinity', {_RECENT_SESSIONS}) recent
                where recent.fingerprint = new.fingerprint)
        offset 0
    ) as found (is_repeat)
    order by place
"""


class Lookup(Struct, gc=False):
    """Where the journal would hold a message already, and in the end whether it did."""

    # The message's own time, if it goes by that. Otherwise it can only be at its own arrival.
    stamp: int | None = None
    # It may have been filed at any time, so the aid's latest sessions are searched too.
    also_recent: bool = False
    is_repeat: bool = False


def _merged(held: Report, new: Report) -> Report:
    """Two messages of one moment make one report. Where both tell of a thing, the later one holds."""
    news = {name: value for name, value in asdict(new).items() if value is not None}
    if held.flashers is not None and "?" in news.get("flashers", ""):
        del news["flashers"]
    if new.latitude is not None:
        news |= {"position": new.position, "accuracy_m": new.accuracy_m}
    elif new.position == "NOFIX":
        news |= dict.fromkeys(_FIX)
    if held.dropped and new.dropped and new.dropped not in held.dropped:
        news["dropped"] = f"{held.dropped}; {new.dropped}"[-_LONGEST_DROPPED:]
    if held.readings and new.readings:
        news["readings"] = held.readings | new.readings
    return replace(held, **news | {"arrived": max(held.arrived, new.arrived)})


async def without_repeats(
    connection: MillisecondConnection, messages: Sequence[tuple[Session, Lookup]]
) -> list[Session | None]:
    """For each message, the session to store, or None for a repeat."""
    if not messages:
        return []
    wanted = []
    for session, lookup in messages:
        stamp, time = lookup.stamp, session.reports[0].time if session.reports else None
        where = (
            (session.arrived, session.arrived, fingerprint(session), None)
            if stamp is None
            else (stamp - FILED_WITHIN_MS, stamp + FILED_WITHIN_MS, fingerprint(session), session.raw)
        )
        wanted.append((session.aton_id, time, *where, lookup.also_recent))
    rows = await connection.fetch(_HELD, *zip(*wanted, strict=True))

    seen: set[tuple[int, bytes | None]] = set()
    reports: dict[tuple[int, int], Report] = {}
    sessions: list[Session | None] = []
    for (session, lookup), (is_repeat, stored) in zip(messages, rows, strict=True):
        lookup.is_repeat = is_repeat or (session.aton_id, session.essence) in seen
        seen.add((session.aton_id, session.essence))
        if session.reports and not lookup.is_repeat:
            report = session.reports[0]
            if held := reports.get(moment := (session.aton_id, report.time)) or (
                stored and report_from_row(stored)
            ):
                session = replace(session, reports=(_merged(held, report),))
            reports[moment] = session.reports[0]
        sessions.append(None if lookup.is_repeat else session)
    return sessions
