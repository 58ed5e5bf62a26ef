"""When a live message was heard, by its link's own stamp, and whether that link keeps lagging."""

from collections import Counter

from gbe.accounting.troubles import spell_span
from gbe.health.vitals import Vitals

LATE_MS = 60_000
LATE_IN_A_ROW = 3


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
            self._vitals.note_lag(link, f"its messages are stamped {spell_span(now - stamp_ms)} in the past")
        return stamp_ms
