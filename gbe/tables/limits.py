"""How much a file may hold. Each limit is well above any real register, and bounds the memory and the time."""

from collections.abc import Collection

from gbe.errors import UserError

FILE_BYTES = 128_000_000
# A sheet of 100,000 aids unpacks to about a quarter of this.
UNPACKED_BYTES = 400_000_000
ROWS = 250_000
COLUMNS = 2_000
CELLS = 10_000_000
CELL_CHARACTERS = 131_072
# Files in an archive, sheets in a workbook, or layers.
PARTS = 2_000
# A spreadsheet may save all of its 1,048,576 rows, though they are empty.
ROWS_WITH_EMPTY = 2_000_000


class TooLarge(UserError):
    def __init__(self, limit: int, what: str) -> None:
        amount = f"{limit // 1_000_000} MB {what}" if what in ("in size", "unpacked") else f"{limit:,} {what}"
        super().__init__(f"it is past the limit of {amount}. Split it, or leave out what is not needed")


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLarge(limit, what)


class SizeCounter:
    """Counts a table as it is read, so that one which is too large is refused before it is held."""

    def __init__(self) -> None:
        self._rows = self._cells = self._characters = 0

    def add(self, cells: Collection[str], times: int = 1) -> None:
        # One long text can be stored once and shown in every cell.
        characters = sum(map(len, cells))
        self._rows += times
        self._cells += len(cells) * times
        self._characters += characters * times
        if len(cells) > COLUMNS or self._rows > ROWS or self._cells > CELLS or self._characters > FILE_BYTES:
            check(len(cells), COLUMNS, "columns")
            check(self._rows, ROWS, "rows")
            check(self._cells, CELLS, "cells")
            check(self._characters, FILE_BYTES, "characters")
        if characters > CELL_CHARACTERS:
            check(max(map(len, cells)), CELL_CHARACTERS, "characters in a cell")
