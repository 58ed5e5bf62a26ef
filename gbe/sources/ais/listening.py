"""What the daemon does with the aid messages on its AIS feeds."""

from gbe.broadcast.tally import Tally
from gbe.health.vitals import Vitals
from gbe.runtime.clock import now_ms
from gbe.sources.ais.strangers import Strangers
from gbe.sources.ais.transponder import Copies, transponder_session
from gbe.tracking.fleet import Fleet
from gbe.tracking.intake import Intake
from protocol.ais.framing import Heard
from protocol.ais.messages import AidMessage, AidReport


class FeedListener:
    def __init__(self, fleet: Fleet, intake: Intake, tally: Tally, vitals: Vitals) -> None:
        self.strangers = Strangers()
        self._fleet = fleet
        self._intake = intake
        self._tally = tally
        self._vitals = vitals
        self._copies = Copies()

    def take(self, heard: Heard) -> None:
        message, now = heard.message, now_ms()
        if not isinstance(message, AidMessage) or self._vitals.role in ("starting", "standby"):
            return
        if self._copies.is_copy(message, now):
            return
        account = self._fleet.by_mmsi.get(message.mmsi)
        if account is None:
            self.strangers.note(message, now)
        elif account.aid.ais == "real":
            aid = account.aid
            self._intake.submit(transponder_session(aid.id, aid.profile, message, heard.sentences, now))
        elif account.aid.ais is not None and isinstance(message, AidReport):
            # Our own broadcast. Taken for the aid's report, it would keep a dead buoy alive for ever.
            self._tally.heard(account.aid.id, now)
