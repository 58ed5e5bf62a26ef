"""A file as an edition of the register: the aids that it lacks, and its place among the later editions."""

import json
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

import msgspec

from gbe.errors import UserError
from gbe.store.connection import Connection
from gbe.store.listing import BY_NUMBER
from gbe.tables.advice import advice
from gbe.tables.plan import first_of

_MOST_NAMED_UNASKED = 20
_IN_BEING = f"""
    select a.number from gbe_store.aton_now a,
         lateral (select coalesce($1, clock_timestamp())) as t (moment),
         lateral (select * from gbe_store.aton_history h
                  where h.aton_id = a.id and h.valid_from <= moment order by h.valid_from desc limit 1) h
    where not h.retired and coalesce(coalesce(a.established_at, gbe.day_start(a.established)) <= moment, true)
      and ($2::text is null or h.district = $2) and ($3::text is null or h."group" = $3)
    order by {BY_NUMBER}
"""
_GONE = """
    select gbe_store.gone_by_edition($1, number, district, "group")
    from unnest($2::text[], $3::text[], $4::text[]) with ordinality as aid (number, district, "group", place)
    order by place
"""
_FOLLOW = """
    select (select min(value) from jsonb_each_text(problems))
    from gbe.enter_aids($1, at => $2, comment => $3, skip_bad => true) order by place
"""


class Whole(NamedTuple):
    """Says that a file lists every aid of the register, or every aid of a district or a group."""

    district: str | None = None
    group: str | None = None
    retire_missing: bool = False

    def __str__(self) -> str:
        parts = [f"{name} {value!r}" for name in ("group", "district") if (value := getattr(self, name))]
        return " in ".join(parts) or "the register"


class Missing(NamedTuple):
    """The aids that a file lacks, and what to tell the user about them."""

    numbers: list[str]
    notes: list[str]


async def missing_aids(
    connection: Connection, listed: Collection[str | None], whole: Whole | None, at: datetime | None
) -> Missing:
    """`listed` has the number of each row, and None for one whose number could not be read."""
    scope = whole or Whole()
    expected = [number for (number,) in await connection.fetch(_IN_BEING, at, scope.district, scope.group)]
    lacking = [number for number in expected if number not in listed]
    if whole is None:
        return Missing([], _unasked_note(lacking, len(expected)))
    if not expected:
        return Missing([], [f"{whole} had no aids before this file"])
    if not lacking:
        return Missing([], [f"the file lacks no aid of {whole}"])
    if whole.retire_missing and (None in listed or "" in listed):
        raise UserError("no aid can be retired as missing while a row has no number that can be read")
    if whole.retire_missing and len(lacking) == len(expected):
        raise UserError(
            f"the file has none of the {len(expected)} aids of {whole}, so it is not taken for an edition of it"
        )
    how = advice("add --retire-missing", on_a_page="choose to retire them")
    fate = "They are retired" if whole.retire_missing else f"They stay as they are unless you {how}"
    note = (
        f"the file lacks {len(lacking)} of the {len(expected)} aids of {whole}. {fate}: {', '.join(lacking)}"
    )
    return Missing(lacking if whole.retire_missing else [], [note])


async def record_edition(
    connection: Connection, listed: Collection[str | None], whole: Whole | None, at: datetime
) -> None:
    """Once its rows are stored."""
    scope = whole or Whole()
    query = "select gbe_store.record_edition($1, $2, $3, $4, $5)"
    await connection.execute(query, at, list(listed), scope.retire_missing, scope.district, scope.group)


async def later_editions(connection: Connection, at: datetime) -> list[datetime]:
    times: list[datetime] = await connection.fetchval("select gbe_store.editions_after($1)", at)
    return times


async def with_known_ends(
    connection: Connection, entries: list[msgspec.Raw], at: datetime
) -> list[msgspec.Raw]:
    """Gives each new aid with a serial or an MMSI the retirement that a later edition implies.

    It cannot wait for `follow_later_editions`, since the aid that replaced it may have the same one.
    """
    decoded = [msgspec.json.decode(entry) for entry in entries]
    fitted = [
        columns
        for columns in decoded
        if (columns.get("serial") or columns.get("mmsi"))
        and not columns.get("retired_since")
        and columns.get("retired") in (None, "false")
    ]
    keys = ([columns.get(name) for columns in fitted] for name in ("number", "district", "group"))
    for columns, (gone,) in zip(fitted, await connection.fetch(_GONE, at, *keys), strict=True):
        if gone:
            columns.pop("retired", None)
            columns["retired_since"] = gone.isoformat()
    return [msgspec.Raw(msgspec.json.encode(columns)) for columns in decoded]


async def follow_later_editions(
    connection: Connection, times: list[datetime], listed: Collection[str | None], retired: list[str]
) -> list[str]:
    """Does what the later editions would have done, had this one come before them. Returns what to tell the user.

    This one's rows are stored already. `retired` are the aids that it retired.
    """
    notes = []
    for at in times:
        query = "select number, retired from gbe_store.at_odds_with_editions($1, $2, $3)"
        entries = [dict(row) for row in await connection.fetch(query, at, list(listed), retired)]
        if not entries:
            continue
        edition = (
            f"the later edition of {await connection.fetchval('select gbe_store.time_in_words($1)', at)}"
        )
        results = await connection.fetch(_FOLLOW, json.dumps(entries), at, f"As in {edition}")
        done: dict[bool, list[str]] = {True: [], False: []}
        for entry, (problem,) in zip(entries, results, strict=True):
            if problem:
                notes.append(f"aid {entry['number']} cannot be made to agree with {edition}: {problem}")
            else:
                done[entry["retired"]].append(entry["number"])
        if done[True]:
            notes.append(f"{edition} lacks these aids, so they are retired then: {', '.join(done[True])}")
        if done[False]:
            notes.append(f"{edition} lists these aids, so they are back then: {', '.join(done[False])}")
    return notes


def _unasked_note(lacking: list[str], expected: int) -> list[str]:
    """A file that has most of the register is probably meant as all of it."""
    if not 0 < len(lacking) < expected / 2:
        return []
    how = advice("add --whole", on_a_page="say that the file is the whole register")
    named = ", ".join(first_of(lacking, _MOST_NAMED_UNASKED))
    return [
        f"the file lacks {len(lacking)} of the {expected} aids of the register, which stay as they are: {named}. "
        f"To have them all named, or retired, {how}"
    ]
