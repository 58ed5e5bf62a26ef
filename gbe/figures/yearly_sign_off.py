"""Signing a year off, and comparing the signed figures with today's. SQL holds the rules, in sql/topics/sign_off."""

import json
from collections.abc import Iterable, Mapping
from datetime import tzinfo
from typing import Any, NamedTuple, cast

from asyncpg import Record

from gbe.errors import UserError
from gbe.figures.functions import FUNCTIONS
from gbe.figures.layout import percent
from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import BY_NUMBER

CONCERNS = {
    "not counted": "Telemetry that is not counted",
    "day to review": "Days marked for review",
    "open fault": "Faults that have been open for months",
    "no figure": "Aids with no figure",
}

_PARTS_OF_OVERALL = ("light", "location", "daymark")
_SIGNATURES = """
    select id, year, state, signed_at, signed_by, comment, withdrawn_at, withdrawn_by, withdrawal_comment
    from gbe.sign_offs where $1::integer is null or year = $1 order by year desc, id desc
"""
_SIGNED_AND_TODAY = f"""
    select * from gbe.signed_and_today($1)
    order by array_position('{{fleet,category,group}}', kind), period desc, {BY_NUMBER}, name,
             array_position($2::text[], function)
"""


class Preview(NamedTuple):
    """What to know before signing a year."""

    # Why it cannot be signed now. None if it can.
    obstacle: str | None
    in_force: Record | None
    concerns: list[Record]
    # Given to `sign`, it makes sure that nothing has changed since this was read.
    fingerprint: str


class Comparison(NamedTuple):
    """A signature, and what has become of its figures."""

    # A row of gbe.sign_offs.
    signature: Record
    # The rows of gbe.signed_and_today, totals first.
    figures: list[Record]
    # The rows of gbe.changes_since_sign_off, oldest first.
    changes: list[Record]

    @property
    def concerns(self) -> list[dict[str, Any]]:
        """Those that the signer was shown."""
        return list(json.loads(self.signature["concerns"]))

    @property
    def moved(self) -> list[Record]:
        return [row for row in self.figures if row["moved"]]

    @property
    def worth_showing(self) -> list[Record]:
        """The overall figures of the fleet and the categories, and others that have moved.

        A function that is part of the overall figure is left out if that has moved with it.
        """
        moved = {_subject(row) for row in self.moved if row["function"] == "overall"}
        return [
            row
            for row in self.figures
            if (row["kind"] in ("fleet", "category") and row["function"] == "overall")
            or (row["moved"] and not (row["function"] in _PARTS_OF_OVERALL and _subject(row) in moved))
        ]

    @property
    def unexplained(self) -> list[str]:
        """The aids whose figures have moved, although no listed change concerns them."""
        if any(change["kind"] in ("rule", "upgrade") for change in self.changes):
            return []
        changed = {number for change in self.changes for number in change["numbers"]}
        moved = dict.fromkeys(row["number"] for row in self.moved if row["kind"] == "aid")
        return [number for number in moved if number not in changed]

    def summary(self, zone: tzinfo) -> list[str]:
        """Sentences on who signed, under which rules, and whether the figures still stand."""
        signature, rules = self.signature, json.loads(self.signature["rules"])
        targets = ", ".join(f"{percent(target)}%" for _, target in sorted(rules["targets"].items()))
        remark = f": {' '.join(signature['comment'].split())}" if signature["comment"].strip() else "."
        moved, changes = len({row["number"] for row in self.moved if row["kind"] == "aid"}), len(self.changes)
        sentences = [
            f"{signature['year']} was signed by {signature['signed_by']} on "
            f"{signature['signed_at'].astimezone(zone):%Y-%m-%d at %H:%M}, as signature {signature['id']}{remark}",
            f"Discontinued time {'counted as down' if rules['discontinued-time'] == 'down' else 'was left out'}, "
            f"the targets were {targets}, days began in {rules['time_zone']}, and GBE was {rules['release']}.",
            f"Changes since then that bear on the signed days: {changes:,}. Aids whose figures have moved: {moved:,}.",
        ]
        if unexplained := self.unexplained:
            more = f" and {len(unexplained) - 10:,} more" if len(unexplained) > 10 else ""
            sentences.append(
                f"No listed change explains the move of {', '.join(unexplained[:10])}{more}. Their days were "
                "recomputed for another reason, such as a mended clock or a recording of other aids."
            )
        return sentences


def _subject(row: Record) -> tuple[str, str, str]:
    return row["period"], row["kind"], row["number"] or row["name"]


def title_of(row: Mapping[str, Any] | Record) -> str:
    """What a row of gbe.signed_and_today is the figure of, such as "Category 1, three years"."""
    totals = {"fleet": "All aids", "category": row["name"].capitalize(), "group": f"Group {row['name']}"}
    parts = [totals.get(row["kind"]) or " ".join(dict.fromkeys((row["number"], row["name"])))]
    if row["function"] != "overall":
        parts.append(FUNCTIONS.get(row["function"], row["function"]))
    return ", ".join(parts + ["three years"] * (row["period"] == "3-year"))


def by_concern(concerns: Iterable[Any]) -> dict[str, list[Any]]:
    """Under the headings of CONCERNS."""
    grouped: dict[str, list[Any]] = {}
    for row in concerns:
        grouped.setdefault(CONCERNS[row["concern"]], []).append(row)
    return grouped


async def signatures(connection: Connection, year: int | None = None) -> Table:
    """The latest first."""
    return await fetch_table(connection, _SIGNATURES, year)


async def find_signature(connection: Connection, signature_id: int) -> Record | None:
    return await connection.fetchrow("select * from gbe.sign_offs where id = $1", signature_id)


async def in_force(connection: Connection, year: int) -> Record | None:
    return await connection.fetchrow(
        "select * from gbe.sign_offs where year = $1 and state = 'in force'", year
    )


async def required_in_force(connection: Connection, year: int) -> Record:
    if (signature := await in_force(connection, year)) is None:
        raise UserError(f"{year} is not signed off")
    return signature


async def preview(connection: Connection, year: int) -> Preview:
    """Call it within one snapshot, so that the fingerprint is that of the concerns."""
    signature = await in_force(connection, year)
    if obstacle := await connection.fetchval("select gbe_store.why_not_signable($1)", year):
        return Preview(obstacle, signature, [], "")
    concerns = await connection.fetch("select * from gbe.sign_off_concerns($1)", year)
    fingerprint = await connection.fetchval("select gbe.sign_off_fingerprint($1)", year)
    return Preview(None, signature, concerns, fingerprint)


async def sign(
    connection: Connection,
    year: int,
    comment: str = "",
    *,
    replaces: int | None = None,
    fingerprint: str | None = None,
) -> int:
    """Returns the signature's id. `replaces` is the id of the signature in force, if the year has one."""
    query = "select gbe.sign_off($1, $2, $3, $4)"
    signature_id: int = await connection.fetchval(query, year, comment, replaces, fingerprint)
    return signature_id


async def withdraw(connection: Connection, signature_id: int, comment: str) -> None:
    await connection.execute("select gbe.withdraw_sign_off($1, $2)", signature_id, comment)


async def signed_and_today(connection: Connection, signature_id: int) -> Table:
    return await fetch_table(connection, _SIGNED_AND_TODAY, signature_id, ["overall", *FUNCTIONS])


async def changes_since(connection: Connection, signature_id: int) -> Table:
    return await fetch_table(connection, "select * from gbe.changes_since_sign_off($1)", signature_id)


async def compare(connection: Connection, signature: Record) -> Comparison:
    figures = await signed_and_today(connection, signature["id"])
    changes = await changes_since(connection, signature["id"])
    return Comparison(signature, cast(list[Record], figures.rows), cast(list[Record], changes.rows))


async def compare_year(connection: Connection, year: int) -> Comparison | None:
    """None if the year has no signature in force."""
    signature = await in_force(connection, year)
    return None if signature is None else await compare(connection, signature)
