"""A loss in words, and all of them as a table."""

from datetime import tzinfo

from gbe.accounting.calendar import HOUR_MS
from gbe.figures.losses.breakdown import Breakdown
from gbe.figures.losses.tally import Loss
from gbe.runtime.clock import to_datetime
from gbe.runtime.tables import Table

_STATES = {
    "light_down": "Light down",
    "off_position": "Off position",
    "light_unknown": "Light not known",
    "location_unknown": "Location not known",
}
_CAUSES = {
    "discontinued": "discontinued time counts as down",
    "no_communication": "no contact",
    "no_report": "in contact, but with no current report",
    "position_doubted": "its fixes were doubted",
    "before_fault": "from when it was last seen working until the fault was found",
    "journal_gone": "this cannot be broken down, because the journal of these days is gone",
    "overlap": "time that is in two of the rows above counts once",
    "light_unreported": "its transponder has never said anything of the light",
}
_COLUMNS = (
    *("Aid", "What", "Why", "Began", "Ended", "Times", "First day counted", "Last day counted"),
    *("Measured, hours", "Corrected by, hours", "Counted, hours"),
    *("Off the availability, percentage points", "Off the worst case, percentage points", "Comments"),
)


def title(loss: Loss) -> str:
    return {"overlap": "Overlap", "discontinued": "Discontinued"}.get(loss.cause, _STATES[loss.state])


def reason(loss: Loss) -> str:
    """Empty for an outage of which no more is known."""
    match loss.cause, loss.state:
        case "correction", _ if loss.corrected_ms > 0:
            return "a correction added this time"
        case "correction", _:
            return "a correction of the whole day, which does not say from which of its rows"
        case "other", "light_unknown" if loss.blank_reports:
            return f"flasher states missing from its reports: {loss.blank_reports:,}"
        case "other", "location_unknown" if loss.blank_reports:
            return f"reports with no fix, or a doubted one: {loss.blank_reports:,}"
        case "other", "light_unknown" | "location_unknown":
            return "its reports did not say, or came too far apart"
        case "other", _:
            return "no outage is recorded for this time"
    return ": ".join(filter(None, (_CAUSES.get(loss.cause), loss.detail)))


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
        )

    rows = [row(loss, True) for loss in breakdown.down] + [row(loss, False) for loss in breakdown.unknown]
    return Table(_COLUMNS, rows, zone)
