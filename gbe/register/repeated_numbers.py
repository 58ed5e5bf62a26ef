"""Reading a list that gives one number to several aids, as the US Coast Guard's Light List does.

One of those aids keeps the number. Each other gets its name after it, as in `802 (Buoy C)`.
"""

from collections import defaultdict
from collections.abc import Sequence

from gbe.store.connection import Connection
from gbe.tables.cell_text import tidy
from gbe.tables.reading import Row

_LONGEST_NUMBER = 64


async def with_numbers_told_apart(connection: Connection, rows: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """The rows, without those that only repeat another, and a note on each number that was repeated."""
    sharing: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if not row.problem and (number := tidy(row.cells.get("number") or "")):
            sharing[number].append(row)
    query = "select number, name from gbe.register where split_part(number, ' (', 1) = any ($1)"
    known = await connection.fetch(query, [number for number in sharing if "\0" not in number])
    stored = {aid["number"]: aid["name"] for aid in known}

    replaced: dict[str, Row | None] = {}
    notes = []
    for number, several in sharing.items():
        given = _numbers_for(number, several, stored)
        for row, own in zip(several, given, strict=True):
            if own != number:
                replaced[row.label] = row._replace(cells={**row.cells, "number": own}) if own else None
        if len(several) > 1:
            readings = (
                f"{row.label} is {f'aid {own}' if own else 'a repeat, and left out'}"
                for row, own in zip(several, given, strict=True)
            )
            notes.append(f"the number {number} is in {len(several)} rows: {', '.join(readings)}")
    return [kept for row in rows if (kept := replaced.get(row.label, row))], notes


def _numbers_for(number: str, rows: list[Row], stored: dict[str, str]) -> list[str | None]:
    """Each row's own number, or None if it repeats an earlier row. An aid keeps its number from edition to edition."""
    names = [tidy(row.cells.get("name") or "") for row in rows]
    suffixed = [_suffixed(number, name) for name in names]
    if stored.get(number) in names:
        keeper = names.index(stored[number])
    else:
        keeper = next((place for place, own in enumerate(suffixed) if own not in stored), -1)
    given: list[str | None] = []
    for place, row in enumerate(rows):
        if any(row.cells == earlier.cells for earlier in rows[:place]):
            given.append(None)
        elif place == keeper:
            given.append(number)
        elif suffixed[place] in given or not names[place]:
            given.append(_suffixed(number, str(place + 1)))
        else:
            given.append(suffixed[place])
    return given


def _suffixed(number: str, name: str) -> str:
    """A long name loses its beginning, since aids that share a number often differ only at the end."""
    return f"{number} ({name[-max(_LONGEST_NUMBER - len(number) - 3, 1) :].strip()})"
