"""What the daemon's parts tell about themselves, and the snapshot that health checks judge."""

import time
from collections import Counter, deque
from typing import Literal

from msgspec import Struct

from gbe.runtime.clock import now_ms

ROUTER = "router"

# Isolated: it was active, and now cannot tell whether it still is, because the database is out of reach.
Role = Literal["starting", "active", "standby", "isolated"]


class Snapshot(Struct, frozen=True):
    role: Role
    database_fault: str | None
    links: dict[str, bool | None]
    flush_age_s: float | None
    flush_interval_s: float
    aids: int
    monitored_aids: int
    silent_aids: int

    @property
    def silent_percent(self) -> float:
        return 100 * self.silent_aids / self.monitored_aids if self.monitored_aids else 0


class Vitals:
    def __init__(self, flush_interval_s: float) -> None:
        self.role: Role = "starting"
        self.database_fault: str | None = None
        self.links: dict[str, bool | None] = {}
        self.unsaved_link_events: deque[tuple[str, int, bool | None]] = deque(maxlen=10_000)
        self.counts: Counter[str] = Counter()
        self.connections = 0
        self.longest_stall_s = 0.0
        self._flush_interval_s = flush_interval_s
        self._flushed_s: float | None = None
        self._aids = (0, 0, 0)

    def note_link(self, link: str, up: bool | None) -> None:
        if link not in self.links or self.links[link] != up:
            self.links[link] = up
            self.unsaved_link_events.append((link, now_ms(), up))

    def begin_term(self, moment: int) -> None:
        self.role, self.database_fault, self._flushed_s = "active", None, time.monotonic()
        # Nothing is known of the links between two runs, so each is stated anew.
        self.unsaved_link_events.clear()
        self.unsaved_link_events.extend((link, moment, up) for link, up in self.links.items())

    def note_flush(self) -> None:
        self.counts["flushes"] += 1
        self._flushed_s = time.monotonic()

    def count_aids(self, registered: int, monitored: int, silent: int) -> None:
        self._aids = (registered, monitored, silent)

    def snapshot(self) -> Snapshot:
        flushing = self._flushed_s is not None and self.role != "standby"
        age_s = round(time.monotonic() - (self._flushed_s or 0), 1) if flushing else None
        return Snapshot(
            self.role, self.database_fault, dict(self.links), age_s, self._flush_interval_s, *self._aids
        )
