import pytest

from gbe.faults.importing import apply_fault_import, plan_fault_import
from gbe.faults.table import FAULT_LOG, as_fault_log
from gbe.tables.preset import shipped_preset
from gbe.tables.reading import ReadOptions, read_table


@pytest.fixture
def load_log(db):
    """Imports a fault log, given as text or bytes, and returns its plan and notes."""

    async def load(content, preset=None, dry_run=False, skip_bad=False, connection=db, **given):
        options = ReadOptions(preset=preset and shipped_preset(FAULT_LOG, preset), **given)
        content = content.encode() if isinstance(content, str) else content
        reading = as_fault_log(read_table(FAULT_LOG, content, "log", options), options)
        if dry_run:
            return await plan_fault_import(connection, reading)
        return await apply_fault_import(connection, reading, "log", skip_bad=skip_bad)

    return load


@pytest.fixture
def logged(db):
    """Each fault as one line of text, in the order of entry."""

    async def logged(columns="number, kind, began::date, ended::date, state"):
        return await db.fetchval(
            f"select array(select concat_ws(' ', {columns}) from gbe.faults order by id)"
        )

    return logged
