"""A cell's text, and what else its file says of it."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, tzinfo
from decimal import Decimal

# A row, as column to text.
Cells = dict[str, str | None]

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\xad]")
_SPACES = re.compile(r"\s+")
_BREAK = re.compile(r"[\r\n\t]")
_HARD_SPACES = str.maketrans("\xa0\u202f", "  ")
_HEMISPHERE = re.compile(r"(?<![a-z])(?:[nsew]|north|south|east|west)(?![a-z])", re.IGNORECASE)
_EXACT_BELOW = 1e15


class Numeric(str):
    """A cell that the file stored as a number, so that a point in it is surely a decimal point."""

    @classmethod
    def of(cls, value: float) -> "Numeric":
        digits = repr(value) if 1e-4 <= abs(value) < 1e16 else format(Decimal(repr(value)), "f")
        return cls(digits.removesuffix(".0"))

    @classmethod
    def written(cls, digits: str) -> "Numeric":
        """603.10 keeps its zero, which tells it from aid 603.1. 603.0 and 603.100000 are only padded."""
        whole, _, fraction = digits.partition(".")
        fraction = fraction if len(fraction) <= 3 and fraction.strip("0") else fraction.rstrip("0")
        return cls(f"{whole}.{fraction}" if fraction else whole)


class Padded(Numeric):
    """As a spreadsheet shows it, with the zeros that its format adds."""


class Coordinate(Numeric):
    """From the file's geometry, and so in the grid that the file names."""


class Angled(Numeric):
    """A number whose format shows it as another angle than its digits alone give."""

    angle: str

    @classmethod
    def shown_as(cls, number: str, angle: str) -> "Angled":
        cell = cls(number)
        cell.angle = angle
        return cell


class Dated(str):
    """A cell that a spreadsheet stored as a date or a time, in ISO 8601."""


class Unreadable(str):
    """Stands in for a cell that has no usable value, and says why."""


UNSAVED_FORMULA = Unreadable(
    "holds a formula that has no saved value; open the file in a spreadsheet and save it"
)
NOT_A_POINT = Unreadable("the geometry is not one point")


@dataclass(frozen=True)
class Locale:
    zone: tzinfo = UTC
    # As the file's positions show it. Empty if they do not.
    decimal_mark: str = ""
    # "dmy" or "mdy", for a date such as 01/02/2026. Empty if nothing shows it.
    date_order: str = ""
    # The same for 01.02.2026, in which the day comes first unless the user or the file says otherwise.
    dotted_order: str = "dmy"
    # 1 for the second of a time that the clocks repeat.
    fold: int = 0


def stored_number(value: float) -> str:
    """A number from a file that keeps fifteen digits of each."""
    if not abs(value) < _EXACT_BELOW:
        return Unreadable("has more digits than a spreadsheet keeps of a number; store it as text")
    return Numeric.of(value)


def with_marks(number: str, marks: str) -> str:
    """A number that is shown with `marks` around its digits. They hold its minus sign, if that is shown."""
    minus = "-" in marks or "−" in marks
    letter = _HEMISPHERE.search(marks)
    if isinstance(number, Unreadable) or not (minus or letter) or (minus and number.startswith("-")):
        return number
    return Angled.shown_as(number, f"{'-' * minus}{number.lstrip('-')} {letter[0][0] if letter else ''}")


def tidy(text: str) -> str:
    """The text without what nobody can see in a spreadsheet."""
    if text.isascii() and text.isprintable():
        return text.strip()
    visible = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()
    if visible.isprintable():
        return visible
    return _SPACES.sub(lambda run: " " if _BREAK.search(run[0]) else run[0], visible).translate(_HARD_SPACES)


def showable(text: str) -> str:
    """JSON can spell half of a character, which no page can hold."""
    return text.encode(errors="replace").decode()


def folded(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", tidy(heading).casefold()) or heading.strip()
