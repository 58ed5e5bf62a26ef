"""The seven-state model of an AIS shore station (Starzhinskaya and Chernova, doi 10.34046/aumsuomt94/30)."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from gbe.errors import UserError
from gbe.reliability.quantities import parse_rate, unit_hours
from gbe.runtime import bundled
from gbe.settings.base import Section
from gbe.settings.loading import load_toml

STATES = ("working", "ready", "maintenance", "interference", "failed", "switching to standby", "repair")
# Each rate, under the paper's symbol, leads from one state to another.
TRANSITIONS = {
    "alpha0": (0, 1),
    "gamma0": (0, 2),
    "xi0": (0, 3),
    "lambda0": (0, 4),
    "alpha1": (1, 0),
    "gamma1": (1, 2),
    "xi1": (1, 3),
    "lambda1": (1, 4),
    "mu2": (2, 0),
    "gamma2": (2, 1),
    "lambda2": (2, 4),
    "alpha2": (2, 5),
    "alpha3": (3, 0),
    "gamma3": (3, 1),
    "alpha4": (4, 5),
    "gamma4": (4, 6),
    "mu5": (5, 1),
    "lambda5": (5, 4),
    "mu6": (6, 1),
}
# The readiness required of each category of vessel traffic service.
LEVELS = {"second": 0.997, "first": 0.999, "top": 0.9995}
EXAMPLE_STATION = bundled.CONFIG / "shore-station.toml"
_SWEEP_STEPS = 40


class Rates(Section, frozen=True):
    rates: dict[str, float | str]
    name: str = "Shore station"
    # The unit of time for any rate that is given as a bare number.
    per: str | None = None


@dataclass(frozen=True)
class Solution:
    probabilities: list[float]

    @property
    def readiness(self) -> float:
        return self.probabilities[1]

    @property
    def working_or_ready(self) -> float:
        """The share of time at work or ready for it. Unlike readiness, it does not fall as a station gets busier."""
        return self.probabilities[0] + self.probabilities[1]


@dataclass(frozen=True)
class Station:
    name: str
    rates_per_h: Mapping[str, float]

    def solve(self, **other_rates: float) -> Solution:
        # Imported late, so that `gbe --help` does not wait for numpy.
        from gbe.reliability.markov import steady_state

        rates = {TRANSITIONS[name]: rate for name, rate in {**self.rates_per_h, **other_rates}.items()}
        return Solution(steady_state(STATES, rates))

    def sweep(self, rate: str, span: tuple[float, float] | None = None) -> list[tuple[float, Solution]]:
        """Solves the model over a logarithmic range of one rate: by default a tenth to ten times its value."""
        low, high = span or (self.rates_per_h[rate] / 10, self.rates_per_h[rate] * 10)
        if not 0 < low < high:
            cause = "must rise from more than zero" if span else "must be given, since it is zero"
            raise UserError(f"the range of {rate} {cause}")
        values = (low * (high / low) ** (step / _SWEEP_STEPS) for step in range(_SWEEP_STEPS + 1))
        return [(value, self.solve(**{rate: value})) for value in values]


def describe(rate: str) -> str:
    source, target = TRANSITIONS[rate]
    return f"{rate}: {STATES[source]} → {STATES[target]}"


def station_of(given: Rates) -> Station:
    if unknown := [name for name in given.rates if name not in TRANSITIONS]:
        raise UserError(f"there is no rate {unknown[0]!r}. There are {', '.join(TRANSITIONS)}")
    if missing := [name for name in TRANSITIONS if name not in given.rates]:
        raise UserError(f"rates lacks {', '.join(missing)}. Give 0 for what never happens")
    rates, key = {}, "per"
    try:
        unit_hours(given.per or "h")
        for name, typed in given.rates.items():
            key = f"rates.{name}"
            rates[name] = parse_rate(typed, given.per)
    except UserError as error:
        raise UserError(f"{key}: {error}") from None
    return Station(given.name, rates)


def load_station(path: Path) -> Station:
    given = load_toml(path, Rates)
    try:
        return station_of(given)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
