"""What the availability page's address asks for, and where a click on one of its rows leads."""

from datetime import date
from typing import Any, Self

from gbe.console.frame.visit import Visit, link, plausible
from gbe.errors import UserError
from gbe.figures.availability_rows import PERIODS, SUBJECTS, TOTALS, RowsAsked
from gbe.figures.dates import parse_span

PATH = "/availability"
WHY_PATH = "/availability/why"
_PARTS = {"3-year": "year", "year": "month", "3-month": "month", "month": "day"}


def _span(text: str, end: int) -> date | None:
    return plausible(parse_span(text)[end]) if text.strip() else None


def days_asked(visit: Visit, default: str | None) -> tuple[date | None, date | None]:
    """An address with no dates means the present year ("%Y") or month ("%Y-%m"). An empty date is an open end."""
    query = visit.query
    if default and "from" not in query and "to" not in query:
        return parse_span(f"{visit.situation.today:{default}}")
    first, last = _span(query["from"], 0), _span(query["to"], 1)
    if first and last and first > last:
        raise UserError("the first day is after the last")
    return first, last


def shortest_span(first: date, last: date) -> dict[str, str]:
    """Whole years and whole months are spelt as such."""
    for length in (4, 7):
        short = str(first)[:length], str(last)[:length]
        if (parse_span(short[0])[0], parse_span(short[1])[1]) == (first, last):
            return {"from": short[0], "to": short[1]}
    return {"from": str(first), "to": str(last)}


class Question(RowsAsked):
    @classmethod
    def of(cls, visit: Visit) -> Self:
        query = visit.query
        number = query["number"].strip()
        rows = visit.choice("rows", "month" if number else "aid", *PERIODS, *SUBJECTS)
        first, last = days_asked(visit, {"day": "%Y-%m", "year": None, "3-year": None}.get(rows, "%Y"))
        if number and rows in TOTALS:
            raise UserError(f"one aid cannot be shown by {rows}: clear the number, or choose other rows")
        if number:
            return cls(number, "", None, first, last, rows)
        asked = cls("", query["group"], visit.category, first, last, rows, query["district"], query["owner"])
        if len(asked.narrowed_by) > 1 and rows != "aid":
            either = " or of ".join(
                "an owner" if kind == "owner" else f"a {kind}" for kind in asked.narrowed_by
            )
            raise UserError(f"a total is of {either}: clear one, or show a row for each aid")
        if rows in TOTALS and asked.total not in (rows, "fleet"):
            raise UserError(f"the total of each {rows} cannot be narrowed: show a row for each aid instead")
        return asked

    def address(self, rows: str, first: date, last: date) -> str:
        return link(PATH, number=self.number, **self.narrowed_by, rows=rows, **shortest_span(first, last))

    def wider(self) -> list[tuple[str, str]]:
        """The way back up: all years, then the year and the month that hold the days shown."""
        steps = [
            (
                "All years",
                link(PATH, number=self.number, **self.narrowed_by, rows="year"),
            )
        ]
        if self.first_day and self.last_day:
            for pattern, label, rows in (("%Y", "%Y", "month"), ("%Y-%m", "%B", "day")):
                first, last = parse_span(f"{self.first_day:{pattern}}")
                if self.last_day <= last:
                    steps.append((f"{first:{label}}", self.address(rows, first, last)))
        return steps


def why(row: Any) -> str | None:
    """Where the losses of an aid or a line are listed, if it has any."""
    if row["number"] is None or row["worst_case"] in (None, 1):
        return None
    return link(WHY_PATH, number=row["number"], **shortest_span(row["period_start"], row["period_end"]))


def closer(row: Any) -> str:
    """A year leads to its months, a month to its days, and a day to its outages or to its aids."""
    first, last = row["period_start"], row["period_end"]
    if row["kind"] == "aid" and first == last:
        return link("/aid/day", number=row["number"], date=first)
    if row["period"] != "range":
        rows = _PARTS.get(row["period"], "aid")
    elif row["number"] is None or first == last:
        rows = "aid"
    else:
        rows = "day" if (last - first).days < 62 else "month" if (last - first).days < 732 else "year"
    subject = {row["kind"]: row[row["kind"]]} if row["kind"] in TOTALS else {}
    return link(PATH, number=row["number"], **subject, rows=rows, **shortest_span(first, last))
