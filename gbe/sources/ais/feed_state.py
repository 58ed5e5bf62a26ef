"""Whether a feed is up and, if it is down or unreadable, why."""

import time
from collections.abc import Callable

import structlog

from gbe.settings.ais import FeedSettings
from protocol.ais.reader import Entry

log = structlog.get_logger()

_UNREADABLE = "it delivers data, but no readable AIS message"
# A server's greeting is shorter than this. More unreadable bytes mean another protocol or a wrong baud rate.
_GREETING_BYTES = 100
_NONSENSE_WAIT_S = 5


class FeedState:
    def __init__(
        self,
        settings: FeedSettings,
        on_link: Callable[[bool], None],
        on_trouble: Callable[[str | None], None],
    ) -> None:
        self._settings = settings
        self._on_link = on_link
        self._on_trouble = on_trouble
        self._up = False
        self._trouble: str | None = None
        self._bytes_at_s = self._sentence_at_s = time.monotonic()
        self._unreadable_since_s: float | None = None
        # The bytes that have come since the feed was last lost. None once any of them could be read.
        self._nonsense_bytes: int | None = 0

    def bytes_came(self, count: int) -> None:
        self._bytes_at_s = time.monotonic()
        if self._unreadable_since_s is None:
            self._unreadable_since_s = self._bytes_at_s
        if self._nonsense_bytes is not None:
            self._nonsense_bytes += count

    def entry_came(self, entry: Entry) -> None:
        if entry.kind == "unknown":
            return
        self._nonsense_bytes = None
        if entry.kind in ("ais", "sentence"):
            self._sentence_at_s = self._bytes_at_s
            self._set_link(True)
            if entry.kind == "ais":
                self._unreadable_since_s = None
            if entry.kind == "ais" or self._trouble != _UNREADABLE:
                self._report(None)

    def lost(self, reason: str) -> None:
        self._unreadable_since_s, self._nonsense_bytes = None, 0
        if self._trouble is None:
            log.warning("AIS feed is down", feed=self._settings.name, reason=reason)
        self._report(reason)
        self._set_link(False)

    def check(self) -> None:
        now_s, timeout_s = time.monotonic(), self._settings.silence_timeout_s
        if now_s - self._bytes_at_s >= timeout_s:
            # A TCP connection times out by itself, and reports that it is lost.
            if self._settings.udp:
                self.lost("it has gone silent")
        elif (since_s := self._unreadable_since_s) is not None:
            nonsense = (self._nonsense_bytes or 0) > _GREETING_BYTES and now_s - since_s >= _NONSENSE_WAIT_S
            if nonsense or self._bytes_at_s - since_s >= timeout_s:
                if self._trouble != _UNREADABLE:
                    log.warning("AIS feed is unreadable", feed=self._settings.name)
                self._report(_UNREADABLE)
                if now_s - self._sentence_at_s >= timeout_s:
                    self._set_link(False)

    def _set_link(self, up: bool) -> None:
        if up != self._up:
            self._up = up
            if up:
                log.info("AIS feed is up", feed=self._settings.name)
            self._on_link(up)

    def _report(self, trouble: str | None) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._on_trouble(trouble)
