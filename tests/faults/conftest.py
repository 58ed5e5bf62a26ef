import pytest

from gbe.faults.importing import apply_fault_import, plan_fault_import
from gbe.faults.open_lists import open_list_at
from gbe.faults.table import FAULT_LOG, as_fault_log
from gbe.store.connection import stored_zone
from gbe.tables.preset import shipped_preset
from gbe.tables.reading import ReadOptions, read_table


@pytest.fixture
def load_log(db):
    """Imports a fault log, given as text or bytes, and returns its plan and notes."""

    async def load(
        content,
        preset=None,
        dry_run=False,
        skip_bad=False,
        connection=db,
        open_at=None,
        similar_rows=None,
        list_name="",
        yes=False,
        **given,
    ):
        options = ReadOptions(preset=preset and shipped_preset(FAULT_LOG, preset), **given)
        content = content.encode() if isinstance(content, str) else content
        reading = as_fault_log(
            read_table(FAULT_LOG, content, "log", options), options, is_a_list=bool(open_at)
        )
        open_list = open_at and open_list_at(open_at, await stored_zone(connection), list_name, yes)
        how = {"open_list": open_list, "similar_rows": similar_rows}
        if dry_run:
            return await plan_fault_import(connection, reading, **how)
        return await apply_fault_import(connection, reading, "log", skip_bad=skip_bad, **how)

    return load


@pytest.fixture
def logged(db):
    """Each fault as one line of text, in the order of entry."""

    async def logged(columns="number, kind, began::date, ended::date, state"):
        return await db.fetchval(
            f"select array(select concat_ws(' ', {columns}) from gbe.faults order by id)"
        )

    return logged
