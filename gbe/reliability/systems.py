"""A system as parts in series and in parallel, each with a measured or a given availability."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from gbe.errors import UserError
from gbe.reliability.passage import Repairable
from gbe.reliability.quantities import parse_hours, parse_share
from gbe.reliability.recorded import Scope
from gbe.runtime import bundled
from gbe.settings.base import Section
from gbe.settings.loading import load_toml
from gbe.store.connection import Connection

EXAMPLE_SYSTEM = bundled.CONFIG / "ais-chain.toml"
_DEEPEST = 20
_MOST_PARTS = 500
_WORST_CASES = {
    "availability": "worst_case",
    "light": "light_worst",
    "heel": "heel_worst",
    "location": "location_worst",
}


class Measure(Section, frozen=True):
    """Where a part's availability is measured: a link, or a figure of an aid, a group or else the fleet."""

    link: str | None = None
    aid: str | None = None
    group: str | None = None
    figure: Literal["availability", "light", "heel", "location", "gprs", "ais"] | None = None

    def __post_init__(self) -> None:
        subjects = 3 - [self.link, self.aid, self.group].count(None)
        if subjects > 1 or (self.link is not None and self.figure) or not (subjects or self.figure):
            raise ValueError(
                "give a link; or a figure, an aid or a group; or a figure with an aid or a group"
            )

    def __str__(self) -> str:
        if self.link is not None:
            return f"link {self.link}"
        whose = f"aid {self.aid}" if self.aid else f"group {self.group}" if self.group else "the fleet"
        return f"{self.figure or 'availability'} of {whose}"


class Part(Section, frozen=True):
    name: str
    series: tuple["Part", ...] = ()
    parallel: tuple["Part", ...] = ()
    measured: Measure | None = None
    # Given values. If the part is also `measured`, they are used only while nothing has been recorded.
    availability: float | str | None = None
    mtbf: str | None = None
    mttr: str | None = None

    def __post_init__(self) -> None:
        has_figure = any(
            value is not None for value in (self.measured, self.availability, self.mtbf, self.mttr)
        )
        if bool(self.series) + bool(self.parallel) + has_figure != 1:
            raise ValueError(
                f"{self.name!r} needs exactly one of: series, parallel, or a figure (availability, mtbf or measured)"
            )
        try:
            self.given()
        except UserError as error:
            raise ValueError(f"{self.name!r}: {error}") from None

    def given(self) -> float | None:
        if self.mtbf is None and self.mttr is None:
            return None if self.availability is None else parse_share(self.availability)
        if self.mtbf is None or self.mttr is None or self.availability is not None:
            raise UserError("give either availability, or both mtbf and mttr")
        if not (mtbf_h := parse_hours(self.mtbf)):
            raise UserError("mtbf must be more than zero")
        return Repairable(mtbf_h, parse_hours(self.mttr)).availability

    def walk(self, depth: int = 0) -> Iterator[tuple[int, "Part"]]:
        if depth > _DEEPEST:
            raise UserError(f"{self.name!r} is nested more than {_DEEPEST} deep")
        yield depth, self
        for child in self.series or self.parallel:
            yield from child.walk(depth + 1)


class Figure(NamedTuple):
    availability: float
    worst_case: float


@dataclass(frozen=True)
class Rated:
    name: str
    depth: int
    source: str
    availability: float
    worst_case: float
    # How much the system would gain if this part never failed. None for a part that is made of other parts.
    gain: float | None


def load_system(path: Path) -> Part:
    try:
        system = load_toml(path, Part)
    except RecursionError:
        raise UserError(f"{path} is nested more than {_DEEPEST} deep") from None
    if sum(1 for _ in system.walk()) > _MOST_PARTS:
        raise UserError(f"{path} has more than {_MOST_PARTS} parts")
    measures = measures_of(system)
    for measure in measures:
        if measures.count(measure) > 1:
            raise UserError(f"{path}: the {measure} is in two parts, but parts must fail independently")
    return system


def measures_of(system: Part) -> list[Measure]:
    return [part.measured for _, part in system.walk() if part.measured]


async def measure(connection: Connection, system: Part, scope: Scope) -> dict[Measure, Figure]:
    """The recorded figure of each of the system's measures. One without a record is left out."""
    found = {}
    links = {
        row["link"]: row
        for row in await connection.fetch("select * from gbe.links_between($1, $2)", *scope.days)
    }
    for wanted in measures_of(system):
        if wanted.link is None:
            row = await connection.fetchrow(*_figure_query(wanted, scope))
            figure = Figure(*row) if row else None
        else:
            # Without GBE's own down time, which would otherwise count once for every link.
            row = links.get(wanted.link)
            figure = Figure(row["own_availability"], row["own_worst_case"]) if row else None
        if figure and figure.availability is not None:
            found[wanted] = figure
    return found


def _figure_query(wanted: Measure, scope: Scope) -> tuple[str, object, object, str]:
    figure = wanted.figure or "availability"
    source, condition, value = (
        ("availability", "number = $3", wanted.aid)
        if wanted.aid is not None
        else ("total_availability", "kind = 'group' and name = $3", wanted.group)
        if wanted.group is not None
        else ("total_availability", "kind = $3", "fleet")
    )
    query = f"""select {figure}, {_WORST_CASES.get(figure, figure)}
                from gbe_store.day_range($1, $2) r, gbe.{source}_between(r.first_day, r.last_day) where {condition}"""
    return query, *scope.days, value


def rate_system(system: Part, measured: Mapping[Measure, Figure]) -> list[Rated]:
    """The availability of the system and of each part. Each is listed before the parts that it is made of."""

    def figure_of(part: Part, perfect: Part | None = None) -> Figure:
        if part is perfect:
            return Figure(1, 1)
        if children := [figure_of(child, perfect) for child in part.series or part.parallel]:
            columns = zip(*children, strict=True)
            if part.series:
                return Figure(*(math.prod(shares) for shares in columns))
            return Figure(*(1 - math.prod(1 - share for share in shares) for shares in columns))
        if part.measured and part.measured in measured:
            return measured[part.measured]
        if (given := part.given()) is None:
            raise UserError(f"{part.name!r} has no given availability, and no record of the {part.measured}")
        return Figure(given, given)

    def source_of(part: Part) -> str:
        if part.series or part.parallel:
            return "in series" if part.series else "in parallel"
        if part.measured is None:
            return "given"
        return f"measured: {part.measured}" if part.measured in measured else f"given, for {part.measured}"

    total = figure_of(system).availability
    return [
        Rated(
            part.name,
            depth,
            source_of(part),
            *figure_of(part),
            None if part.series or part.parallel else figure_of(system, part).availability - total,
        )
        for depth, part in system.walk()
    ]


def weakest(rated: list[Rated]) -> Rated:
    """The part that costs the system most. A poor part with a good standby costs little."""
    return max(
        (part for part in rated if part.gain is not None),
        key=lambda part: (round(part.gain or 0, 14), -part.availability),
    )
