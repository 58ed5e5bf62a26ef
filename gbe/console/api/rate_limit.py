"""Limiting how often each token may call the API, so that one runaway program cannot crowd the pages out."""

import math
import time


class TooManyCalls(Exception):
    def __init__(self, calls_a_minute: int, wait_s: int) -> None:
        self.wait_s = wait_s
        super().__init__(f"a token may make {calls_a_minute} calls a minute: try again in {wait_s} s")


class RateLimit:
    """Each token has a minute's calls in hand, and earns them back at an even pace. A refused call costs nothing."""

    def __init__(self) -> None:
        # For each token, when it will have earned back all the calls that it has made.
        self._rested_at: dict[str, float] = {}

    def count(self, name: str, calls_a_minute: int) -> None:
        now = time.monotonic()
        owed_s = max(0, self._rested_at.get(name, now) - now) + 60 / calls_a_minute
        if owed_s > 60:
            raise TooManyCalls(calls_a_minute, math.ceil(owed_s - 60))
        self._rested_at[name] = now + owed_s
