"""gbe.register.grid, in which a table was the register unless another kind was named."""

from collections.abc import Mapping

from gbe.register.cells import REGISTER
from gbe.tables import grid
from gbe.tables.grid import *  # noqa: F403
from gbe.tables.preset import Preset
from gbe.tables.table_kind import TableKind

column_named = REGISTER.column_named


class Headings(grid.Headings):  # type: ignore[no-redef]
    def __init__(
        self, mapped: Mapping[str, str], kind: TableKind = REGISTER, preset: Preset | None = None
    ) -> None:
        super().__init__(mapped, kind, preset)
