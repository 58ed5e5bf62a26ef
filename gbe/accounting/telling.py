"""Which episodes raise an alarm, and which of those people are told of.

Both depend on the trouble alone, and never on which process found it.
"""

from gbe.accounting.calendar import FOREVER
from gbe.accounting.episodes import Episode
from gbe.accounting.ledger import Ledger

# Trouble can come and go between two saves. For this long after its end it is not yet history.
_JUST_ENDED_MS = 60_000


def needs_alarm(episode: Episode, ledger: Ledger, blamed_from: int | None, now: int) -> bool:
    """All trouble does, but silence only in a recording, or once GBE had listened for a whole timeout.

    `blamed_from` is when the running daemon will have listened for that long.
    """
    if episode.kind != "no_communication":
        return True
    coverage, ended = ledger.timebase.coverage, episode.ended or FOREVER
    if coverage.first_ran is None or ended <= coverage.first_ran:
        return coverage.is_recorded(episode.began)
    if blamed_from is not None and min(ended, now + 1) > blamed_from:
        return True
    return coverage.was_listening(
        episode.began, ended, ledger.history.profile_at(episode.began)[0].timeout_ms
    )


def is_news(episode: Episode, ledger: Ledger, now: int) -> bool:
    """Whether it lasts, and an open fault or a live report bears it out. History and recordings are no news."""
    open_faults = (fault.id for fault in ledger.history.faults if now < fault.ended)
    if episode.ended is None and any(fault_id in episode.fault_ids for fault_id in open_faults):
        return True
    heard_live = ledger.state.last_live_contact
    if episode.reported or heard_live is None or (episode.ended or now) < now - _JUST_ENDED_MS:
        return False
    return (
        episode.kind == "no_communication"
        or heard_live >= episode.began
        or heard_live == ledger.state.last_contact
    )
