"""What the daemon does with the aid messages on its AIS feeds."""

from msgspec.structs import replace

from gbe.accounting.report import Session
from gbe.broadcast.tally import Tally
from gbe.health.vitals import Vitals
from gbe.runtime.clock import now_ms
from gbe.sources.ais.strangers import Strangers
from gbe.sources.ais.transponder import Copies, transponder_session
from gbe.sources.lateness import Lateness
from gbe.tracking.fleet import Fleet
from gbe.tracking.intake import Intake
from protocol.ais.framing import Heard
from protocol.ais.messages import AidMessage, AidReport

# No feed holds a message for longer. Its receiver's clock must be wrong.
_LONGEST_LAG_MS = 7 * 86_400_000


def _learnt_late(session: Session, now: int) -> Session:
    """It was contact at its own time, and is none now."""
    if now - session.arrived > _LONGEST_LAG_MS:
        return Session(session.aton_id, now, completed=False, raw=session.raw, essence=session.essence)
    return replace(session, reports=tuple(replace(report, arrived=now) for report in session.reports))


class FeedListener:
    def __init__(self, fleet: Fleet, intake: Intake, tally: Tally, vitals: Vitals) -> None:
        self.strangers = Strangers()
        self._fleet = fleet
        self._intake = intake
        self._tally = tally
        self._vitals = vitals
        self._copies = Copies()
        self._lateness = Lateness(vitals)

    def take(self, heard: Heard, link: str = "feed") -> None:
        message, now = heard.message, now_ms()
        if not isinstance(message, AidMessage) or self._vitals.role in ("starting", "standby"):
            return
        moment = self._lateness.moment(link, heard.stamp_ms, now)
        account = self._fleet.by_mmsi.get(message.mmsi)
        if account is not None and account.aid.ais == "real":
            account.note_link(link, now)
        if self._copies.is_copy(message, moment):
            return
        if account is None:
            self.strangers.note(message, moment if now - moment <= _LONGEST_LAG_MS else now)
        elif account.aid.ais == "real":
            aid = account.aid
            session = transponder_session(aid.id, aid.profile, message, heard.sentences, moment)
            self._intake.submit(session if moment == now else _learnt_late(session, now))
        elif account.aid.ais is not None and isinstance(message, AidReport) and moment == now:
            # Our own broadcast. Taken for the aid's report, it would keep a dead buoy alive for ever.
            self._tally.heard(account.aid.id, now)
