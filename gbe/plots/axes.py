"""An axis with round ticks, which places values between two points of a plot."""

import math
from collections.abc import Callable, Sequence
from typing import Literal

_MOST_NINES = 9

# "nines" spreads out shares near 1: 0.9, 0.99 and 0.999 are evenly spaced.
Scale = Literal["linear", "log", "nines"]
_STRETCH: dict[Scale, Callable[[float], float]] = {
    "linear": float,
    "log": math.log10,
    "nines": lambda share: -math.log10(max(1 - share, 10**-_MOST_NINES)),
}


class Axis:
    def __init__(self, scale: Scale, values: Sequence[float], start: float, end: float) -> None:
        self._stretch, self._start, self._end = _STRETCH[scale], start, end
        low, high = min(map(self._stretch, values)), max(map(self._stretch, values))
        if scale == "linear":
            if high - low < 1e-9:
                low = high - 1e-3
            power = 10.0 ** math.floor(math.log10((high - low) / 5))
            step = next(power * times for times in (1, 2, 5, 10) if power * times * 5 >= (high - low) * 0.999)
            steps = range(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1)
            self.ticks = [count * step for count in steps]
        else:
            first = math.floor(low + 1e-9)
            last = max(math.ceil(high - 1e-9), first + 1)
            stride = math.ceil((last - first) / 6)
            powers = range(first, last + stride, stride)
            self.ticks = [10.0**n if scale == "log" else 1 - 10.0 ** -min(n, _MOST_NINES) for n in powers]
            if self.ticks[0] == self.ticks[-1]:
                self.ticks[0] = 1 - 10.0 ** (1 - _MOST_NINES)
        self._low, self._high = self._stretch(self.ticks[0]), self._stretch(self.ticks[-1])

    def __call__(self, value: float) -> float:
        along = (self._stretch(value) - self._low) / (self._high - self._low)
        return round(self._start + along * (self._end - self._start), 1)
