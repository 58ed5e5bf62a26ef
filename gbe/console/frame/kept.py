"""What the console keeps in memory for a short while, because it must never reach the database."""

import time
from typing import Generic, NamedTuple, TypeVar

Value = TypeVar("Value")


class _Entry(NamedTuple):
    until: float
    size: int


class Kept(Generic[Value]):
    """Values by key. The oldest go first when there is no room."""

    def __init__(self, lifetime_s: float, most_bytes: int, most_entries: int = 1000) -> None:
        self._lifetime_s, self._most_bytes, self._most_entries = lifetime_s, most_bytes, most_entries
        self._entries: dict[str, tuple[_Entry, Value]] = {}

    def put(self, key: str, value: Value, size: int) -> None:
        self.drop(key)
        self._entries[key] = _Entry(time.monotonic() + self._lifetime_s, size), value
        self._make_room()

    def get(self, key: str) -> Value | None:
        self._make_room()
        return self._entries[key][1] if key in self._entries else None

    def drop(self, key: str) -> None:
        self._entries.pop(key, None)

    def _make_room(self) -> None:
        held_bytes = sum(entry.size for entry, _ in self._entries.values())
        for key, (entry, _) in list(self._entries.items()):
            fits = held_bytes <= self._most_bytes and len(self._entries) <= self._most_entries
            if fits and entry.until > time.monotonic():
                return
            held_bytes -= entry.size
            self.drop(key)
