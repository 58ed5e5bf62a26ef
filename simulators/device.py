"""A controller off the line: its set-up, and the readings that it keeps until they are stored."""

from collections import deque
from dataclasses import dataclass, field

from msgspec.structs import replace

from protocol import nmea, session
from protocol.commands import Command
from simulators.aid import Reading, SimulatedAid
from simulators.flash import Flash

_LOG_ENTRIES = 1000
_CLOCK_STARTS_MS = 946_684_800_000  # 1 January 2000


@dataclass
class Device:
    serial: str
    key: str
    aid: SimulatedAid
    interval_s: float = 180
    version: int = 2
    clock_error_ms: int = 0
    backlog: deque[Reading] = field(default_factory=lambda: deque(maxlen=session.MAX_STATUSES))
    takes_commands: bool = True
    firmware: str = "1.0"
    flash: Flash = field(default_factory=Flash)
    # Unlike the backlog, it keeps what has been stored, and outlasts a loss of power.
    log: deque[Reading] = field(default_factory=lambda: deque(maxlen=_LOG_ENTRIES))
    heel_thresholds_deg: tuple[int, int] = (15, 45)
    # For tests to look at: each command that it has acted on, and each line that it has rejected.
    acted_on: list[Command] = field(default_factory=list)
    rejected: list[nmea.ProtocolError] = field(default_factory=list)
    restarts: int = 0
    _just_restarted: bool = False
    # How late its readings go out while it lags.
    lag_s: float = 900
    _held_back: deque[Reading] = field(default_factory=deque)
    _clock_is_reset: bool = False

    @property
    def wait_s(self) -> float:
        """Until its next session."""
        return min(self.interval_s, self.flash.unconfirmed_wait_s or self.interval_s)

    def take_reading(self, moment_ms: int) -> None:
        faults = self.aid.faults_at(moment_ms)
        if ("clock_reset" in faults) != self._clock_is_reset:
            self._clock_is_reset = not self._clock_is_reset
            self.step_clock(_CLOCK_STARTS_MS - moment_ms if self._clock_is_reset else 0)
        reading = self.aid.read(moment_ms)
        status = reading.status
        if status.heel_deg is not None:
            lower, upper = self.heel_thresholds_deg
            flags = status.flags + "H" * (status.heel_deg > upper)
            status = replace(status, heel_alert=status.heel_deg > lower, flags=flags)
        if self._just_restarted:
            status, self._just_restarted = replace(status, flags=status.flags + "R"), False
        self.log.append(Reading(status, reading.receiver_line))
        self._held_back.append(self.log[-1])
        newest_ms = moment_ms - self.lag_s * 1000 * ("lag" in faults)
        while self._held_back and self._held_back[0].status.time_ms <= newest_ms:
            self.backlog.append(self._held_back.popleft())

    def step_clock(self, error_ms: int) -> None:
        """As a careless controller does: the backlog keeps the times that the old clock gave it."""
        step_ms, self.clock_error_ms = error_ms - self.clock_error_ms, error_ms
        for place, (status, line) in enumerate(list(self.backlog)):
            self.backlog[place] = Reading(replace(status, time_ms=status.time_ms - step_ms), line)

    def is_cut_off(self, moment_ms: int) -> bool:
        return self.flash.dead or "silence" in self.aid.faults_at(moment_ms)

    def _restart_if_due(self) -> None:
        if self.flash.restart_due:
            self.firmware = self.flash.boot() or self.firmware
            self.restarts += 1
            self._just_restarted = True
