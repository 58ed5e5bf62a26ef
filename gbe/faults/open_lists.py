"""Importing one edition of a list of all the faults that were open at a time.

Every edition is kept. An import works out each aid's faults from all of them, and SQL applies what is new.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, NamedTuple

import msgspec

from gbe.errors import UserError
from gbe.faults.list_history import Cells, Listed, ListedFault, faults_of
from gbe.store.connection import Connection
from gbe.tables.advice import advice
from gbe.tables.cell_text import Locale
from gbe.tables.moments import moment
from gbe.tables.reading import TableContents

UNNAMED = "open faults"

_LONGEST_NAME = 200
# A list's date may be given without its time of day, or in another zone.
_LEEWAY = timedelta(days=1)
_FOREVER = datetime.max.replace(tzinfo=UTC)

_NAMES = "select distinct list from gbe.imports where list is not null and undone_at is null order by 1"
_EDITIONS = """
    select distinct on (e.open_at) e.open_at, e.import_id, e.unread_aids
    from gbe_store.list_edition e join gbe.imports i on i.id = e.import_id
    where e.list in ($1, $2) and i.undone_at is null order by e.open_at, e.import_id desc
"""
# An open fault that a plain import brought from the same publisher ($2) belongs to the list too.
_FAULTS = """
    with fault as (
        select f.*, a.id as listed_aid, a.number,
               case when f.as_imported ? 'listed' then f.as_imported ->> 'list' = $1
                    else f.ended is null and not f.withdrawn and coalesce(
                        f.as_imported ->> 'list' in ($1, $2), f.as_imported ->> 'source' = $2, false) end as belongs
        from gbe_store.fault f
        left join gbe_store.aton named on named.number = f.as_imported ->> 'number'
        join gbe_store.aton a on a.id = coalesce(named.id, f.aton_id)
        where not gbe_store.is_undone(f)
    )
    select id, listed_aid, number, kind, began, ended, external_id, coalesce(as_imported, '{}'), belongs
    from fault
    where (belongs or not coalesce(as_imported ? 'listed', false)) and listed_aid in (
        select listed_aid from fault where belongs and coalesce(ended, 'infinity') >= $3
        union select unnest($4::integer[])
        union select aton_id from gbe_store.listed_row where $5 = any (import_ids))
    order by id
"""
_HAS_ROWS = "select exists (select from gbe_store.listed_row where list = $1)"
_ROWS = "select aton_id, cells, import_ids from gbe_store.listed_row where list = $1 and aton_id = any ($2)"


class OpenList(NamedTuple):
    """Says that a file lists all that was open at a time."""

    at: datetime
    # Empty for the name that the file and its options give.
    name: str = ""
    # Whether it may end an unusual share of the list's faults.
    confirmed: bool = False
    # The name of editions that came before it with no rows, and so could not say which list they were.
    former_name: str | None = None


class ListedRow(NamedTuple):
    """A good row of the edition that is being imported."""

    label: str
    aton_id: int
    number: str
    cells: Cells


class ListEntry(NamedTuple):
    """A fault as all the editions give it, for gbe_store.import_listed_faults."""

    # Empty if this edition lacks it.
    label: str
    fault_id: int | None
    columns: Mapping[str, Any]
    marks: Mapping[str, Any]
    warning: str = ""


class ListChanges(NamedTuple):
    entries: list[ListEntry]
    # How many of the list's faults were open at the edition's time, before this import.
    were_open: int
    notes: list[str]


@dataclass
class _Stored:
    id: int
    aton_id: int
    number: str
    kind: str
    began: datetime
    ended: datetime | None
    external_id: str | None
    # Beside what its file said, it has these marks: `list`, its name; `listed`, which says whether the list
    # "added" it, or found it "imported" or entered "by hand"; `list_ended`, the end that the list last gave it;
    # and `seed`, what a plain import had said of it.
    as_imported: dict[str, Any]
    belongs: bool

    def said(self, column: str) -> datetime | None:
        return datetime.fromisoformat(text) if (text := self.as_imported.get(column)) else None

    def seed(self) -> Listed | None:
        """A fault that was imported plainly counts as listed from its beginning."""
        cells = self.as_imported.get("seed")
        if self.belongs and "listed" not in self.as_imported:
            cells = {column: self.as_imported[column] for column in ("kind", "began")} | {
                "id": self.external_id
            }
        return Listed(datetime.fromisoformat(cells["began"]), cells) if cells else None


def open_list_at(typed: str, zone: tzinfo, name: str = "", confirmed: bool = False) -> OpenList:
    """`typed` is a time as a file may have it."""
    try:
        return OpenList(datetime.fromisoformat(moment(typed.strip(), Locale(zone))), name, confirmed)
    except ValueError as error:
        raise UserError(f"the time of the list: {error}") from None


def default_name(reading: TableContents, own_name: str | None = None) -> str:
    """Two files are of one list if they have the same publisher, name for themselves and choice of rows."""
    chosen = (f"{heading}={'|'.join(sorted(values))}" for heading, values in sorted(reading.how.only.items()))
    return ", ".join(filter(None, [reading.how.set.get("source"), own_name, *chosen]))[:_LONGEST_NAME]


async def with_its_name(connection: Connection, reading: TableContents, edition: OpenList) -> OpenList:
    if asked := " ".join(edition.name.split()):
        if len(asked) > _LONGEST_NAME or not asked.isprintable():
            raise UserError(f"the name of a list may have {_LONGEST_NAME} characters, all printable")
        return edition._replace(name=asked)
    names = sorted(
        {default_name(reading, name) for row in reading.rows if (name := row.cells.get("list_name"))}
    )
    if not names and ("list_name" in reading.how.map or "list_name" in reading.headings):
        # No row is there to say which list it is.
        start, _, end = default_name(reading, "\0").partition("\0")
        stored = await connection.fetch(_NAMES)
        names = [name for (name,) in stored if name.startswith(start) and name.endswith(end)]
    if len(names) > 1:
        how = advice("with --list", on_a_page="as the name of the list")
        raise UserError(
            f"the file may be of several lists: {', '.join(map(repr, names[:10]))}. Give one {how}"
        )
    bare = default_name(reading) or UNNAMED
    if not names:
        return edition._replace(name=bare)
    return edition._replace(
        name=names[0], former_name=None if await connection.fetchval(_HAS_ROWS, bare) else bare
    )


def check_edition(reading: TableContents, at: datetime, now: datetime) -> None:
    if reading.is_one_page:
        raise UserError(
            "the file is one page of several (exceededTransferLimit), so it does not list all that was open. "
            "Join the pages into one file"
        )
    if not datetime(1970, 1, 1, tzinfo=UTC) <= at <= now:
        raise UserError(f"the time of the list, {at}, is {'in the future' if at > now else 'before 1970'}")


def too_late(cells: Cells, at: datetime, zone: tzinfo) -> dict[str, str]:
    """The problem of a row that cannot have been open at the list's time."""
    if (began := Listed(at, cells).time("began")) and began > at + _LEEWAY:
        return {"began": f"{began.astimezone(zone)} is after the time of the list, {at.astimezone(zone)}"}
    return {}


async def changes_by_edition(
    connection: Connection,
    edition: OpenList,
    publisher: str | None,
    rows: Sequence[ListedRow],
    unread_aids: set[int],
) -> ListChanges:
    """`edition` has its name. `unread_aids` have a bad row, so the edition says nothing of what they lack."""
    earlier = {
        at: (number, set(unread))
        for at, number, unread in await connection.fetch(_EDITIONS, edition.name, edition.former_name)
    }
    notes = [f"it is read as the list {edition.name!r}; editions imported before: {len(earlier)}"]
    replaced, _ = earlier.pop(edition.at, (None, None))
    if replaced:
        notes.append(f"it replaces import {replaced}, which listed what was open at the same time")
    in_file = [row.aton_id for row in rows]
    stored: dict[int, list[_Stored]] = defaultdict(list)
    for *columns, as_imported, belongs in await connection.fetch(
        _FAULTS, edition.name, publisher, edition.at, in_file, replaced
    ):
        found = _Stored(*columns, msgspec.json.decode(as_imported), belongs)  # type: ignore[call-arg]
        stored[found.aton_id].append(found)

    numbers = {row.aton_id: row.number for row in rows} | {aid: of[0].number for aid, of in stored.items()}
    times = {import_id: at for at, (import_id, _) in earlier.items()}
    listed: dict[int, list[Listed]] = defaultdict(list)
    for aid, encoded, import_ids in await connection.fetch(_ROWS, edition.name, list(numbers)):
        cells = msgspec.json.decode(encoded)
        listed[aid] += (Listed(times[one], cells) for one in import_ids if one in times)
    labels = {id(row.cells): row.label for row in rows}
    for row in rows:
        listed[row.aton_id].append(Listed(edition.at, row.cells))

    unread_at = sorted([(edition.at, unread_aids), *((at, unread) for at, (_, unread) in earlier.items())])
    entries = []
    for aid, number in numbers.items():
        seeds = [seed for fault in stored[aid] if (seed := fault.seed())]
        faults = faults_of([*seeds, *listed[aid]], [at for at, unread in unread_at if aid not in unread])
        for fault, own in _paired(faults, stored[aid]):
            if fault:
                label = next((labels[key] for one in fault.listings if (key := id(one.cells)) in labels), "")
                entries.append(_entry(edition.name, number, label, fault, own))
            elif own and own.as_imported.get("listed") == "added":
                entries.append(_dropped(own))
    were_open = sum(
        fault.belongs and fault.began <= edition.at < (fault.ended or _FOREVER)
        for faults in stored.values()
        for fault in faults
    )
    return ListChanges(entries, were_open, notes)


def _paired(
    faults: Sequence[ListedFault], stored: Sequence[_Stored]
) -> Iterator[tuple[ListedFault | None, _Stored | None]]:
    """Each fault with the stored one that it is, the surest pairs first, and then what is left of both."""
    pairs = []
    for place, fault in enumerate(faults):
        cells = fault.listings[-1].cells
        for own in stored:
            began = own.said("began") or own.began
            same_id = own.external_id is not None and own.external_id == cells.get("id")
            overlap = began <= (fault.ended or _FOREVER) and fault.began < (own.said("ended") or _FOREVER)
            is_same = began == fault.began or (overlap and (own.belongs or same_id))
            if is_same and own.as_imported.get("kind", own.kind) == cells["kind"]:
                pairs.append((not own.belongs, abs(began - fault.began), not same_id, place, own.id, own))
    partners: dict[int, _Stored] = {}
    taken = set()
    for *_, place, fault_id, own in sorted(pairs, key=lambda pair: pair[:-1]):
        if place not in partners and fault_id not in taken:
            partners[place] = own
            taken.add(fault_id)
    yield from ((fault, partners.get(place)) for place, fault in enumerate(faults))
    yield from ((None, own) for own in stored if own.id not in taken)


def _entry(name: str, number: str, label: str, fault: ListedFault, own: _Stored | None) -> ListEntry:
    last = fault.listings[-1]
    ended = fault.ended and fault.ended.isoformat()
    columns = {**last.cells, "number": number, "began": fault.began.isoformat(), "ended": ended}
    if fault.is_a_change:
        columns.pop("last_seen_working", None)
    if (reported := last.time("reported")) and reported < fault.began:
        columns["reported"] = columns["began"]
    if columns.get("id") is None:
        columns.pop("id", None)
    marks: dict[str, Any] = {"list": name, "listed": "added", "list_ended": ended}
    if own is None:
        return ListEntry(label, None, columns, marks)

    marks["listed"], warning = own.as_imported.get("listed", "imported" if own.as_imported else "by hand"), ""
    if seed := own.seed():
        marks["seed"] = seed.cells
    # A person or a log knows the time of a repair better than a list does.
    by_hand = marks["listed"] == "by hand"
    if (by_hand or own.ended != own.said("list_ended")) and not last.time("ended"):
        del marks["list_ended"]
        columns["ended"] = own.as_imported.get("ended")
        if "ended" not in own.as_imported:
            del columns["ended"]
        if own.ended and label and own.ended < last.at:
            warning = f"fault {own.id} was ended before the time of this list, and stays so"
        elif by_hand and fault.ended and not own.ended:
            warning = "the list no longer has it, but it was entered by hand, and stays open until you end it"
    return ListEntry(label, own.id, columns, marks, warning)


def _dropped(own: _Stored) -> ListEntry:
    """For a fault that only a replaced edition had."""
    columns = {column: own.as_imported[column] for column in ("kind", "began")}
    return ListEntry("", own.id, columns | {"number": own.number, "withdrawn": "yes"}, {"undone": True})
