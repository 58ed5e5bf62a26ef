"""A small sample of an unregistered aid's reports, from which its place and its interval are measured."""

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import Self

import msgspec
from msgspec import Struct

from gbe.store.journal import COPY_WINDOW_MS
from protocol.ais.messages import AidReport, Position

_MAX_SIGHTINGS = 64
# Wide enough for a buoy that swings on a long chain.
_SAME_PLACE_M = 250
_METRES_A_DEGREE = 111_195
# A longer gap is a break in the listening.
_LONGEST_INTERVAL_MS = 6 * 3_600_000
_USUAL_INTERVAL_S = 180
_GAPS_TO_PROVE_A_SHORT_INTERVAL = 3
_ON_STATION, _OFF_POSITION, _NO_POSITION = range(3)
_SCRAMBLE = 0x9E3779B97F4A7C15


class Sighting(Struct, frozen=True, array_like=True, order=True, gc=False):
    """One sampled report. It is stored by position. Of two in one slot of time, the one that sorts first is kept."""

    standing: int
    # A hash of the time, to choose between reports. Keeping the earliest would favour those after long gaps.
    lot: int
    time_ms: int
    # Since the report before it.
    gap_ms: int
    latitude: float
    longitude: float


class Sightings(Struct, array_like=True):
    """A sighting for each slot of time, `stretch_ms` long, in which the aid was heard. Too many slots double it.

    So the sample is the same in whatever order, and however often, reports are added or samples merged.
    """

    stretch_ms: int = COPY_WINDOW_MS
    by_stretch: dict[int, Sighting] = {}

    @classmethod
    def decode(cls, stored: bytes) -> Self:
        return msgspec.msgpack.decode(stored, type=cls)

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)

    def add(self, report: AidReport, moment: int, gap_ms: int | None) -> None:
        place = report.position
        standing = _NO_POSITION if not place else _OFF_POSITION if report.off_position else _ON_STATION
        lot = moment * _SCRAMBLE >> 48 & 0xFFFF
        held = self.by_stretch.get(moment // self.stretch_ms)
        if held is None or (standing, lot) <= (held.standing, held.lot):
            gap_ms = _LONGEST_INTERVAL_MS + 1 if gap_ms is None else gap_ms
            latitude, longitude = (place.latitude, place.longitude) if place else (0, 0)
            self._keep([Sighting(standing, lot, moment, gap_ms, latitude, longitude)])

    def merge(self, other: "Sightings") -> None:
        self._stretch_to(max(self.stretch_ms, other.stretch_ms))
        self._keep(other.by_stretch.values())

    def _keep(self, sightings: Iterable[Sighting]) -> None:
        for sighting in sightings:
            stretch = sighting.time_ms // self.stretch_ms
            if sighting < self.by_stretch.setdefault(stretch, sighting):
                self.by_stretch[stretch] = sighting
        if len(self.by_stretch) > _MAX_SIGHTINGS:
            self._stretch_to(2 * self.stretch_ms)

    def _stretch_to(self, stretch_ms: int) -> None:
        kept, self.by_stretch, self.stretch_ms = self.by_stretch, {}, stretch_ms
        self._keep(kept.values())

    def _in_order(self) -> list[Sighting]:
        return [self.by_stretch[stretch] for stretch in sorted(self.by_stretch)]

    def interval_s(self) -> int | None:
        """The usual gap between its reports. None if no two have come within six hours."""
        sightings = self._in_order()
        gaps = [sighting.gap_ms for sighting in sightings[:1]]
        for earlier, later in pairwise(sightings):
            # Reports from different runs, or out of order, have not seen their true neighbours.
            apart_ms = later.time_ms - earlier.time_ms
            gaps.append(min(later.gap_ms, apart_ms) if apart_ms > COPY_WINDOW_MS else later.gap_ms)
        if not (gaps := sorted(gap for gap in gaps if gap <= _LONGEST_INTERVAL_MS)):
            return None
        # The longest fifth of the gaps are taken for silences. The rest weigh by length, so a burst counts little.
        usual = gaps[: max(1, len(gaps) * 4 // 5)]
        seconds = _weighted_median([(gap, gap) for gap in usual]) / 1000
        # Too short an interval raises false alarms, so a short one is believed only if the gaps are regular.
        regular = sum(abs(gap / 1000 - seconds) <= seconds / 10 for gap in gaps)
        if regular < max(_GAPS_TO_PROVE_A_SHORT_INTERVAL, len(gaps) / 2):
            seconds = max(seconds, _USUAL_INTERVAL_S)
        whole_minutes = 60 * round(seconds / 60)
        return whole_minutes if abs(seconds - whole_minutes) <= min(20, seconds / 12) else round(seconds)

    def place(self) -> Position | None:
        """Where it lay for most of the time, leaving out any time in which it said it was off position."""
        sightings = self._in_order()
        if (standing := min((s.standing for s in sightings), default=_NO_POSITION)) == _NO_POSITION:
            return None
        step_ms = max(self.stretch_ms, 1000 * (self.interval_s() or 0))
        ends = [*(later.time_ms for later in sightings[1:]), sightings[-1].time_ms + step_ms]
        stays = [
            (sighting, min(end - sighting.time_ms, 2 * step_ms))
            for sighting, end in zip(sightings, ends, strict=True)
            if sighting.standing == standing
        ]
        most: list[tuple[Sighting, int]] = []
        for centre, _ in stays:
            near = [stay for stay in stays if _are_near(centre, stay[0])]
            most = max(most, near, key=_total_ms)
            if _total_ms(most) == _total_ms(stays):
                break
        # Longitudes are ordered from one of the places, for an aid that lies on the date line.
        origin = most[0][0].longitude
        east = _weighted_median([(_east_of(origin, s.longitude), stay_ms) for s, stay_ms in most])
        longitude = next(s.longitude for s, _ in most if _east_of(origin, s.longitude) == east)
        return Position(_weighted_median([(s.latitude, stay_ms) for s, stay_ms in most]), longitude)


def _total_ms(stays: list[tuple[Sighting, int]]) -> int:
    return sum(stay_ms for _, stay_ms in stays)


def _east_of(origin: float, longitude: float) -> float:
    return (longitude - origin + 180) % 360 - 180


def _are_near(one: Sighting, other: Sighting) -> bool:
    """Whether two sightings are at one place. A flat chart is as good at this range, and 100 times as quick."""
    east = _east_of(one.longitude, other.longitude) * math.cos(math.radians(one.latitude))
    return math.hypot(other.latitude - one.latitude, east) * _METRES_A_DEGREE <= _SAME_PLACE_M


def _weighted_median(weighted: list[tuple[float, int]]) -> float:
    weighted = sorted(weighted)
    totals = list(accumulate(weight for _, weight in weighted))
    return next(value for (value, _), total in zip(weighted, totals, strict=True) if 2 * total >= totals[-1])
