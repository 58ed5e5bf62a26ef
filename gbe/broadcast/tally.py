"""Counting the SNMEs that were sent to the router, and its answers to each. The caller passes the time in."""

from collections import OrderedDict, defaultdict, deque
from datetime import date

from msgspec import Struct

from gbe.accounting.calendar import Calendar
from protocol.snme import M12, M14, Ack, Nack

LONGEST_USEFUL_DELAY_MS = 59_500
# How long an SNME's id is remembered. Messages 12 and 14 can follow one with safety text much later.
_REMEMBERED_S = 120
_WARNING_REMEMBERED_S = 3600
_NOTICES_PER_SNME = 2000


class AisTotals(Struct, gc=False):
    """The fields of the SQL type gbe_store.ais_totals, in order."""

    aton_id: int
    date: date
    sent: int = 0
    unsent: int = 0
    acked: int = 0
    nacked: int = 0
    timed_out: int = 0
    delays: int = 0
    delays_too_big: int = 0
    delay_sum_ms: int = 0
    delay_square_sum_ms2: float = 0
    with_safety_text: int = 0
    m12: int = 0
    m14: int = 0
    heard: int = 0
    no_ais_ms: int = 0
    # The part of each delay that came after the fix had reached GBE.
    leg_delays: int = 0
    leg_sum_ms: int = 0
    leg_square_sum_ms2: float = 0


class _Sent(Struct, gc=False):
    aton_id: int
    date: date
    sent_s: float
    # Set only for the first SNME of a fix.
    fix_time: int | None
    arrived: int | None
    warnings: tuple[str, ...]
    notices: set[M12 | M14] | None = None


class AisCounter:
    """Each aid's daily AIS counts. `now` is the wall clock, for days and delays. `steady_s` is for time-outs."""

    def __init__(self, calendar: Calendar, ack_timeout_s: float) -> None:
        self.calendar = calendar
        self.started = False
        self._ack_timeout_s = ack_timeout_s
        self._days: defaultdict[date, dict[int, AisTotals]] = defaultdict(dict)
        # Aids whose last SNME failed, and the moment up to which their time without AIS has been counted.
        self.failing: dict[int, int] = {}
        # The totals that have changed since they were last saved.
        self._changed: defaultdict[date, dict[int, AisTotals]] = defaultdict(dict)
        self.first_warnings: deque[tuple[int, str, int]] = deque(maxlen=100_000)
        self._awaited: OrderedDict[str, _Sent] = OrderedDict()
        self._plain: OrderedDict[str, _Sent] = OrderedDict()
        self._with_warning: OrderedDict[str, _Sent] = OrderedDict()
        self._last_fix: dict[int, int] = {}
        self._warned: dict[int, tuple[str, ...]] = {}

    def composed(
        self,
        snme_id: str,
        aton_id: int,
        fix_time: int | None,
        warnings: tuple[str, ...],
        written: bool,
        now: int,
        steady_s: float,
        arrived: int | None = None,
    ) -> None:
        totals = self._totals_on(aton_id, self.calendar.day_at(now).date)
        totals.with_safety_text += bool(warnings)
        if fix_time == self._last_fix.get(aton_id):
            fix_time = None
        elif fix_time is not None:
            self._last_fix[aton_id] = fix_time
        if aton_id in self._warned:
            self._warned[aton_id] = tuple(kind for kind in self._warned[aton_id] if kind in warnings)
        if not written:
            totals.unsent += 1
            self.failing.setdefault(aton_id, now)
            return
        totals.sent += 1
        sent = self._awaited[snme_id] = _Sent(aton_id, totals.date, steady_s, fix_time, arrived, warnings)
        (self._with_warning if warnings else self._plain)[snme_id] = sent

    def answered(self, answer: Ack | Nack | M12 | M14, now: int, steady_s: float) -> bool:
        """Counts an answer of the router. False for a second ACK or NACK, a repeat, or an id that is not known."""
        self.expire(now, steady_s)
        if isinstance(answer, M12 | M14):
            return self._count_safety_message(answer)
        if (sent := self._awaited.pop(answer.id, None)) is None:
            return False
        totals = self._totals_on(sent.aton_id, sent.date)
        if isinstance(answer, Nack):
            totals.nacked += 1
            self.failing.setdefault(sent.aton_id, now)
            return True
        totals.acked += 1
        self.stop_failing(sent.aton_id, now)
        if sent.fix_time is not None:
            delay_ms = max(0, now - sent.fix_time)
            totals.delays += 1
            totals.delays_too_big += delay_ms > LONGEST_USEFUL_DELAY_MS
            totals.delay_sum_ms += delay_ms
            totals.delay_square_sum_ms2 += delay_ms**2
            if sent.arrived is not None:
                leg_ms = max(0, now - sent.arrived)
                totals.leg_delays += 1
                totals.leg_sum_ms += leg_ms
                totals.leg_square_sum_ms2 += leg_ms**2
        if new := tuple(kind for kind in sent.warnings if kind not in self._warned.get(sent.aton_id, ())):
            self._warned[sent.aton_id] = self._warned.get(sent.aton_id, ()) + new
            self.first_warnings.extend((sent.aton_id, kind, now) for kind in new)
        return True

    def heard(self, aton_id: int, now: int) -> None:
        self._totals_on(aton_id, self.calendar.day_at(now).date).heard += 1

    def expire(self, now: int, steady_s: float) -> None:
        for sent in _pop_older(self._awaited, steady_s - self._ack_timeout_s):
            self._totals_on(sent.aton_id, sent.date).timed_out += 1
            overdue_ms = round((steady_s - sent.sent_s - self._ack_timeout_s) * 1000)
            self.failing.setdefault(sent.aton_id, now - overdue_ms)
        _pop_older(self._plain, steady_s - self._ack_timeout_s - _REMEMBERED_S)
        _pop_older(self._with_warning, steady_s - self._ack_timeout_s - _WARNING_REMEMBERED_S)

    def count_failure(self, aton_id: int, now: int) -> None:
        """Brings a failing aid's time without AIS up to now."""
        for day, ms in self.calendar.split(self.failing[aton_id], now):
            self._totals_on(aton_id, day).no_ais_ms += ms
        self.failing[aton_id] = max(now, self.failing[aton_id])

    def stop_failing(self, aton_id: int, now: int) -> None:
        if aton_id in self.failing:
            self.count_failure(aton_id, now)
            del self.failing[aton_id]

    def awaits_verdicts(self) -> bool:
        return bool(self._awaited)

    def start_from(self, totals: list[AisTotals], failing: dict[int, int]) -> None:
        self._days.clear()
        self._changed.clear()
        for day in totals:
            self._days[day.date][day.aton_id] = day
        self.failing, self.started = failing, True

    def aids_to_save(self) -> list[int]:
        return sorted(set(self.failing).union(*self._changed.values()))

    def take_changed(self, aton_ids: list[int]) -> list[AisTotals]:
        return [day.pop(aton_id) for day in self._changed.values() for aton_id in aton_ids if aton_id in day]

    def put_back(self, unsaved: list[AisTotals]) -> None:
        for totals in unsaved:
            self._changed[totals.date][totals.aton_id] = totals

    def forget_days_before(self, first_kept: date) -> None:
        for day in [day for day in self._days if day < first_kept and not self._changed[day]]:
            del self._days[day], self._changed[day]

    def _count_safety_message(self, notice: M12 | M14) -> bool:
        sent = self._with_warning.get(notice.id) or self._plain.get(notice.id)
        if sent is None:
            return False
        sent.notices = sent.notices or set()
        if notice in sent.notices or len(sent.notices) >= _NOTICES_PER_SNME:
            return False
        sent.notices.add(notice)
        totals = self._totals_on(sent.aton_id, sent.date)
        totals.m12 += isinstance(notice, M12)
        totals.m14 += isinstance(notice, M14)
        return True

    def _totals_on(self, aton_id: int, day: date) -> AisTotals:
        if (totals := self._days[day].get(aton_id)) is None:
            totals = self._days[day][aton_id] = AisTotals(aton_id, day)
        self._changed[day][aton_id] = totals
        return totals


def _pop_older(queue: OrderedDict[str, _Sent], limit_s: float) -> list[_Sent]:
    popped = []
    while queue and next(iter(queue.values())).sent_s <= limit_s:
        popped.append(queue.popitem(last=False)[1])
    return popped
