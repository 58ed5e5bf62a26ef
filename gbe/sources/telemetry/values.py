"""From what a payload has at a path to what its field means. A ValueError says why that cannot be done."""

import functools
import math
import re
from collections.abc import Callable, Mapping
from datetime import datetime, tzinfo
from typing import Any

from gbe.runtime.clock import to_ms
from gbe.settings.telemetry import FieldRule

Convert = Callable[[Any], Any]

UNKNOWN = "unknown"
LONGEST_DEVICE = 64

_NUMBER = re.compile(r"\s*[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?\s*")
# In a query string, the plus of an offset that was not escaped reads as a space.
_LOST_PLUS = re.compile(r"(?<=:[0-9]{2})((?:\.[0-9]+)?) (?=[0-9]{2}:?[0-9]{2}$)")
_LAST_SECOND = 100_000_000_000
_END_OF_TIME_MS = 253_402_214_400_000
_LIMITS = {"latitude": 90, "longitude": 180, "heel": 360, "volts": 100_000, "temperature": 100_000}

_YES_OR_NO: dict[str, Any] = dict.fromkeys(("true", "1", "yes"), True) | dict.fromkeys(
    ("false", "0", "no"), False
)
# For each field that has states, what a payload or a rule's `values` may call them.
_STATES: dict[str, dict[str, Any]] = {
    "light": {state: state for state in ("lit", "off", "failed", "warning")},
    "position": {"in": "IN", "out": "OUT", "nofix": "NOFIX"},
    "valid": _YES_OR_NO,
    "heel_alert": _YES_OR_NO,
    "low_battery": _YES_OR_NO,
}


def spelt(value: Any) -> str | None:
    """One spelling for true and "True", and for 1, 1.0 and "1". None for a list or an object."""
    if isinstance(value, str):
        value = float(value) if _NUMBER.fullmatch(value) else value.strip()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return None if isinstance(value, list | dict) else str(value).lower()


def _number(value: Any) -> float:
    if type(value) is float:
        number = value
    elif (type(value) is int and abs(value) < 1e300) or (type(value) is str and _NUMBER.fullmatch(value)):
        number = float(value)
    else:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("is not a number")
    return number


def _device(value: Any) -> str:
    if type(value) is int or (type(value) is float and value.is_integer()):
        value = str(int(value))
    if type(value) is str:
        name = value.strip()
        if 0 < len(name) <= LONGEST_DEVICE and name.isascii() and name.isprintable():
            return name
    raise ValueError(f"is not a name of up to {LONGEST_DEVICE} ASCII characters")


def _time(scale: float, offset: float, zone: tzinfo, value: Any) -> int:
    """Unix milliseconds."""
    try:
        if type(value) is str and ":" in value:
            moment = _iso_time(value)
            time_ms = to_ms(moment if moment.tzinfo else moment.replace(tzinfo=zone))
        else:
            unix = _number(value) * scale + offset
            time_ms = round(unix * 1000 if unix < _LAST_SECOND else unix)
        # Go and .NET write the year 1 for a time that was never set.
        if -_END_OF_TIME_MS < time_ms < _END_OF_TIME_MS:
            return max(time_ms, 0)
    except (ValueError, OverflowError):
        pass
    raise ValueError("is not a time: ISO 8601, or Unix seconds or milliseconds")


def _iso_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return datetime.fromisoformat(_LOST_PLUS.sub(r"\1+", text.strip().upper()))


def _quantity(scale: float, offset: float, limit: float, value: Any) -> float:
    number = _number(value) * scale + offset
    if not -limit <= number <= limit:
        raise ValueError(f"gives {number:g}, which is not between -{limit} and {limit}")
    return round(number, 8) if scale != 1 or offset else number


def _state(states: Mapping[str, Any], value: Any) -> Any:
    if type(value) is str and value in states:
        return states[value]
    return states.get(spelt(value) or "", UNKNOWN)


def _is_past_threshold(rule: FieldRule, value: Any) -> bool:
    number = round(_number(value) * rule.scale + rule.offset, 8)
    return (rule.above is not None and number > rule.above) or (
        rule.below is not None and number < rule.below
    )


def _states_by_rule(field: str, rule: FieldRule) -> dict[str, Any]:
    states = _STATES[field]
    if rule.values is None:
        return states
    meanings = {}
    for value, state in rule.values.items():
        if (meaning := _state(states, state)) == UNKNOWN and spelt(state) != UNKNOWN:
            choices = ("true", "false") if states is _YES_OR_NO else states
            raise ValueError(f"values: {state!r} is not one of: {', '.join(choices)}, {UNKNOWN}")
        meanings[spelt(value) or ""] = meaning
    return meanings


def converter(field: str, rule: FieldRule, zone: tzinfo) -> Convert:
    """Raises ValueError for a rule that makes no sense for the field."""
    compares, scales = (rule.above, rule.below) != (None, None), (rule.scale, rule.offset) != (1, 0)
    if rule.optional and field not in ("light", "valid"):
        raise ValueError("optional is for light and valid: any other field may be missing anyway")
    if field in _STATES:
        states = _states_by_rule(field, rule)
        if compares:
            if states.keys().isdisjoint(("true", "false")):
                raise ValueError("a threshold gives true or false, so values must say what those mean")
            return lambda value: _state(states, _is_past_threshold(rule, value))
        if scales:
            raise ValueError("scale and offset need a threshold here: above or below")
        return functools.partial(_state, states)
    if compares or rule.values is not None:
        raise ValueError(f"above, below and values are for: {', '.join(_STATES)}")
    if field == "device":
        if scales:
            raise ValueError("a device's name cannot be scaled")
        return _device
    if field in _LIMITS:
        return functools.partial(_quantity, rule.scale, rule.offset, _LIMITS[field])
    return functools.partial(_time, rule.scale, rule.offset, zone)
