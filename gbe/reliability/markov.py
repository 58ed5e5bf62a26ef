"""The steady state of a continuous-time Markov chain."""

from collections.abc import Mapping, Sequence

import numpy as np

from gbe.errors import UserError


def steady_state(states: Sequence[str], rates: Mapping[tuple[int, int], float]) -> list[float]:
    """Each state's long-run probability, from the rate of each (from, to). A state left for good gets 0."""
    flow = np.zeros((len(states), len(states)))
    for place, rate in rates.items():
        flow[place] = rate
    traps = _closed_classes(flow > 0)
    if len(traps) > 1:
        named = " or in ".join("{" + ", ".join(states[state] for state in trap) + "}" for trap in traps)
        raise UserError(
            f"the chain has no single steady state: it can stay for ever in {named}. Give a rate that leads out"
        )
    kept = list(traps[0])
    shares = np.zeros(len(states))
    shares[kept] = _balance(flow[np.ix_(kept, kept)])
    return [float(share) for share in shares]


def _closed_classes(leads_to: np.ndarray) -> list[tuple[int, ...]]:
    size = len(leads_to)
    reaches = leads_to | np.eye(size, dtype=bool)
    for via in range(size):
        reaches |= np.outer(reaches[:, via], reaches[via])
    closed = (state for state in range(size) if reaches[reaches[state], state].all())
    return sorted({tuple(map(int, np.flatnonzero(reaches[state]))) for state in closed})


def _balance(flow: np.ndarray) -> np.ndarray:
    """Grassmann, Taksar and Heyman's elimination. It never subtracts, so rates far apart lose no digits."""
    for last in range(len(flow) - 1, 0, -1):
        flow[:last, last] /= flow[last, :last].sum()
        flow[:last, :last] += np.outer(flow[:last, last], flow[last, :last])
    weights = np.ones(len(flow))
    for state in range(1, len(flow)):
        weights[state] = weights[:state] @ flow[:state, state]
        weights[: state + 1] /= weights[: state + 1].sum()
    return weights
