"""Latitudes and longitudes as people type them."""

import re

from gbe.tables.advice import advice

_LONGEST = 80
_DECIMAL = re.compile(r"-?\d{1,3}(\.\d{1,40})?([eE][+-]?\d{1,2})?", re.ASCII)
_METRES = re.compile(r"-?[1-9]\d{4,}([.,]\d*)?")
_PART = r"(\d+(?:\.\d+)?)"
_MINUTE_MARK = "['′’‘´`]"
_SEXAGESIMAL = re.compile(
    rf"{_PART}(?:\s*(?:[°º˚*]|DEG|D)\s*|[-:](?=\d)|\s+|$)"
    rf"(?:{_PART}(?:\s*(?:{_MINUTE_MARK}|MIN|M)\s*|[-:](?=\d)|\s+|$)"
    rf"(?:{_PART}\s*(?:[\"″”“]|{_MINUTE_MARK}{{2}})?)?)?"
)
_POINT_AFTER_MARK = re.compile(rf"(\d)([°\"″]|{_MINUTE_MARK})(\.\d+)")
_DOTTED = re.compile(r"(\d{1,3})\.(\d\d)\.(\d+)(\.\d+)?")
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_FRACTION = re.compile(r"\d[.,]\d")
_LETTERS_AFTER = re.compile(r"([^NSEW]+[NSEW])([^NSEW]+[NSEW])", re.IGNORECASE)
_LETTERS_BEFORE = re.compile(r"([NSEW][^NSEW]+)([NSEW][^NSEW]+)", re.IGNORECASE)
WKT_POINT = re.compile(
    r"(?:SRID=(?P<srid>\d+);)?(?:MULTI)?POINT ?(?:ZM?|M)? ?\(+ ?(?P<x>[-+\d.e]+) (?P<y>[-+\d.e]+)[-+\d.e ]*\)+",
    re.IGNORECASE,
)


def degrees(text: str, axis: str) -> str:
    """Signed decimal degrees of "latitude" or "longitude". Raises ValueError, with the cause."""
    if len(text) > _LONGEST:
        raise ValueError(f"is too long for a {axis}")
    if _DECIMAL.fullmatch(text.replace(",", ".")):
        return text.replace(",", ".").lower()
    if _METRES.fullmatch(text):
        raise ValueError(
            f"{text!r} is not a {axis}; if it is in a projected grid, name that {_as_the_system()}"
        )
    typed = re.sub(r"[−–—]", "-", text).replace(",", ".")
    # In 59d39m24s the s stands for seconds, not south.
    typed = re.sub(r"(?<=m)(\s*[\d.]+)\s*s(?:ec)?", r"\1", typed).upper()
    sign, body = _without_sign(typed, text, axis)
    parts = _parts(body, text, axis, lettered=body != typed.lstrip("+- "))
    if any("." in part for part in parts[:-1]):
        raise ValueError(f"{text!r} has a fraction before its last part")
    if any(float(part) >= 60 for part in parts[1:]):
        raise ValueError(f"{text!r} has 60 or more minutes or seconds")
    if len(parts) == 1:
        return sign + parts[0]
    return f"{sign}{sum(float(part) / 60**power for power, part in enumerate(parts)):.9f}"


def _as_the_system() -> str:
    return advice("with --crs", on_a_page="as an upload's coordinate system")


def pair(text: str, east_first: bool = False) -> tuple[str, str]:
    """The latitude and the longitude in one cell, each still as typed. Raises ValueError."""
    if len(text) > 2 * _LONGEST:
        raise ValueError("is too long for a position")
    if found := WKT_POINT.fullmatch(text):
        if found["srid"] not in (None, "4326", "4258"):
            raise ValueError(f"names the grid {found['srid']}; remove that, and give it {_as_the_system()}")
        return found["y"], found["x"]
    bare = text.strip("() ")
    if found := _LETTERS_AFTER.fullmatch(bare) or _LETTERS_BEFORE.fullmatch(bare):
        first, second = (half.strip(" ,;/") for half in found.groups())
        return (second, first) if re.search("[EeWw]", first) else (first, second)
    for separator in (r"[;/|]", r", ", r"\s+", r","):
        halves = [half.strip() for half in re.split(separator, bare)]
        # Two whole numbers may as well be one latitude: 58,45 or 58 27.
        if len(halves) == 2 and (separator in (r"[;/|]", r", ") or all(map(_FRACTION.search, halves))):
            return (halves[1], halves[0]) if east_first else (halves[0], halves[1])
    raise ValueError(f"{text!r} is not a position, such as 59.6569, 24.8714 or 59° 39.4' N 024° 52.3' E")


def _without_sign(typed: str, text: str, axis: str) -> tuple[str, str]:
    found = re.fullmatch(r"([NSEW]?)\s*([+-]?)\s*(.*?)(?:[\s-]*([NSEW]))?", typed, re.DOTALL)
    assert found is not None
    before, sign, body, after = found.groups("")
    letter = before + after
    if len(letter) > 1 or (letter and sign == "-"):
        raise ValueError(f"{text!r} gives its hemisphere twice")
    if letter and letter not in _HEMISPHERES[axis]:
        raise ValueError(f"{text!r} is not a {axis}: are the two columns swapped?")
    return "-" if sign == "-" or letter in ("S", "W") else "", body


def _parts(body: str, text: str, axis: str, lettered: bool) -> list[str]:
    """Degrees, then minutes and seconds if it has them."""
    if dotted := _DOTTED.fullmatch(body):
        whole, minutes, third, fraction = dotted.groups()
        if fraction:
            return [whole, minutes, third + fraction]
        if len(third) <= 2 and 0 < int(third) < 60:
            raise ValueError(
                f"{text!r} may end in seconds or in a fraction of a minute; "
                f"write {whole} {minutes} {third} or {whole} {minutes}.{third}"
            )
        return [whole, f"{minutes}.{third}"]
    width = 2 if axis == "latitude" else 3
    # As in NMEA (5939.4154N) and in notices (593924.9N).
    if lettered and (packed := re.fullmatch(rf"(\d{{{width}}})(\d\d)(\d\d)?(\.\d+)?", body)):
        *leading, last = filter(None, packed.groups()[:3])
        return [*leading, last + (packed[4] or "")]
    # Charts put the point after the mark: 39'.4154.
    if found := _SEXAGESIMAL.fullmatch(_POINT_AFTER_MARK.sub(r"\1\3\2", body)):
        return list(filter(None, found.groups()))
    example = "59.656923 or 59° 39.4154' N" if axis == "latitude" else "-74.07679 or 074° 04.6074' W"
    raise ValueError(f"{text!r} is not a {axis}, such as {example}")
