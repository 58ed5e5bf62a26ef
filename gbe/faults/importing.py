"""Planning and applying the import of a fault log. SQL matches and judges every row; this hands them over."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import msgspec

from gbe.faults.entering import TIMES
from gbe.faults.listing import COLUMNS, local_time
from gbe.faults.table import FAULT_LOG
from gbe.store.connection import Connection, stored_zone
from gbe.tables.advice import advice
from gbe.tables.normalised_rows import Entry, speller
from gbe.tables.plan import WHOLE_ROW, BadRows, Outcome, Plan, first_of
from gbe.tables.reading import Reading

_IMPORT = """
    select number, action, before, after, problems, warnings, days_kept
    from gbe.import_faults($1, skip_bad => true, dry_run => $2, comment => $3, labels => $4) order by place
"""
# As a spreadsheet writes the aids 697.1 and 159: 697,1 and 159.0. Three digits may be thousands.
_RESPELT_NUMBER = re.compile(r"(\d+)(?:,|\.(?=0+$))(\d\d?)")


class FaultPlan(NamedTuple):
    # It has an outcome for each fault, and a row may hold several.
    plan: Plan
    # What concerns the import as a whole, and must not be lost among the rows' warnings.
    notes: list[str]


async def plan_fault_import(connection: Connection, reading: Reading) -> FaultPlan:
    """What `apply_fault_import` would do now. It changes nothing."""
    return await _enter(connection, reading, "a dry run", dry_run=True)


async def apply_fault_import(
    connection: Connection, reading: Reading, file_name: str, *, skip_bad: bool = False
) -> FaultPlan:
    """Stores every row or none, and raises BadRows if none. With `skip_bad` it stores the good ones."""
    async with connection.transaction():
        done = await _enter(connection, reading, f"Imported from {file_name}", dry_run=False)
        if done.plan.counts()["bad"] and not skip_bad:
            raise BadRows(done.plan)
    return done


async def _enter(connection: Connection, reading: Reading, comment: str, dry_run: bool) -> FaultPlan:
    locale = reading.locale(await stored_zone(connection))
    spell = speller(FAULT_LOG, locale)
    faults = [(row, entry) for row in reading.rows for entry in _entries(spell(row))]
    entries = msgspec.json.encode([entry.columns for _, entry in faults]).decode()
    results = await connection.fetch(_IMPORT, entries, dry_run, comment, [row.label for row, _ in faults])

    def in_local_time(values: dict[str, Any]) -> dict[str, Any]:
        return values | {c: local_time(values[c], locale.zone) for c in TIMES if values.get(c)}

    outcomes = []
    days_kept: set[tuple[str, date]] = set()
    for (row, entry), (number, action, *objects, days) in zip(faults, results, strict=True):
        before, after, problems, warnings = map(msgspec.json.decode, objects)
        problems = {WHOLE_ROW: row.problem} if row.problem else problems | entry.problems
        warnings = (entry.warnings if after else {}) | warnings
        outcomes.append(
            Outcome(
                row.label, number, action, in_local_time(before), in_local_time(after), problems, warnings
            )
        )
        days_kept.update((number, day) for day in days)
    plan = Plan(outcomes, reading.headings, reading.advice, columns=COLUMNS)
    return FaultPlan(plan, list(_notes(plan, days_kept)))


def _entries(entry: Entry) -> list[Entry]:
    """One for each kind that the row names."""
    columns = entry.columns
    if found := _RESPELT_NUMBER.fullmatch(columns.get("number") or ""):
        columns.setdefault("other_number", f"{found[1]}.{found[2]}" if found[2].strip("0") else found[1])
    if "/" not in (kinds := columns.get("kind") or ""):
        return [entry]
    return [entry._replace(columns=columns | {"kind": kind}) for kind in kinds.split("/")]


def _notes(plan: Plan, days_kept: set[tuple[str, date]]) -> Iterator[str]:
    if days_kept:
        numbers, days = zip(*days_kept, strict=True)
        how = advice("with gbe correct", on_a_page="on each day's page")
        yield (
            f"days that keep their stored figures, because their journal is gone: {len(days_kept)}, "
            f"from {min(days)} to {max(days)}. The import marks them for review: enter the time by hand "
            f"{how}. Their aids are {', '.join(first_of(sorted(set(numbers))))}"
        )
    added = [outcome.after for outcome in plan.outcomes if outcome.action == "add"]
    if still_open := sum(not (values.get("ended") or values.get("withdrawn")) for values in added):
        cause = "" if "ended" in plan.headings else ", since the file has no column ended"
        yield f"new faults that are open, and so raise alarms{cause}: {still_open}"
