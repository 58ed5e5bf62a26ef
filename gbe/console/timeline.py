"""Some days of one aid, as lanes of stretches on a time axis. templates/plots.html draws them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from gbe.accounting.calendar import Calendar
from gbe.accounting.ledger import Stretch
from gbe.accounting.totals import Condition
from gbe.console.visit import Visit
from gbe.errors import UserError
from gbe.runtime.clock import to_datetime
from gbe.tracking.explaining import explain_day

_HOUR_MS = 3_600_000


class Look(NamedTuple):
    style: str
    label: str


class Bar(NamedTuple):
    start: int
    end: int
    look: Look


_UNKNOWN = Look("not-known", "Not known")
_ABSENT = Look("absent", "Out of service")
_LIGHT = {"lit": Look("fine", "Lit"), "off": Look("resting", "Off for the day"), "down": Look("down", "Down")}
_LOCATION = {"in": Look("fine", "On position"), "out": Look("adrift", "Off position")}
_HEEL = {"upright": Look("fine", "Upright"), "alert": Look("heeling", "Heeling")}
_CONTACT = {True: Look("fine", "In contact"), False: Look("silent", "No contact")}

_LANES: dict[str, Callable[[Condition], Look | None]] = {
    "Light owed": lambda now: (
        Look("night", "Night, or owed all day") if now.light and now.in_service_hours else None
    ),
    "Light": lambda now: None if now.light is None else _LIGHT.get(now.light, _UNKNOWN),
    "Location": lambda now: None if now.location is None else _LOCATION.get(now.location, _UNKNOWN),
    "Heel": lambda now: None if now.heel is None else _HEEL.get(now.heel, _UNKNOWN),
    "Contact": lambda now: _CONTACT[now.in_contact],
}


@dataclass(frozen=True)
class Timeline:
    """Times are Unix milliseconds."""

    start: int
    end: int
    ticks: list[tuple[int, str]]
    lanes: dict[str, list[Bar]]
    # Why some of the days cannot be shown.
    gap: str

    def percent(self, moment: int) -> float:
        return round(100 * (moment - self.start) / (self.end - self.start), 3)

    def legend(self) -> dict[str, str]:
        """The words for each style that is in use."""
        labels: dict[str, dict[str, None]] = {}
        for bars in self.lanes.values():
            for bar in bars:
                labels.setdefault(bar.look.style, {})[bar.look.label.lower()] = None
        return {style: ", ".join(words).capitalize() for style, words in labels.items()}


def lanes_of(stretches: Sequence[Stretch]) -> dict[str, list[Bar]]:
    """A lane that never applies to the aid is left out."""
    lanes: dict[str, list[Bar]] = {}
    for name, look_of in _LANES.items():
        for start, end, condition in stretches:
            if (look := look_of(condition)) is None:
                continue
            look = _ABSENT if condition.absence else look
            bars = lanes.setdefault(name, [])
            if bars and (bars[-1].end, bars[-1].look) == (start, look):
                start = bars.pop().start
            bars.append(Bar(start, end, look))
    return lanes


async def read_timeline(visit: Visit, number: str, last_day: date, days: int) -> Timeline:
    dates = [last_day - timedelta(back) for back in reversed(range(days))]
    stretches: list[Stretch] = []
    gap = ""
    async with visit.site.side_pool.connection() as connection:
        for day in dates:
            try:
                stretches += (await explain_day(connection, number, day)).stretches
            except UserError:
                gap = f"The journal up to {day} is past its retention. Its figures and outages remain."
    zone = visit.situation.zone
    spans = [Calendar(zone).day(day) for day in dates]
    start, end = spans[0].start, spans[-1].end
    if days == 1:
        hours = [(at, to_datetime(at).astimezone(zone)) for at in range(start, end, _HOUR_MS)]
        ticks = [(at, f"{local:%H:%M}") for at, local in hours if local.hour % 4 == 0]
    else:
        every = (days + 6) // 7
        ticks = [(span.start, f"{day:%m-%d}") for span, day in zip(spans, dates, strict=True)][::every]
    return Timeline(start, end, ticks, lanes_of(stretches), gap)
