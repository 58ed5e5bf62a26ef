"""The register: an aid's entry, its history and its trail, and changing them."""

from collections.abc import Awaitable, Callable, Collection
from datetime import date, datetime
from typing import Annotated, Any

from msgspec import Struct

from gbe.console.api.dry_runs import DryRun, MovedFigure, made_or_previewed
from gbe.console.api.faults import Reason, Time
from gbe.console.api.operation import Call, Given, Operations, means, one_of, shaped
from gbe.console.frame.visit import NotFound
from gbe.errors import UserError
from gbe.register import history
from gbe.register.cells import DATED_COLUMNS, ENTRY_COLUMNS
from gbe.register.entries import entry_history, find_entry
from gbe.register.importing import Expect, save_aid
from gbe.runtime.tables import named

operations = Operations()

# A controller's key never passes through the API.
_SETTABLE = [column for column in ENTRY_COLUMNS if column not in ("number", "key")]

Value = str | bool | int | float | None
Columns = Annotated[dict[str, Value], means("Columns of the register by name. A null clears one.")]


class RegisterState(Struct):
    entry: Annotated[int, means("The id of the entry that began it. 0 for the first.")]
    valid_from: Annotated[datetime | None, means("Null for the first, which holds from the start.")]
    valid_until: datetime | None
    planned: bool
    changed_by: str
    columns: dict[str, Value]


class RegisterChange(Struct):
    at: datetime | None
    author: str
    action: Annotated[str, one_of(("added", "changed", "corrected", "withdrawn", "undone"))]
    valid_from: datetime | None
    changes: Annotated[str, means("In words.")]
    comment: str


class RegisterEntry(Struct):
    number: str
    columns: Annotated[dict[str, Value], means("The state in force.")]
    logged_since: date | None
    established: date | None
    history: Annotated[list[RegisterState], means("Oldest first, planned states included.")]
    trail: Annotated[list[RegisterChange], means("Oldest first.")]


class RegisterOutcome(Struct):
    aid: Annotated[RegisterEntry, means("As it stands, or after a dry run as it would.")]
    warnings: list[str]
    moved_figures: Annotated[list[MovedFigure] | None, means("Null unless it was a dry run.")]


class EntryChange(Given):
    """It holds from now, from `at`, or with `from_start` for all of the aid's past."""

    columns: Columns
    at: Time | None = None
    from_start: bool = False
    comment: Reason = ""
    dry_run: DryRun = False


class NewAid(Given):
    """`columns` needs a latitude and a longitude. With `at`, the aid is established then."""

    number: str
    columns: Columns
    at: Time | None = None
    dry_run: DryRun = False


class Retirement(Given):
    """`at` is now unless given."""

    at: Time | None = None
    comment: Reason = ""
    dry_run: DryRun = False


class EntryCorrection(Given):
    """`at` moves the entry to another time."""

    comment: Reason
    columns: Columns = {}  # noqa: RUF012
    at: Time | None = None
    dry_run: DryRun = False


class EntryWithdrawal(Given):
    comment: Reason
    dry_run: DryRun = False


def _dated(row: Any) -> dict[str, Value]:
    return {column: row[column] for column in DATED_COLUMNS}


async def _read(call: Call, number: str) -> RegisterEntry:
    if (entry := await find_entry(call.db, number)) is None:
        raise NotFound(f"there is no aid numbered {number!r}")
    states = [
        state | {"entry": state["entry"] or 0, "columns": _dated(state)}
        for state in named(await entry_history(call.db, number))
    ]
    trail = named(await history.register_trail(call.db, number))
    return shaped(RegisterEntry, entry, columns=_dated(entry), history=states, trail=trail)


def _typed(columns: dict[str, Value], allowed: Collection[str]) -> dict[str, str | None]:
    if unknown := columns.keys() - allowed:
        raise UserError(f"columns: {min(unknown)!r} is not one of {', '.join(allowed)}")
    return {name: None if value is None else str(value) for name, value in columns.items()}


async def _outcome(
    call: Call, number: str, change: Callable[[], Awaitable[list[str] | None]], dry_run: bool
) -> RegisterOutcome:
    async def changed() -> tuple[list[str], RegisterEntry]:
        return await change() or [], await _read(call, number)

    (warnings, entry), moved = await made_or_previewed(call, changed, dry_run)
    return RegisterOutcome(entry, warnings, moved)


async def _save(call: Call, number: str, body: EntryChange, expect: Expect) -> RegisterOutcome:
    fields = _typed(body.columns, _SETTABLE) | {"number": number}
    if expect == "existing":
        await _read(call, number)

    async def change() -> list[str]:
        done = await save_aid(
            call.db, fields, expect, at=body.at, from_start=body.from_start, comment=body.comment
        )
        if done.problems:
            raise UserError(history.causes_in_words(done.problems))
        return [f"{column}: {text}" for column, text in done.warnings.items()]

    return await _outcome(call, number.strip(), change, body.dry_run)


async def _entry_id(call: Call) -> int | None:
    states = (await _read(call, call.path["number"])).history
    for state in states:
        if str(state.entry) == call.path["id"]:
            return state.entry or None
    raise NotFound(f"aid {call.path['number']!r} has no entry {call.path['id']!r}")


@operations.add("GET", "/register/{number}")
async def get_register_entry(call: Call) -> RegisterEntry:
    """An aid's entry in the register, with its history and its trail. Retired aids have one too."""
    return await _read(call, call.path["number"])


@operations.add("POST", "/register", role="administrator")
async def add_aid(call: Call, body: NewAid) -> RegisterOutcome:
    """Add an aid."""
    return await _save(call, body.number, EntryChange(body.columns, body.at, dry_run=body.dry_run), "new")


@operations.add("PATCH", "/register/{number}", role="administrator")
async def change_aid(call: Call, body: EntryChange) -> RegisterOutcome:
    """Change some columns of an aid, from a time that is past, present or planned."""
    return await _save(call, call.path["number"], body, "existing")


@operations.add("POST", "/register/{number}/retire", role="administrator")
async def retire_aid(call: Call, body: Retirement) -> RegisterOutcome:
    """Withdraw an aid for good. Its figures stay."""
    change = EntryChange({"retired": True}, body.at, comment=body.comment, dry_run=body.dry_run)
    return await _save(call, call.path["number"], change, "existing")


@operations.add("PATCH", "/register/{number}/history/{id}", role="administrator")
async def correct_register_entry(call: Call, body: EntryCorrection) -> RegisterOutcome:
    """Correct the values or the time of one entry of an aid's history."""
    number, entry, fields = call.path["number"], await _entry_id(call), _typed(body.columns, DATED_COLUMNS)
    return await _outcome(
        call,
        number,
        lambda: history.correct_entry(call.db, number, entry, fields, body.comment, at=body.at),
        body.dry_run,
    )


@operations.add("POST", "/register/{number}/history/{id}/withdraw", role="administrator")
async def withdraw_register_entry(call: Call, body: EntryWithdrawal) -> RegisterOutcome:
    """Remove one entry from an aid's history, as if it had never been made."""
    number, entry = call.path["number"], await _entry_id(call)
    return await _outcome(
        call, number, lambda: history.withdraw_entry(call.db, number, entry, body.comment), body.dry_run
    )
