"""Reading a file as the register."""

from collections.abc import Collection

from gbe.register.cells import REGISTER
from gbe.tables.reading import ReadOptions, TableContents, read_table


def clearable(names: Collection[str]) -> list[str]:
    return REGISTER.clearable(names)


def read_register(content: bytes, file_name: str, options: ReadOptions | None = None) -> TableContents:
    """Raises UserError if the file as a whole cannot be read. Bad rows show later, in the plan."""
    return read_table(REGISTER, content, file_name, options)
