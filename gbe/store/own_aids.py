"""An account's own aids: those of its districts and of its owners. sql/topics/console/districts.sql enforces them."""

import json
from collections.abc import Sequence

import asyncpg

from gbe.store.connection import Connection

_WITHOUT_AIDS = """
    select 'district', name from unnest($1::text[]) name
    where not exists (select from gbe.register where district = trim(name))
    union all
    select 'owner', name from unnest($2::text[]) name
    where not exists (select from gbe.register where owner = trim(name))
"""


async def keep_to(connection: Connection, districts: Sequence[str], owners: Sequence[str]) -> None:
    """Until the transaction ends, only these aids can be changed. With no district and no owner, all can."""
    if districts or owners:
        own = json.dumps({"districts": districts, "owners": owners})
        await connection.execute("select set_config('gbe.own_aids', $1, true)", own)


def is_refusal(error: BaseException) -> bool:
    """Whether the database refused a change because it was not to the account's own aids."""
    return (
        isinstance(error, asyncpg.InsufficientPrivilegeError)
        and error.as_dict().get("constraint_name") == "own_aids"
    )


def in_words(districts: Sequence[str], owners: Sequence[str]) -> str:
    return " or ".join([*(f"district {name}" for name in districts), *(f"owner {name}" for name in owners)])


async def doubts_about(connection: Connection, districts: Sequence[str], owners: Sequence[str]) -> list[str]:
    """A sentence for each name that no aid has. It may be a typo, or the aids may be yet to come."""
    rows = await connection.fetch(_WITHOUT_AIDS, districts, owners)
    return [f"No aid has the {column} {name!r} yet: check its spelling." for column, name in rows]
