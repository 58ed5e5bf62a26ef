"""What the daemon does with the aid messages on its AIS feeds."""

from msgspec.structs import replace

from gbe.accounting.report import Session
from gbe.broadcast.tally import AisCounter
from gbe.health.vitals import Vitals
from gbe.runtime.clock import now_ms
from gbe.sources.ais.strangers import Strangers
from gbe.sources.ais.transponder import Copies, transponder_session
from gbe.sources.lateness import Lateness
from gbe.tracking.fleet import Fleet
from gbe.tracking.intake import Intake
from protocol.ais.framing import Heard
from protocol.ais.messages import AidMessage, AidReport
from protocol.ais.weather import Weather

# No feed delays a message for longer than this, so an older stamp comes from a wrong clock.
_LONGEST_LAG_MS = 7 * 86_400_000


def _learnt_late(session: Session, now: int) -> Session:
    """The session of a message that came late. It counts as contact when it was stamped, and not now."""
    if now - session.arrived > _LONGEST_LAG_MS:
        raw, essence = session.raw, session.essence
        return Session(
            session.aton_id, now, completed=False, raw=raw, essence=essence, is_contact=session.is_contact
        )
    return replace(session, reports=tuple(replace(report, arrived=now) for report in session.reports))


class FeedListener:
    def __init__(self, fleet: Fleet, intake: Intake, tally: AisCounter, vitals: Vitals) -> None:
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
        if account is not None and account.aid.ais == "real" and not isinstance(message, Weather):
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
            # This is GBE's own broadcast. If it counted as the aid's report, a dead buoy would look alive.
            self._tally.heard(account.aid.id, now)
