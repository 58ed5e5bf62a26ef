"""Sharing a day's stored times out among the troubles that touch it. The shares always add up to the day."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Literal, NamedTuple, get_args

from gbe.compat.losses.spans import Spans, common, length, without
from gbe.figures.losses.rows import Trouble as Trouble

State = Literal["light_down", "off_position", "light_unknown", "location_unknown"]
STATES: tuple[State, ...] = get_args(State)
# A silence is timed by arrivals, and the time that it costs by the reports' own times.
_SLACK_MS = 60_000


class TroubledDay(NamedTuple):
    date: date
    start: int
    end: int
    dark_end: int | None
    dark_start: int | None
    journal_is_gone: bool
    # In the order of STATES.
    measured_ms: list[int]
    corrected_ms: list[int]
    failed_ms: int
    failed_or_unknown_ms: int
    service_ms: int
    discontinued_service_ms: int
    discontinued_floating_ms: int
    missing_flashers: int
    sessions_no_fix: int

    def hours(self, of_light: bool) -> Spans:
        """When the light, or else the position, was owed."""
        dawn, dusk = self.dark_end, self.dark_start
        if not of_light or (dawn is None and dusk is None):
            return [(self.start, self.end)]
        if dawn is not None and dusk is not None and dusk < dawn:
            return [(dusk, dawn)]
        return [(self.start, dawn or self.start), (dusk or self.end, self.end)]


# None has the time that no trouble accounts for.
Shares = dict[Trouble | None, int]


def _in_turn(whole_ms: int, claims: Iterable[tuple[Trouble, int]]) -> Shares:
    shares: Shares = {}
    for trouble, claimed_ms in claims:
        if (granted_ms := min(claimed_ms, whole_ms)) > 0:
            shares[trouble] = shares.get(trouble, 0) + granted_ms
            whole_ms -= granted_ms
    return shares | {None: whole_ms} if whole_ms else shares


def _of_kind(troubles: Sequence[Trouble], *kinds: str) -> list[Trouble]:
    return [trouble for trouble in troubles if trouble.kind in kinds]


def _claims(troubles: Sequence[Trouble], free: Spans) -> Iterator[tuple[Trouble, int]]:
    """A moment goes to the first that spans it."""
    for trouble in troubles:
        if spanned := common(trouble.spans, free):
            yield trouble, length(spanned)
            free = without(free, spanned)


def _outside(hours: Spans, troubles: Sequence[Trouble]) -> Spans:
    """The troubles must not overlap."""
    return without(hours, [span for trouble in troubles for span in trouble.spans])


def share_down_time(day: TroubledDay, state: State, troubles: Sequence[Trouble]) -> Shares:
    """Outages follow each other, so taking the days in order gives each exactly what was counted for it."""
    claims = (
        (outage, min(outage.unshared_ms, min(end, day.end) - max(start, day.start)))
        for outage in _of_kind(troubles, state)
        for start, end in outage.spans
    )
    shares = _in_turn(day.measured_ms[STATES.index(state)], claims)
    for outage, share_ms in shares.items():
        if outage is not None:
            outage.unshared_ms -= share_ms
    return shares


def _claims_within_outages(
    causes: Sequence[Trouble], hours: Spans, down_ms: int
) -> list[tuple[Trouble, int]]:
    """A light's outage lasts until a report says lit, so a silence within it can be down or not known.

    Unless the silences are just the time that was not down, each gets only what cannot have been down.
    """
    claims = list(_claims(causes, hours))
    if sum(ms for _, ms in claims) == length(hours) - down_ms:
        return claims
    return [(cause, ms - down_ms) for cause, ms in claims]


def share_unknown_time(day: TroubledDay, state: State, troubles: Sequence[Trouble]) -> Shares:
    whole_ms, of_light = day.measured_ms[STATES.index(state)], state == "light_unknown"
    if not whole_ms:
        return {}
    hours = _outside(day.hours(of_light), _of_kind(troubles, "discontinued", "seasonal"))
    free = _outside(hours, _of_kind(troubles, "light_down" if of_light else "off_position"))
    # Silences first: they lie in monitored time, while the time before a fault may reach outside it.
    causes = _of_kind(troubles, "no_communication", "no_report") + _of_kind(troubles, state)
    claims = list(_claims(causes + ([] if of_light else _of_kind(troubles, "position_doubted")), free))
    if day.journal_is_gone and sum(ms - _SLACK_MS for _, ms in claims) > whole_ms:
        # Late reports filled some of the silence, and nothing is left to say which.
        return _in_turn(whole_ms, [claim for claim in claims if claim[0].kind == state])
    if of_light:
        claims += _claims_within_outages(causes, without(hours, free), day.measured_ms[0])
    return _in_turn(whole_ms, claims)


def share_discontinued_time(day: TroubledDay, of_light: bool, troubles: Sequence[Trouble]) -> Shares:
    whole_ms = day.discontinued_service_ms if of_light else day.discontinued_floating_ms
    return _in_turn(whole_ms, _claims(_of_kind(troubles, "discontinued"), day.hours(of_light)))
