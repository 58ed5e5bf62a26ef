"""Judging a snapshot, in the form that the Nagios plugin guidelines ask for."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from gbe.health.vitals import ROUTER, Snapshot, Undelivered

# Between these two, space is low below a tenth of the disk.
_LEAST_FREE_BYTES, _AMPLE_FREE_BYTES = 64 << 20, 10 << 30
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_RANGE = re.compile(rf"(@?)(?:(~|{_NUMBER}|):)?({_NUMBER})?")


class Level(IntEnum):
    OK = 0
    WARNING = 1
    CRITICAL = 2
    UNKNOWN = 3


@dataclass(frozen=True)
class Threshold:
    """A Nagios range: 10, 10:, ~:10 and 10:20 alert outside themselves, @10:20 inside."""

    text: str
    low: float
    high: float
    inside: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        text = text.strip().removesuffix("%")
        match = _RANGE.fullmatch(text)
        if match is None or not (match[2] or match[3]):
            raise ValueError(f"{text!r} is not a Nagios range, such as 10, 5:20 or @5:20")
        low = -math.inf if match[2] == "~" else float(match[2] or 0)
        high = float(match[3] or math.inf)
        if low > high:
            raise ValueError(f"the range {text} starts after it ends")
        return cls(text, low, high, bool(match[1]))

    @classmethod
    def above(cls, limit: float) -> Self:
        return cls(f"{limit:g}", 0, limit, inside=False)

    def alerts(self, value: float) -> bool:
        return (self.low <= value <= self.high) == self.inside


@dataclass(frozen=True)
class Thresholds:
    silent_warning: Threshold
    silent_critical: Threshold
    # None stands for a multiple of the daemon's flush interval.
    flush_warning: Threshold | None = None
    flush_critical: Threshold | None = None


def one_line(level: Level, text: str, performance: str = "") -> str:
    line = f"GBE {level.name} - {' '.join(text.replace('|', '/').split())}"
    return f"{line} | {performance}" if performance else line


def _level(value: float, warning: Threshold, critical: Threshold) -> Level:
    return Level.CRITICAL if critical.alerts(value) else Level.WARNING if warning.alerts(value) else Level.OK


def _judge_notifications(undelivered: Undelivered) -> Iterator[tuple[Level, str]]:
    def count(number: int) -> str:
        return f"{number} notification{'s' * (number != 1)}"

    if undelivered.overdue:
        minutes = undelivered.longest_wait_s // 60
        yield (
            Level.CRITICAL,
            f"alarms are not being told: {count(undelivered.overdue)} waiting for up to {minutes} min",
        )
    if undelivered.given_up:
        yield Level.WARNING, f"{count(undelivered.given_up)} given up"


def judge(snapshot: Snapshot, limits: Thresholds) -> tuple[Level, str]:
    findings: list[tuple[Level, str]] = []
    performance = [f"database={snapshot.database_fault is None:d};;;0;1"]
    if snapshot.database_fault is not None:
        findings.append((Level.CRITICAL, f"database down ({snapshot.database_fault})"))
    else:
        findings.append(
            (Level.WARNING if snapshot.role == "starting" else Level.OK, f"{snapshot.role}, database up")
        )

    if snapshot.clock_fault is not None:
        findings.append((Level.CRITICAL, snapshot.clock_fault))
    if snapshot.disk is not None:
        free, whole = snapshot.disk
        low = max(_LEAST_FREE_BYTES, min(whole // 10, _AMPLE_FREE_BYTES))
        if free < low:
            findings.append((Level.WARNING, f"low disk space: {free >> 20} MB free under the database"))
        performance.append(f"disk_free={free >> 20}MB;{low >> 20}:;;0;{whole >> 20}")

    for link, up in snapshot.links.items():
        fault = snapshot.link_faults.get(link)
        if link == ROUTER:
            # A standby needs no router yet, but should be ready.
            down = Level.WARNING if snapshot.role == "standby" else Level.CRITICAL
            findings.append((Level.OK, "router link up") if up else (down, "router link down"))
            performance.append(f"router={bool(up):d};;;0;1")
        elif up is False:
            findings.append((Level.WARNING, f"{link} down" + f" ({fault})" * bool(fault)))
        elif fault:
            findings.append((Level.WARNING, f"{link}: {fault}"))

    if (age_s := snapshot.flush_age_s) is not None:
        warning = limits.flush_warning or Threshold.above(2 * snapshot.flush_interval_s + 10)
        critical = limits.flush_critical or Threshold.above(5 * snapshot.flush_interval_s + 30)
        findings.append((_level(age_s, warning, critical), f"last flush {age_s:.0f} s ago"))
        performance.append(f"flush_age={age_s:g}s;{warning.text};{critical.text};0")

        warning, critical, percent = limits.silent_warning, limits.silent_critical, snapshot.silent_percent
        silence = f"{snapshot.silent_aids} of {snapshot.monitored_aids} monitored aids silent"
        findings.append((_level(percent, warning, critical), silence))
        performance.append(f"silent={percent:.2f}%;{warning.text};{critical.text};0;100")
        performance += (f"monitored={snapshot.monitored_aids};;;0", f"registered={snapshot.aids};;;0")

    if (undelivered := snapshot.undelivered) is not None:
        findings += _judge_notifications(undelivered)
        performance.append(f"notifications_waiting={undelivered.waiting};;;0")
        performance.append(f"notifications_given_up={undelivered.given_up};0;;0")

    findings.sort(key=lambda finding: -finding[0])
    level = findings[0][0]
    return level, one_line(level, ", ".join(text for _, text in findings), " ".join(performance))
