"""Taking a table's rows and columns out of a grid, as the options say."""

import re
from itertools import compress, islice

from gbe.errors import UserError
from gbe.tables.advice import advice
from gbe.tables.cell_text import Angled, Cells, Coordinate, Locale, Numeric, folded, tidy
from gbe.tables.deriving import Derivation
from gbe.tables.grid import Grid, Headings, Line
from gbe.tables.hemispheres import Hemispheres
from gbe.tables.moments import date_order_of
from gbe.tables.placing import join_parts
from gbe.tables.position_columns import AXES, PositionColumns, is_subheading
from gbe.tables.preset import Preset
from gbe.tables.projection import convert
from gbe.tables.qualifiers import refuse_qualifiers
from gbe.tables.table_kind import POSITION_PARTS
from gbe.tables.time_columns import TimeColumns, refuse_half_converted
from gbe.tables.value_map import ValueMap

_NAMED_IN_A_NOTE = 60
_TOTALS = re.compile("(grand)?totals?|totaal|totale|sum|summe|summa|gesamt|kokku|yhteensä")
_BARE_PAIR = re.compile(r"[^A-Za-z]+")


class Selection:
    """`how` is all that was asked for. `typed` is the part of it that is not from a preset."""

    def __init__(self, grid: Grid, headings: Headings, how: Preset, typed: Preset) -> None:
        self._grid, self._kind, self._how, self._typed = grid, headings.kind, how, typed
        self.notes: list[str] = []
        self.places = headings.places(grid.headings)
        self._fallbacks = headings.fallbacks(grid.headings)
        self._filled = dict(how.set)
        self._derivations = {column: Derivation(rules, grid.headings) for column, rules in how.derive.items()}
        if absent := [column for column in how.clear if column not in self.places]:
            clearing = advice("--clear", on_a_page="clearing its empty cells")
            raise UserError(f"the file has no column {absent[0]}, so {clearing} would clear it for every aid")
        if self._kind.has_positions:
            self._find_positions(headings)
        times = TimeColumns(grid, headings, self.places, self.notes)
        times.find()
        refuse_qualifiers(grid, headings, self.places, has_crs=bool(how.crs))
        self._note_columns(headings)

        self.lines = self._wanted_lines()
        self._cells = [line.cells for line in self.lines]
        for_blanks: Cells = {**dict.fromkeys(how.clear), **self._filled}
        self.rows: list[Cells] = [
            for_blanks | dict(compress(zip(self.places, cells, strict=True), cells))
            for cells in zip(*map(self._column, self.places), strict=True)
        ]
        self._derive()
        self.headings = {column: self._heading(index) for column, index in self.places.items()}
        self.decimal_mark = self._decimal_mark()
        self.date_order, self.dotted_order = self._date_orders()
        times.join(self.rows, Locale(date_order=self.date_order, dotted_order=self.dotted_order))
        self.hemispheres = Hemispheres(how.values)
        if self._kind.has_positions:
            self._place()

    def _find_positions(self, headings: Headings) -> None:
        found = PositionColumns(self._grid, headings, self.places, self.notes)
        try:
            found.find()
        except UserError as doubt:
            if not self._kind.position_is_a_check:
                raise
            self.notes.append(f"positions are not checked: {doubt}")
            for column in (*AXES, *POSITION_PARTS):
                self.places.pop(column, None)
        self._filled = found.implied | self._filled

    def _heading(self, index: int) -> str:
        return self._grid.headings[index].strip() if index < len(self._grid.headings) else ""

    def _note_columns(self, headings: Headings) -> None:
        read = {*self.places.values(), *(index for later in self._fallbacks.values() for index in later)}
        read = read.union(*(derivation.places for derivation in self._derivations.values()))
        is_geometry = () if self._kind.has_positions else AXES
        unread = [
            repr(name.strip()[:80])
            for index, name in enumerate(self._grid.headings)
            if name.strip() and index not in read and name not in is_geometry
        ]
        if more := unread[_NAMED_IN_A_NOTE:]:
            unread[_NAMED_IN_A_NOTE:] = [f"and {len(more)} more"]
        if unread:
            self.notes.append(f"columns not read: {', '.join(unread)}")
        unheaded = {
            index + 1
            for line in self._grid.lines[:200]
            for index, cell in enumerate(line.cells)
            if cell and not line.problem and index not in read and not self._heading(index) and cell.strip()
        }
        if unheaded:
            numbers = ", ".join(map(str, sorted(unheaded)[:_NAMED_IN_A_NOTE]))
            self.notes.append(f"columns not read, because they have no heading: {numbers}")
        for column, names in headings.absent(self.places).items():
            if column in self._kind.columns and column not in (*AXES, *self._filled, *self._derivations):
                self.notes.append(f"the file has no {' or '.join(names)}, so {column} is not read")
        given = {*self.places, *self._filled}
        needs_position = self._kind.has_positions and not self._kind.position_is_a_check
        if needs_position and not (set(AXES) <= given or "position" in given):
            self.notes.append("the file has no latitude and longitude, so it can only change aids that exist")
        for column in self._typed.set.keys() & self.places.keys():
            filling = advice("--set", on_a_page="the value that you gave")
            self.notes.append(f"the file has its own {column}, so {filling} fills only its empty cells")

    def _wanted_lines(self) -> list[Line]:
        # Printed lists repeat their headings on every page.
        headings, number = self._grid.headings, self.places["number"]
        named = [(index, heading) for index, heading in enumerate(headings) if heading]
        lines = [
            line
            for line in self._grid.lines
            if line.cell(number) != headings[number]
            or not named
            or any(line.cell(at) != text for at, text in named)
        ]
        lines = [line for line in lines if not is_subheading(line, self.places)]
        if lines and _TOTALS.fullmatch(folded(lines[-1].cell(self.places["number"]))):
            self.notes.append(f"{lines.pop().label} is left out, as a row of totals")
        names = list(map(folded, self._grid.headings))
        for heading, patterns in self._how.only.items():
            if folded(heading) in names:
                index, matching = names.index(folded(heading)), ValueMap(dict.fromkeys(patterns, "yes"))
                kept = [line for line in lines if line.problem or matching.of(line.cell(index))]
                if left_out := len(lines) - len(kept):
                    self.notes.append(
                        f"rows left out, because {heading} is not {' or '.join(patterns)}: {left_out}"
                    )
                lines = kept
            elif heading in self._typed.only:
                raise UserError(f"the file has no column {heading!r} to choose rows by")
        return lines

    def _column(self, column: str) -> list[str]:
        """Each line's cell, or "" if it is blank."""
        cells = self._filled_cells(column, self.places[column])
        for index in self._fallbacks.get(column, ()):
            others = self._filled_cells(column, index)
            cells = [cell or other for cell, other in zip(cells, others, strict=True)]
        rules = self._kind.columns.get(column)
        mended = rules.mend(cells) if rules and rules.mend else cells
        if column not in self._how.values:
            return mended
        values = ValueMap(self._how.values[column])
        return [values.translated(cell, meant) for cell, meant in zip(cells, mended, strict=True)]

    def _filled_cells(self, column: str, index: int) -> list[str]:
        cells = [row[index] if index < len(row) else "" for row in self._cells]
        # No blank ends in a digit, which settles most cells at once.
        unsettled = {cell for cell in cells if not cell[-1:].isdigit()}
        blanks = {cell for cell in unsettled if self._kind.is_blank(column, cell)}
        # A file's "-" or "n/a" may mean something.
        blanks -= {cell for cell in blanks if tidy(cell) and tidy(cell) in self._how.values.get(column, ())}
        return ["" if cell in blanks else cell for cell in cells] if blanks else cells

    def _derive(self) -> None:
        number = self.places["number"]
        for column, derivation in self._derivations.items():
            if not derivation.places:
                continue
            further = self._grid.lines if column in self._how.further_rows else ()
            of_aid = {line.cell(number): value for line in further if (value := derivation.of(line))}
            for line, cells in zip(self.lines, self.rows, strict=True):
                if value := derivation.of(line) or of_aid.get(line.cell(number), ""):
                    cells[column] = value

    def _decimal_mark(self) -> str:
        parts = ("latitude", "latitude_minutes", "latitude_seconds")
        texts = (cells.get(part) or "" for cells in islice(self.rows, 1000) for part in parts)
        typed = (
            re.fullmatch(r"-?\d+([.,])\d+", text.strip()) for text in texts if not isinstance(text, Numeric)
        )
        marks = {found[1] for found in typed if found}
        return marks.pop() if len(marks) == 1 else ""

    def _date_orders(self) -> tuple[str, str]:
        """The order of dates such as 01/02/2026, and of those such as 01.02.2026."""
        dated = [name for name, column in self._kind.columns.items() if column.dated and name in self.places]
        dates = [cell for name in dated for cells in self.rows if (cell := cells.get(name))]
        refuse_half_converted(dates)
        if self._how.date_order:
            return self._how.date_order, self._how.date_order
        order, dotted = date_order_of(dates), date_order_of(dates, dotted=True)
        if shown := order or dotted.replace("dmy", ""):
            self.notes.append(f"its dates show that the {'day' if shown == 'dmy' else 'month'} comes first")
        return order, dotted or "dmy"

    def _place(self) -> None:
        has_parts = POSITION_PARTS.keys() & {*self.places, *self._filled}
        east_first = folded(self.headings.get("position", "")).startswith(("lon", "lng", "xy"))
        for cells in self.rows:
            self.hemispheres.translate(cells)
            if (
                has_parts
                or isinstance(cells.get("latitude"), Angled)
                or isinstance(cells.get("longitude"), Angled)
            ):
                join_parts(cells, self.places, east_first)
        if "position" in self.headings:
            self.headings |= dict.fromkeys(AXES, self.headings["position"])
        placed = [cells for cells in self.rows if cells.get("latitude") or cells.get("longitude")]
        if self._how.crs:
            convert(placed, self._how.crs, self.notes)
        elif self._grid.crs:
            drawn = [cells for cells in placed if isinstance(cells.get("latitude"), Coordinate)]
            convert(drawn, self._grid.crs, self.notes)
