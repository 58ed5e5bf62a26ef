"""Groups an aid's stored stretches into a row for each cause of lost time."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from asyncpg import Record

# A row's state, by the function and the state of its stretches.
_STATES = {
    ("light", "down"): "light_down",
    ("location", "down"): "off_position",
    ("daymark", "down"): "daymark_down",
    ("light", "unknown"): "light_unknown",
    ("location", "unknown"): "location_unknown",
    ("daymark", "unknown"): "daymark_unknown",
}
# A row's cause, where it has another name than that of its stretches.
_CAUSES = {
    "reported_fault": "outage",
    "own_report": "outage",
    "last_seen_working": "before_fault",
    "": "discontinued",
}


class Comment(NamedTuple):
    author: str | None
    at: datetime | None
    text: str


@dataclass(eq=False, slots=True)
class Trouble:
    """One occurrence behind a row: an episode or, where there is none, stretches that belong together."""

    kind: str
    began: int
    ended: int | None
    # Its stretches within the period.
    spans: list[tuple[int, int]]
    # The time that was counted for it there.
    unshared_ms: int = 0
    alarm_id: int | None = None
    fault_id: int | None = None
    detail: str = ""


@dataclass(slots=True)
class Loss:
    number: str
    state: str
    # gbe.figures.losses.wording has each in words.
    cause: str
    # The days of the period to which it belongs.
    first_day: date
    last_day: date
    measured_ms: float = 0
    # What corrections add to that.
    corrected_ms: float = 0
    # The share of the whole figure that it costs.
    cost: float = 0
    # Oldest first. Several share a row where they share an alarm.
    troubles: list[Trouble] = field(default_factory=list)
    # Always 0. Reports without a fix or a flasher's state now have causes of their own.
    blank_reports: int = 0
    detail: str = ""
    fault_ids: list[int] = field(default_factory=list)
    comments: list[Comment] = field(default_factory=list)
    # What people entered on the job of its alarm or its fault.
    given_cause: str | None = None
    work_done: str | None = None

    @property
    def counted_ms(self) -> float:
        return self.measured_ms + self.corrected_ms

    @property
    def is_unknown(self) -> bool:
        return self.state.endswith("_unknown")


class _Rows:
    def __init__(self, number: str, corrections: dict[tuple[date, str], Comment]) -> None:
        self._number = number
        self._corrections = corrections
        self._open: dict[Hashable, Loss] = {}
        self.losses: list[Loss] = []

    def _row(self, day: date, state: str, cause: str, key: Hashable = None) -> Loss:
        """The row with that key. Without a key, days that follow each other share a row."""
        loss = self._open.get((state, cause, key))
        if loss is None or (key is None and day - loss.last_day > timedelta(1)):
            loss = self._open[state, cause, key] = Loss(self._number, state, cause, day, day)
            self.losses.append(loss)
        loss.last_day = day
        return loss

    def _row_of(self, stretch: Record, state: str) -> Loss:
        episode, fault_id, alarm_id = stretch["episode_began"], stretch["fault_id"], stretch["alarm_id"]
        cause, span = _CAUSES.get(stretch["cause"], stretch["cause"]), (stretch["began"], stretch["ended"])
        key = ("alarm", alarm_id) if alarm_id else episode or fault_id
        loss = self._row(stretch["date"], state, cause, key)
        last = loss.troubles[-1] if loss.troubles else None
        if not last or (last.began != episode if episode else not fault_id and last.ended != span[0]):
            kind = state if cause in ("outage", "before_fault") else cause
            last = Trouble(kind, episode or span[0], None, [], 0, alarm_id, fault_id, stretch["detail"] or "")
            loss.troubles.append(last)
        last.ended = stretch["episode_ended"] if episode else span[1]
        last.spans.append(span)
        last.unshared_ms += stretch["counted_ms"]
        # A silence raises no alarm if GBE was not there to hear the aid.
        unheard = cause == "no_communication" and episode and not alarm_id
        loss.detail = "GBE itself was not listening" if unheard else last.detail
        if fault_id and fault_id not in loss.fault_ids:
            loss.fault_ids.append(fault_id)
        return loss

    def add_day(self, stretches: Sequence[Record]) -> None:
        """Takes one day's stretches of one function and state. The rows always get exactly the day's total."""
        day, function, stored_state, measured_ms, corrected_ms, scale, journal_is_gone, *_ = stretches[0]
        state = _STATES[function, stored_state.replace("discontinued", "down")]
        stretches = [stretch for stretch in stretches if stretch["counted_ms"] and measured_ms]
        # Stretches and total differ only on a day whose journal was gone at the upgrade.
        stored_ms = sum(stretch["counted_ms"] for stretch in stretches)
        fit = measured_ms / stored_ms if stored_ms > measured_ms else 1
        shares = [(self._row_of(stretch, state), stretch["counted_ms"] * fit) for stretch in stretches]
        if stored_ms < measured_ms:
            cause = "journal_gone" if journal_is_gone else "other"
            cause = "discontinued" if stored_state == "discontinued" else cause
            shares.append(
                (self._row(day, state, cause, cause == "journal_gone" or None), measured_ms - stored_ms)
            )
        for loss, share_ms in shares:
            loss.measured_ms += share_ms * scale

        # A correction goes into the rows that it must belong to, and otherwise gets a row of its own.
        if change_ms := corrected_ms - measured_ms:
            if change_ms > 0 or (corrected_ms and len({id(loss) for loss, _ in shares}) > 1):
                shares, measured_ms = [(self._row(day, state, "correction", day), 1)], 1
            comment = self._corrections.get((day, state.replace("_", "-")))
            for loss, share_ms in shares:
                loss.corrected_ms += change_ms * share_ms / measured_ms * scale
                if comment and comment not in loss.comments:
                    loss.comments.append(comment)


def group_stretches(
    number: str, stretches: Sequence[Record], corrections: dict[tuple[date, str], Comment]
) -> list[Loss]:
    """`stretches` are rows of gbe_store.lost_stretches. `corrections` are comments, by day and field."""
    rows = _Rows(number, corrections)
    for _, of_day in groupby(stretches, lambda row: (row["date"], row["function"], row["state"])):
        rows.add_day(list(of_day))
    return rows.losses
