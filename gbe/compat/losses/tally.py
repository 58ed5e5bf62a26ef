"""One aid's shares of its days, gathered into a row for each cause."""

from collections.abc import Hashable, Iterator
from datetime import timedelta
from typing import Literal

from gbe.accounting.calendar import FOREVER
from gbe.compat.losses.records import Records
from gbe.compat.losses.sharing import STATES, Shares, State, TroubledDay
from gbe.figures.losses.rows import Loss as Loss
from gbe.runtime.clock import to_ms

Cause = Literal[
    "outage",
    "discontinued",
    "no_communication",
    "no_report",
    "position_doubted",
    "before_fault",
    "correction",
    # Time that the stored troubles do not account for, with and without a journal to look into.
    "other",
    "journal_gone",
    "overlap",
    "light_unreported",
]
_CAUSES: dict[str, Cause] = {
    "light_down": "outage",
    "off_position": "outage",
    "discontinued": "discontinued",
    "no_communication": "no_communication",
    "no_report": "no_report",
    "position_doubted": "position_doubted",
    "light_unknown": "before_fault",
    "location_unknown": "before_fault",
}
_FAULTS_AGAINST = {
    "light_down": frozenset({"unlit", "light-unreliable", "missing"}),
    "off_position": frozenset({"off-station", "missing"}),
}


class Tally:
    def __init__(self, number: str, records: Records) -> None:
        self._number = number
        self._records = records
        self._losses: dict[Hashable, Loss] = {}
        self._latest_other: dict[State, Loss] = {}

    def add(self, day: TroubledDay, state: State, shares: Shares, scale: float) -> None:
        """With the day's correction, where there is no doubt which cause it belongs to."""
        place = STATES.index(state)
        measured_ms, change_ms = day.measured_ms[place], day.corrected_ms[place] - day.measured_ms[place]
        losses = self.add_uncorrected(day, state, shares, scale)
        if not change_ms:
            return
        if change_ms > 0 or (len(set(map(id, losses))) > 1 and day.corrected_ms[place]):
            losses, shares, measured_ms = [self._loss(day, state, "correction", day.date)], {None: 1}, 1
        comment = self._records.correction_comments.get((day.date, state.replace("_", "-")))
        for loss, share_ms in zip(losses, shares.values(), strict=True):
            loss.corrected_ms += change_ms * share_ms / measured_ms * scale
            if comment and comment not in loss.comments[-1:]:
                loss.comments.append(comment)

    def add_uncorrected(self, day: TroubledDay, state: State, shares: Shares, scale: float) -> list[Loss]:
        losses = []
        for trouble, share_ms in shares.items():
            if trouble is None:
                loss = self._rest(day, state)
            else:
                loss = self._loss(day, state, _CAUSES[trouble.kind], trouble.alarm_id or trouble)
                if trouble not in loss.troubles[-1:]:
                    loss.troubles.append(trouble)
            loss.measured_ms += share_ms * scale
            losses.append(loss)
        return losses

    def _loss(self, day: TroubledDay, state: State, cause: Cause, key: Hashable) -> Loss:
        if (loss := self._losses.get((state, cause, key))) is None:
            loss = self._losses[state, cause, key] = Loss(self._number, state, cause, day.date, day.date)
        loss.last_day = day.date
        return loss

    def _rest(self, day: TroubledDay, state: State) -> Loss:
        """Days in a row share one."""
        if day.journal_is_gone:
            return self._loss(day, state, "journal_gone", None)
        latest = self._latest_other.get(state)
        since = latest.first_day if latest and day.date - latest.last_day <= timedelta(1) else day.date
        loss = self._latest_other[state] = self._loss(day, state, "other", since)
        blank = {"light_unknown": day.missing_flashers, "location_unknown": day.sessions_no_fix}
        loss.blank_reports += blank.get(state, 0)
        return loss

    def losses(self) -> Iterator[Loss]:
        records = self._records
        faults = [
            (f["id"], f["kind"], to_ms(f["began"]), to_ms(f["ended"]) if f["ended"] else FOREVER)
            for f in records.faults
        ]
        for loss in self._losses.values():
            if loss.troubles:
                first, last = loss.troubles[0], loss.troubles[-1]
                kinds, alarm_id = _FAULTS_AGAINST.get(first.kind, frozenset()), first.alarm_id or 0
                loss.fault_ids = [
                    fault_id
                    for fault_id, kind, began, ended in faults
                    if fault_id == first.fault_id
                    or (kind in kinds and began < (last.ended or FOREVER) and first.began < ended)
                ]
                loss.comments[:0] = [
                    *(comment for fault_id in loss.fault_ids for comment in records.fault_comments[fault_id]),
                    *(records.absence_comments[first.began] if loss.cause == "discontinued" else ()),
                    *records.alarm_comments.get(alarm_id, ()),
                ]
                loss.detail = self._why_silent(alarm_id) if loss.cause == "no_communication" else last.detail
            yield loss

    def _why_silent(self, alarm_id: int) -> str:
        if not alarm_id:
            return "GBE itself was not listening"
        if alarm_id not in self._records.lost_links:
            return ""
        link = self._records.lost_links[alarm_id]
        return f"the link {link} was down" if link else "many aids fell silent together"
