"""What the daemon's parts tell about themselves, and the snapshot that health checks judge."""

import os
import time
from collections import Counter, deque
from pathlib import Path
from typing import Literal

from msgspec import Struct

from gbe.health.links import BACKLOG_S, BLIP_S, FIRST_CONNECTION_S, LinkTrouble, LinkTroubles
from gbe.runtime.clock import now_ms

ROUTER = "router"

# Isolated: it was active, and now cannot tell whether it still is, because the database is out of reach.
Role = Literal["starting", "active", "standby", "isolated"]


class Undelivered(Struct, frozen=True):
    """The notifications that have reached nobody, as gbe.undelivered counts them."""

    waiting: int = 0
    overdue: int = 0
    longest_wait_s: int = 0
    given_up: int = 0


class Snapshot(Struct, frozen=True):
    role: Role
    database_fault: str | None
    links: dict[str, bool | None]
    flush_age_s: float | None
    flush_interval_s: float
    aids: int
    monitored_aids: int
    silent_aids: int
    # What is wrong with each link, where more is known than that it is down.
    link_faults: dict[str, str] = {}
    clock_fault: str | None = None
    # The free and the whole bytes of the disk under the embedded database.
    disk: tuple[int, int] | None = None
    # None where it is not known, as on a standby.
    undelivered: Undelivered | None = None

    @property
    def silent_percent(self) -> float:
        return 100 * self.silent_aids / self.monitored_aids if self.monitored_aids else 0


class Vitals:
    def __init__(self, flush_interval_s: float) -> None:
        self.role: Role = "starting"
        self.database_fault: str | None = None
        # The fault lasts until each of these kinds of write has succeeded again.
        self.failed_writes: set[Literal["journal", "flush"]] = set()
        self.clock_fault: str | None = None
        self.data_directory: Path | None = None
        self.links: dict[str, bool | None] = {}
        self.unsaved_link_events: deque[tuple[str, int, bool | None]] = deque(maxlen=10_000)
        self.counts: Counter[str] = Counter()
        self.undelivered: Undelivered | None = None
        self.connections = 0
        self.longest_stall_s = 0.0
        self.longest_flush_s = 0.0
        self._flush_interval_s = flush_interval_s
        self._flushed_s: float | None = None
        self._aids = (0, 0, 0)
        self._troubles = LinkTroubles()
        self._useless: set[str] = set()

    def note_link(self, link: str, up: bool | None, patience_s: float = FIRST_CONNECTION_S) -> None:
        """`patience_s` is how long a link that has yet to come up may take."""
        if link in self.links and self.links[link] == up:
            return
        if up is False:
            self._troubles.note("link_down", link, "", BLIP_S if self.links.get(link) else patience_s)
        elif link not in self._useless:
            self._troubles.end("link_down", link)
        self.links[link] = up
        self.unsaved_link_events.append((link, now_ms(), up))

    def note_link_fault(self, link: str, reason: str | None) -> None:
        """Why a link is down, or of no use although it is up. None once that is over."""
        if reason is not None:
            self._useless.add(link)
            self._troubles.note("link_down", link, reason, BLIP_S)
            return
        self._useless.discard(link)
        if self.links.get(link) is not False:
            self._troubles.end("link_down", link)

    def note_lag(self, link: str, detail: str | None) -> None:
        if detail is None:
            self._troubles.end("link_lagging", link)
        else:
            self._troubles.note("link_lagging", link, detail, BACKLOG_S)

    def forget_link(self, link: str) -> None:
        self.links.pop(link, None)
        self.note_link_fault(link, None)
        self.note_lag(link, None)

    def link_troubles(self) -> list[LinkTrouble]:
        return list(self._troubles.open.values())

    def begin_term(self, moment: int) -> None:
        self.role, self._flushed_s = "active", time.monotonic()
        if not self.failed_writes:
            self.database_fault = None
        # Nothing is known of the links between two runs, so each is stated anew.
        self.unsaved_link_events.clear()
        self.unsaved_link_events.extend((link, moment, up) for link, up in self.links.items())

    def note_write(self, kind: Literal["journal", "flush"]) -> None:
        if kind in self.failed_writes:
            self.failed_writes.remove(kind)
            if not self.failed_writes:
                self.database_fault = None

    def note_flush(self, took_s: float = 0) -> None:
        self.longest_flush_s = max(self.longest_flush_s, took_s)
        self.note_write("flush")
        self.counts["flushes"] += 1
        self._flushed_s = time.monotonic()

    def count_aids(self, registered: int, monitored: int, silent: int) -> None:
        self._aids = (registered, monitored, silent)

    def snapshot(self) -> Snapshot:
        flushing = self._flushed_s is not None and self.role != "standby"
        age_s = round(time.monotonic() - (self._flushed_s or 0), 1) if flushing else None
        faults = {
            t.link: t.detail for t in self.link_troubles() if t.detail and (t.is_due or t.kind == "link_down")
        }
        return Snapshot(
            self.role,
            self.database_fault,
            dict(self.links),
            age_s,
            self._flush_interval_s,
            *self._aids,
            faults,
            self.clock_fault,
            self._disk(),
            self.undelivered if self.role == "active" else None,
        )

    def _disk(self) -> tuple[int, int] | None:
        if self.data_directory is None:
            return None
        try:
            space = os.statvfs(self.data_directory)
        except OSError:
            return None
        return space.f_bavail * space.f_frsize, space.f_blocks * space.f_frsize
