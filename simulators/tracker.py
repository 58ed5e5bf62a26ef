"""A GNSS tracker on a buoy, wired to the lantern's fault contact, as a Traccar server forwards its reports."""

import asyncio
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import aiohttp

from protocol.gnss import decode_fix
from simulators.aid import SimulatedAid
from simulators.controller import now_ms

# Where its fault contact is in a payload. True means that the lamp has failed.
CONTACT_PATH = "position.attributes.in1"

_ANSWER_TIMEOUT_S = 30
_BUFFERED_REPORTS = 1000
# What Traccar gives for a tracker that has never had a fix.
_NO_FIX_YET = {"fixTime": "1980-01-06T00:00:00.000+00:00", "valid": False, "latitude": 0.0, "longitude": 0.0}


def _iso(moment_ms: int) -> str:
    seconds, milliseconds = divmod(moment_ms, 1000)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{milliseconds:03}+00:00"


@dataclass
class Tracker:
    device: str
    aid: SimulatedAid
    interval_s: float = 180
    backlog: deque[dict[str, Any]] = field(default_factory=lambda: deque(maxlen=_BUFFERED_REPORTS))
    _fix: dict[str, Any] = field(default_factory=_NO_FIX_YET.copy)

    def payload(self, moment_ms: int) -> dict[str, Any]:
        """Without a new fix it repeats the last one, with that one's time and validity."""
        status, line = self.aid.read(moment_ms)
        if fix := decode_fix(line.rstrip(), moment_ms) if line else None:
            place = {"latitude": round(fix.latitude, 6), "longitude": round(fix.longitude, 6)}
            self._fix = {"fixTime": _iso(moment_ms), "valid": True, **place}
        attributes = {
            "sat": 9 if fix else 0,
            "power": status.volts and round(status.volts, 2),
            "in1": set(status.flashers) == {"F"},
        }
        position = {
            "id": 0,
            "attributes": attributes,
            "deviceTime": _iso(moment_ms),
            **self._fix,
            "speed": 0.0,
        }
        return {"position": position, "device": {"name": f"Tracker {self.device}", "uniqueId": self.device}}

    async def deliver(self, url: str, token: str) -> None:
        """Posts its backlog, oldest first, and keeps what is not answered with 2xx."""
        headers, timeout = {"Authorization": f"Bearer {token}"}, aiohttp.ClientTimeout(_ANSWER_TIMEOUT_S)
        async with aiohttp.ClientSession(headers=headers, timeout=timeout, raise_for_status=True) as client:
            with suppress(aiohttp.ClientError, OSError):
                while self.backlog:
                    async with client.post(url, json=self.backlog[0]):
                        self.backlog.popleft()

    async def run(self, url: str, token: str) -> None:
        """Reports at its interval until cancelled. Out of coverage, it buffers."""
        while True:
            self.backlog.append(self.payload(now_ms()))
            if "silence" not in self.aid.faults_at(now_ms()):
                await self.deliver(url, token)
            await asyncio.sleep(self.interval_s)
