"""What Excel's number formats say of a stored number: that it is a date, an aid such as 006, or lies south."""

import operator
import re
from collections.abc import Callable, Mapping

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from gbe.tables.cell_text import Angled, Dated, Numeric, Padded, Unreadable, stored_number, with_marks

NumberReader = Callable[[float], str]

# Built in for Chinese, Japanese, Korean and Thai. openpyxl does not list them.
_OTHER_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_LONGEST_CODE = 255
_DECIMAL = re.compile(r"-?\d{1,9}(\.\d{1,20})?", re.ASCII)
_PADDED = re.compile(r"(0+)(?:\.(0*)#*)?")
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|[Ee][+-]|.', re.DOTALL | re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"=": operator.eq, "<>": operator.ne}


def number_reader(format_id: int, own_codes: Mapping[int, str], from_1904: bool) -> NumberReader:
    code = own_codes.get(
        format_id, "yyyy-mm-dd" if format_id in _OTHER_DATES else BUILTIN_FORMATS.get(format_id)
    )
    if code in (None, "", "General", "@") or len(code or "") > _LONGEST_CODE:
        return stored_number
    assert code is not None
    if is_date_format(code):
        return _dated(from_1904, is_timedelta_format(code))
    sections = [_Section()]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append(_Section())
        else:
            sections[-1].take(token)
    return lambda value: _in_its_section(value, sections[:3])


def as_if_a_number(text: str, reader: NumberReader) -> str:
    """Digits that were stored as text, in a cell whose format gives a hemisphere."""
    digits = text.strip().replace(",", ".")
    shown = reader(float(digits)) if _DECIMAL.fullmatch(digits) else None
    return Angled.shown_as(text, shown.angle) if isinstance(shown, Angled) else text


def _dated(from_1904: bool, is_duration: bool) -> NumberReader:
    def read(value: float) -> str:
        try:
            return Dated(from_excel(value, MAC_EPOCH if from_1904 else WINDOWS_EPOCH, is_duration))
        except (OverflowError, ValueError):
            return Unreadable("is formatted as a date, but is not one")

    return read


class _Section:
    """A format's part for positive numbers, for negative ones, or for those that meet a condition."""

    def __init__(self) -> None:
        self.condition: re.Match[str] | None = None
        self.digits = ""
        self.marks = ""
        # How many of its digits stand before the first mark that follows one.
        self.degree_digits = 0

    def take(self, token: str) -> None:
        if token.startswith("["):
            self.condition = _CONDITION.fullmatch(token) or self.condition
        elif token in "0#?.,":
            self.digits += token
        elif token[0] not in "_*" and token.lower() not in ("general", "e+", "e-"):
            mark = token.strip('"').removeprefix("\\")
            # After a digit, a dash only parts the degrees from the minutes.
            self.marks += mark.replace("-", " ") if self.digits else mark
            self.degree_digits = self.degree_digits or len(self.digits)

    def fits(self, value: float, place: int) -> bool:
        if self.condition:
            return bool(_COMPARISONS[self.condition[1]](value, float(self.condition[2])))
        return value >= 0 if place == 0 else True

    def show(self, number: str, minus: str) -> str:
        whole, point, fraction = number.lstrip("-").partition(".")
        places = len(self.digits.partition(".")[0]) - self.degree_digits
        if self.degree_digits and places in (2, 4):
            # 5824.75 in the format 00°00.00'
            whole = whole.zfill(places + 1)
            parts = " ".join([whole[:-places], *re.findall("..", whole[-places:])]) + point + fraction
            signed = with_marks(Numeric(parts), minus + self.marks)
            return Angled.shown_as(number, signed.angle if isinstance(signed, Angled) else parts)
        if not self.marks and not number.startswith("-") and (padded := _PADDED.fullmatch(self.digits)):
            # 6 in the format 000 is shown as 006, and that is what its author means.
            return Padded.written(
                f"{whole.zfill(len(padded[1]))}.{fraction.ljust(len(padded[2] or ''), '0')}"
            )
        return with_marks(number, minus + self.marks)


def _in_its_section(value: float, sections: list[_Section]) -> str:
    number = stored_number(value)
    if isinstance(number, Unreadable):
        return number
    section = next((one for place, one in enumerate(sections) if one.fits(value, place)), sections[0])
    # A section of their own shows negative numbers without a minus sign.
    is_own = section.condition or section.marks.strip() != sections[0].marks.strip()
    return section.show(number, "-" if value < 0 and not is_own else "")
