"""How a reading is shown to people, going by its name, which ends in its unit."""

from typing import NamedTuple


class Label(NamedTuple):
    title: str
    # As it follows a number, so mostly with a space before it.
    unit: str
    decimals: int


_OF_EVERY_SOURCE = {
    "volts": Label("Battery", " V", 1),
    "heel_deg": Label("Heel", "°", 0),
    "temperature_c": Label("Temperature", " °C", 1),
}
_UNITS = {
    "v": " V",
    "mv": " mV",
    "a": " A",
    "ma": " mA",
    "ah": " Ah",
    "w": " W",
    "wh": " Wh",
    "c": " °C",
    "deg": "°",
    "m": " m",
    "cm": " cm",
    "nm": " NM",
    "kn": " kn",
    "s": " s",
    "h": " h",
    "hpa": " hPa",
    "db": " dB",
    "dbm": " dBm",
    "ppt": " ‰",
    "beaufort": " Bft",
    "percent": "%",
    "pct": "%",
}


def label_of(name: str, spread: float) -> Label:
    """`spread` is how far apart the values to be shown lie. A unit that is not known stays in the title."""
    stem, _, ending = name.rpartition("_")
    words, unit = (stem, _UNITS[ending]) if stem and ending in _UNITS else (name, "")
    label = _OF_EVERY_SOURCE.get(name) or Label(words.replace("_", " ").capitalize(), unit, int(spread < 100))
    return label._replace(decimals=2) if 0 < spread < 0.5 else label


def place_of(name: str) -> tuple[int, str]:
    """A key that sorts the battery first, then the other readings that any source has, then the rest by name."""
    return [*_OF_EVERY_SOURCE, name].index(name), name
