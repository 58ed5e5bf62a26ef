"""Delimited text, with whichever separator it has."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from gbe.errors import UserError
from gbe.runtime.tables import unguard_formula
from gbe.tables import limits
from gbe.tables.grid import HEADING_SEARCH_ROWS, Grid, Headings, Line
from gbe.tables.heading_row import find_headings

# Two ways of making a spreadsheet keep leading zeros.
_KEPT_AS_TEXT = re.compile(r"=\"([^\"]*)\"|'([0-9.]+)")
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_SEPARATORS = ",;\t|"


def read_csv(text: str, headings: Headings) -> Grid:
    text = _without_empty_end(text)
    limits.check(max(text.count("\n"), text.count("\r")), limits.ROWS_WITH_EMPTY, "rows, empty ones included")
    first_lines = [line[:100_000] for line in islice(_lines(text), HEADING_SEARCH_ROWS)]
    separator = max(
        _SEPARATORS, key=lambda mark: headings.best_row(_split(line, mark) for line in first_lines)[0]
    )
    limits.check(text.count(separator), limits.CELLS, "cells")
    try:
        rows = list(_rows(text, separator, strict=True))
    except limits.TooLarge:
        raise
    except UserError:
        # Text after a closing quote does no harm, as long as no open quote swallows the next line.
        rows = list(_rows(text, separator, strict=False))
        if any("\n" in cell or "\r" in cell for _, cells in rows for cell in cells):
            raise
    if not rows:
        raise UserError("the file is empty")
    top = rows[: HEADING_SEARCH_ROWS + (headings.header_row or 0) + 1]
    names, start, notes = find_headings([Line(f"line {line}", cells) for line, cells in top], headings)
    body = [(line, cells) for line, cells in rows[start:] if not _is_comment(cells)]
    usual_width = max([len(names), *(width for width, _ in Counter(len(c) for _, c in body).most_common(1))])
    return Grid(names, [_line(line, cells, len(names), usual_width) for line, cells in body], notes=notes)


def _without_empty_end(text: str) -> str:
    """A spreadsheet may save a million empty rows after the last."""
    last_line = _LINE.match(text, len(text.rstrip(_SEPARATORS + " \r\n")))
    return text[: last_line.end()] if last_line else text


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in _LINE.finditer(text))


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])[: limits.COLUMNS]


def _rows(text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=strict)
    line, tally = 1, limits.SizeCounter()
    try:
        for cells in reader:
            if (joined := "".join(cells)).strip():
                # It may save all of its 16,384 columns, too.
                if len(cells) > limits.COLUMNS and not any(cells[limits.COLUMNS :]):
                    del cells[limits.COLUMNS :]
                tally.add(cells)
                if "'" in joined or "=" in joined:
                    cells = [_unwrapped(cell) if cell.startswith(("'", "=")) else cell for cell in cells]
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            what = f"characters in a cell, in line {line}, unless a quotation mark there is not closed"
            raise limits.TooLarge(limits.CELL_CHARACTERS, what) from None
        raise UserError(f"line {line} has a quotation mark that is not closed where its cell ends") from None


def _unwrapped(cell: str) -> str:
    kept = _KEPT_AS_TEXT.fullmatch(cell.rstrip())
    return kept[1] or kept[2] or "" if kept else unguard_formula(cell)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") and not "".join(cells[1:]).strip()


def _line(line: int, cells: list[str], width: int, usual_width: int) -> Line:
    label = f"line {line}"
    if len(cells) == width:
        return Line(label, cells)
    count = f"has {len(cells)} cells under {width} headings"
    if len(cells) < width:
        return Line(label, cells, warning=f"{count}; the last ones count as empty")
    # Even an empty extra cell means that the others have moved, unless every line has one.
    if len(cells) > usual_width or "".join(cells[width:]).strip():
        return Line(label, cells, problem=f"{count}; a cell that holds the separator needs quotation marks")
    return Line(label, cells)
