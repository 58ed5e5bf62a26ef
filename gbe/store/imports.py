"""The record of imports: making an entry, reading it, and undoing an import."""

from collections import Counter
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from asyncpg import Record

from gbe.errors import UserError
from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table

ImportKind = Literal["register", "faults", "out-of-service", "inspections"]

LARGEST_ID = 2**31 - 1


@dataclass
class ImportRecord:
    # None if the rows came from no file, and so are not recorded.
    id: int | None = None
    # The importer sets it to how many rows had each action: add, change, keep and bad.
    counts: Mapping[Any, int] = field(default_factory=Counter)


@asynccontextmanager
async def recorded_import(
    connection: Connection, kind: ImportKind, file_name: str, digest: str
) -> AsyncIterator[ImportRecord]:
    """A transaction whose changes belong to one import. Without a digest it is only a transaction."""
    async with connection.transaction():
        record = ImportRecord()
        if digest:
            name = file_name.replace("\0", "").encode(errors="replace").decode()
            record.id = await connection.fetchval(
                "select gbe_store.begin_import($1, $2, $3)", kind, name, digest
            )
        yield record
        if digest:
            counts = (record.counts.get(action, 0) for action in ("add", "change", "keep", "bad"))
            await connection.execute("select gbe_store.finish_import($1, $2, $3, $4)", *counts)


async def list_imports(connection: Connection, offset: int = 0, limit: int | None = None) -> Table:
    """Newest first."""
    query = "select * from gbe.imports order by id desc offset $1 limit $2"
    return await fetch_table(connection, query, offset, limit)


async def get_import(connection: Connection, import_id: int) -> Record:
    if (found := await connection.fetchrow("select * from gbe.imports where id = $1", import_id)) is None:
        raise UserError(f"there is no import {import_id}")
    return found


async def undo_import(connection: Connection, import_id: int, comment: str) -> list[str]:
    """Returns what the user must be told. SQL refuses it, with the cause, if something later rests on it."""
    await connection.execute("select gbe.undo_import($1, $2)", import_id, comment)
    return await notes_on_import(connection, import_id)


async def notes_on_import(connection: Connection, import_id: int | None) -> list[str]:
    """The corrections that are in question, now that the import has changed the faults of their days."""
    notes: list[str] = await connection.fetchval(
        "select gbe_store.notes_on_corrections("
        "array(select fault_id from gbe_store.imported_fault where import_id = $1))",
        import_id,
    )
    return notes
