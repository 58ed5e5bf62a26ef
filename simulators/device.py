"""A controller off the line: its set-up, and the readings that it keeps until they are stored."""

from collections import deque
from dataclasses import dataclass, field

from msgspec.structs import replace

from protocol import nmea, session
from protocol.commands import Command
from simulators.aid import Reading, SimulatedAid
from simulators.flash import Flash

_LOG_ENTRIES = 1000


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

    @property
    def wait_s(self) -> float:
        """Until its next session."""
        return min(self.interval_s, self.flash.unconfirmed_wait_s or self.interval_s)

    def take_reading(self, moment_ms: int) -> None:
        reading = self.aid.read(moment_ms)
        status = reading.status
        if status.heel_deg is not None:
            lower, upper = self.heel_thresholds_deg
            flags = status.flags + "H" * (status.heel_deg > upper)
            status = replace(status, heel_alert=status.heel_deg > lower, flags=flags)
        if self._just_restarted:
            status, self._just_restarted = replace(status, flags=status.flags + "R"), False
        self.backlog.append(Reading(status, reading.receiver_line))
        self.log.append(self.backlog[-1])

    def is_cut_off(self, moment_ms: int) -> bool:
        return self.flash.dead or "silence" in self.aid.faults_at(moment_ms)

    def _restart_if_due(self) -> None:
        if self.flash.restart_due:
            self.firmware = self.flash.boot() or self.firmware
            self.restarts += 1
            self._just_restarted = True
