"""From what a payload has at a path to what its field means. A ValueError says why that cannot be done."""

import functools
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from gbe.runtime.clock import to_ms
from gbe.settings.telemetry import FieldRule

Convert = Callable[[Any], Any]

UNKNOWN = "unknown"
LONGEST_DEVICE = 64

_NUMBER = re.compile(r"\s*[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?\s*")
# In a query string, the plus of an offset that was not escaped reads as a space.
_LOST_PLUS = re.compile(r"(?<=:[0-9]{2})((?:\.[0-9]+)?) (?=[0-9]{2}:?[0-9]{2}$)")
# Java writes the zone's name in brackets after a time, and Go and others write UTC there.
_ZONE_IN_BRACKETS = re.compile(r"(.*)\[([A-Za-z0-9_+/-]{1,40})\]")
_UTC_IN_WORDS = re.compile(r" ?(UTC|GMT)$")
_TIMES = ("time", "fix_time", "server_time")
_COARSEST_FIX_M = 20_000_000.0
_LAST_SECOND = 100_000_000_000
_END_OF_TIME_MS = 253_402_214_400_000
# Stands for any of a source's named readings, where a field's name is asked for.
READING = "reading"
_LIMITS = {
    "latitude": 90,
    "longitude": 180,
    "heel": 360,
    "volts": 100_000,
    "temperature": 100_000,
    READING: 1e15,
}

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
    raise ValueError("is not a time in ISO 8601 or Unix seconds or milliseconds, and its rule has no format")


def _iso_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        text, zone = text.strip(), None
    if named := _ZONE_IN_BRACKETS.fullmatch(text):
        text, zone = named[1], named[2]
    text, in_utc = _UTC_IN_WORDS.subn("", text.upper())
    moment = datetime.fromisoformat(_LOST_PLUS.sub(r"\1+", text).replace(" +", "+").replace(" -", "-"))
    if moment.tzinfo is None and (in_utc or zone):
        try:
            return moment.replace(tzinfo=ZoneInfo(zone) if zone else UTC)
        except (KeyError, OSError):
            raise ValueError("no such zone") from None
    return moment


def _time_by_format(time_format: str, zone: tzinfo, value: Any) -> int:
    text = value.strip() if type(value) is str else spelt(value) or ""
    try:
        moment = datetime.strptime(text, time_format)  # noqa: DTZ007 (the zone is given below)
        return max(to_ms(moment if moment.tzinfo else moment.replace(tzinfo=zone)), 0)
    except (ValueError, OverflowError, re.error):
        raise ValueError(f"is not a time in the format {time_format}") from None


def _check_format(time_format: str) -> None:
    sample = datetime(2026, 11, 24, 21, 53, tzinfo=UTC)
    with suppress(ValueError):
        if _time_by_format(time_format, UTC, sample.strftime(time_format)) == to_ms(sample):
            return
    raise ValueError("format must give the date, the hour and the minute, as in %d.%m.%Y %H:%M:%S")


def _quantity(scale: float, offset: float, limit: float, value: Any) -> float:
    number = _number(value) * scale + offset
    if not -limit <= number <= limit:
        raise ValueError(f"gives {number:g}, which is not between -{limit} and {limit}")
    return round(number, 8) if scale != 1 or offset else number


def _accuracy(scale: float, offset: float, value: Any) -> float | None:
    """Senders give 0 or -1 for an accuracy that they do not know."""
    metres = _number(value) * scale + offset
    return min(max(metres, 0.001), _COARSEST_FIX_M) if metres > 0 else None


def _state(states: Mapping[str, Any], value: Any) -> Any:
    if type(value) is str and value in states:
        return states[value]
    if (name := spelt(value) or "") in states:
        return states[name]
    if name == UNKNOWN:
        return UNKNOWN
    raise ValueError("is not one of the values that are mapped")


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
        try:
            meanings[spelt(value) or ""] = _state(states, state)
        except ValueError:
            choices = ("true", "false") if states is _YES_OR_NO else states
            raise ValueError(f"values: {state!r} is not one of: {', '.join(choices)}, {UNKNOWN}") from None
    return meanings


def converter(field: str, rule: FieldRule, zone: tzinfo) -> Convert:
    """Raises ValueError for a rule that makes no sense for the field."""
    compares, scales = (rule.above, rule.below) != (None, None), (rule.scale, rule.offset) != (1, 0)
    if rule.optional and field not in ("light", "valid"):
        raise ValueError("optional is for light and valid: any other field may be missing anyway")
    if rule.format is not None and (field not in _TIMES or scales):
        raise ValueError(f"format is for {', '.join(_TIMES)}, and does not go with scale or offset")
    if field in _STATES:
        states = _states_by_rule(field, rule)
        if compares:
            if states.keys().isdisjoint(("true", "false")):
                raise ValueError("a threshold gives true or false, so values must say what those mean")
            return lambda value: states.get("true" if _is_past_threshold(rule, value) else "false", UNKNOWN)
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
    if field == "accuracy":
        return functools.partial(_accuracy, rule.scale, rule.offset)
    if rule.format is not None:
        _check_format(rule.format)
        return functools.partial(_time_by_format, rule.format, zone)
    return functools.partial(_time, rule.scale, rule.offset, zone)
