import pytest

from gbe.register.importing import apply_import
from gbe.register.reading import read_register
from gbe.tables.reading import ReadOptions


@pytest.fixture
def load(db):
    """Imports a file's content, given as text or bytes, and returns the plan."""

    async def load(content, skip_bad=False, **options):
        content = content.encode() if isinstance(content, str) else content
        return await apply_import(
            db, read_register(content, "aids", ReadOptions(**options)), skip_bad=skip_bad
        )

    return load


@pytest.fixture
def stored(db):
    """Some columns of every aid, by number."""

    async def stored(columns):
        rows = await db.fetch(f"select number, {columns} from gbe_store.aton")
        return {number: tuple(rest) if len(rest) > 1 else rest[0] for number, *rest in rows}

    return stored
