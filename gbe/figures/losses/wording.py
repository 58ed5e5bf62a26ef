"""A loss in words, and all of them as a table."""

from collections.abc import Iterable
from datetime import tzinfo
from itertools import accumulate, pairwise

from gbe.accounting.calendar import HOUR_MS
from gbe.figures.losses.breakdown import Breakdown
from gbe.figures.losses.rows import Loss
from gbe.runtime.clock import to_datetime
from gbe.runtime.tables import Table

_STATES = {
    "light_down": "Light down",
    "off_position": "Off position",
    "daymark_down": "Daymark down",
    "daymark_unknown": "Daymark not known",
    "light_unknown": "Light not known",
    "location_unknown": "Location not known",
}
_TITLES = {"overlap": "Overlap", "other_clock": "The other clock", "discontinued": "Discontinued"}
_CAUSES = {
    "discontinued": "discontinued time counts as down",
    "no_communication": "no contact",
    "no_report": "in contact, but with no current report",
    "position_doubted": "its fixes were doubted",
    "no_fix": "its reports had no fix",
    "flasher_missing": "a flasher's state was missing from its reports",
    "before_fault": "from when it was last seen working until the fault was found",
    "journal_gone": "this cannot be broken down, because the journal of these days is gone",
    "correction": "a correction of the whole day, which does not say from which of its rows",
    "other": "nothing that is stored explains this time",
    "overlap": "time that is in more than one row counts once",
    "other_clock": "the worst case is judged on the other clock, on which the down time costs less",
    "light_unreported": "its transponder has never said anything of the light",
}
_COLUMNS = (
    *("Aid", "What", "Why", "Began", "Ended", "Times", "First day counted", "Last day counted"),
    *("Measured, hours", "Corrected by, hours", "Counted, hours"),
    *("Off the availability, percentage points", "Off the worst case, percentage points", "Comments"),
    *("Cause", "What was done"),
)


def title(loss: Loss) -> str:
    return _TITLES.get(loss.cause, _STATES[loss.state])


def reason(loss: Loss) -> str:
    """Empty for an outage of which no more is known."""
    if loss.cause == "correction" and loss.corrected_ms > 0:
        return "a correction added this time"
    return ": ".join(filter(None, (_CAUSES.get(loss.cause), loss.detail)))


def by_cause(losses: Iterable[Loss]) -> list[tuple[str, list[Loss]]]:
    """The rows of each cause that people gave, the costliest cause first. The overlap stays a row of its own."""
    causes: dict[str, list[Loss]] = {}
    for loss in losses:
        name = title(loss) if loss.cause == "overlap" else loss.given_cause or "No cause given"
        causes.setdefault(name, []).append(loss)
    return sorted(causes.items(), key=lambda item: -sum(loss.counted_ms for loss in item[1]))


def whole_seconds(times_ms: Iterable[float]) -> list[int]:
    """Rounds the running sum and not each time, so that the rounded times still add up to their rounded sum."""
    sums = [round(sum_ms / 1000) for sum_ms in accumulate(times_ms, initial=0)]
    return [after - before for before, after in pairwise(sums)]


def spelt(seconds: int) -> str:
    """Such as 243 h 7 min 12 s."""
    hours, rest = divmod(abs(seconds), 3600)
    parts = zip((hours, *divmod(rest, 60)), ("h", "min", "s"), strict=True)
    return "−" * (seconds < 0) + (" ".join(f"{n:,}\xa0{unit}" for n, unit in parts if n) or "0\xa0s")


def as_table(breakdown: Breakdown, zone: tzinfo) -> Table:
    def row(loss: Loss, is_down: bool) -> tuple[object, ...]:
        began, ended = (loss.troubles[0].began, loss.troubles[-1].ended) if loss.troubles else (None, None)
        return (
            *(loss.number, title(loss), reason(loss)),
            *(moment and to_datetime(moment) for moment in (began, ended)),
            *(len(loss.troubles) or None, loss.first_day, loss.last_day),
            *(ms / HOUR_MS for ms in (loss.measured_ms, loss.corrected_ms, loss.counted_ms)),
            *(100 * loss.cost * is_down, 100 * loss.cost),
            "\n".join(f"{comment.author}: {comment.text}" for comment in loss.comments),
            *(loss.given_cause, loss.work_done),
        )

    rows = [row(loss, True) for loss in breakdown.down] + [row(loss, False) for loss in breakdown.unknown]
    return Table(_COLUMNS, rows, zone)
