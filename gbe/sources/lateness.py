"""When a live message was heard, by its link's own stamp, and whether that link keeps lagging."""

from collections import Counter

from gbe.accounting.troubles import spell_span
from gbe.health.vitals import Vitals

LATE_MS = 60_000
LATE_IN_A_ROW = 3


def _spell_lag(lag_ms: int) -> str:
    return f"its messages are stamped {spell_span(lag_ms)} in the past"


class Lateness:
    def __init__(self, vitals: Vitals) -> None:
        self._vitals = vitals
        self._late: Counter[str] = Counter()

    def moment(self, link: str, stamp_ms: int | None, now: int) -> int:
        if stamp_ms is None or now - stamp_ms <= LATE_MS:
            if self._late.pop(link, 0) >= LATE_IN_A_ROW:
                self._vitals.note_lag(link, None)
            return now
        self._late[link] += 1
        if self._late[link] >= LATE_IN_A_ROW:
            self._vitals.note_lag(link, _spell_lag(now - stamp_ms))
        return stamp_ms


class LagWatch:
    """Decides whether a link lags, where each message has its sender's stamp and may be late by no fault of the link.

    A backlog is older than the moment at which it began to arrive, and a slow clock is one sender's own. So
    the link lags only if several senders' newer messages come late too, and nobody's come on time.
    """

    def __init__(self, vitals: Vitals, link: str, late_ms: int = LATE_MS) -> None:
        self._vitals = vitals
        self._link = link
        self._late_ms = late_ms
        self._late_since: int | None = None
        self._senders: set[str] = set()

    def note(self, sender: str, stamp_ms: int, now: int) -> None:
        if now - stamp_ms <= self._late_ms:
            if self._late_since is not None:
                self._late_since, self._senders = None, set()
                self._vitals.note_lag(self._link, None)
        elif self._late_since is None:
            self._late_since = now
        elif stamp_ms > self._late_since:
            if len(self._senders) < LATE_IN_A_ROW:
                self._senders.add(sender)
            if len(self._senders) == LATE_IN_A_ROW:
                self._vitals.note_lag(self._link, _spell_lag(now - stamp_ms))
