"""How long each link has been in trouble, and whether that is long enough to tell someone."""

import time
from typing import Literal, NamedTuple

from gbe.runtime.clock import now_ms

Kind = Literal["link_down", "link_lagging"]

# A link that is back at once was never worth waking anyone for, and nor is a backlog that is soon delivered.
BLIP_S = 2
BACKLOG_S = 10
FIRST_CONNECTION_S = 10


class LinkTrouble(NamedTuple):
    kind: Kind
    link: str
    since: int
    detail: str
    due_s: float

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self.due_s


class LinkTroubles:
    def __init__(self) -> None:
        self.open: dict[tuple[Kind, str], LinkTrouble] = {}

    def note(self, kind: Kind, link: str, detail: str, patience_s: float) -> None:
        """Trouble that goes on keeps its beginning, and its detail unless there is a new one."""
        new = LinkTrouble(kind, link, now_ms(), detail, time.monotonic() + patience_s)
        old = self.open.get((kind, link), new)
        self.open[kind, link] = old._replace(detail=detail or old.detail, due_s=min(old.due_s, new.due_s))

    def end(self, kind: Kind, link: str) -> None:
        self.open.pop((kind, link), None)
