"""An aid's doubted reports, gathered into runs that a person can read."""

from collections.abc import Iterable
from dataclasses import dataclass

from gbe.accounting.evidence import Fix, continues_from
from gbe.accounting.ledger import Doubted


@dataclass
class DoubtedRun:
    """Reports that are doubted for one reason. Times are Unix milliseconds."""

    first: int
    last: int
    reason: str
    reports: int = 0
    newest_fix: Fix | None = None


def runs_of(doubted: Iterable[Doubted], timeout_ms: int) -> list[DoubtedRun]:
    """A run ends where the fixes jump again, or where none is doubted for a whole timeout."""
    runs: list[DoubtedRun] = []
    for report, reason in doubted:
        fix = None
        if report.latitude is not None and report.longitude is not None:
            fix = Fix(report.latitude, report.longitude, report.time)
        if not runs or report.time - runs[-1].last > timeout_ms or _jumps(runs[-1].newest_fix, fix):
            runs.append(DoubtedRun(report.time, report.time, reason))
        run = runs[-1]
        run.last, run.reports, run.newest_fix = report.time, run.reports + 1, fix or run.newest_fix
    return runs


def _jumps(earlier: Fix | None, fix: Fix | None) -> bool:
    return fix is not None and (earlier is None or not continues_from(earlier, fix))
