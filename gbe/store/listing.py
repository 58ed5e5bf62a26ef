"""What the queries that list aids share: the search, the order of numbers, and the length of a page."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from gbe.errors import UserError
from gbe.store.connection import Connection

ROWS_A_PAGE = 50


def looked_after_by(district: str, owner: str, number: str = "number") -> str:
    """The condition that an aid is in a district and has an owner. All three are SQL, and '' matches every aid."""
    return f"""({district} = '' and {owner} = '' or {number} in (
        select r.number from gbe.register r where {district} in ('', r.district) and {owner} in ('', r.owner)))"""


# For a query on any view with the columns number, name, group and category. It takes `*search` as $1 to $3.
MATCHES = f"""
    ($1 = '' or strpos(lower(number || ' ' || name), lower($1)) > 0)
    and ($2::text[])[1] in ('', "group") and {looked_after_by("$2[2]", "$2[3]")}
    and ($3::integer is null or category = $3)
"""
# Begins an order: the aids of the account's own districts and owners come first. An unlimited account owns them all.
OWN_FIRST = """(select gbe_store.is_own(null, null))
    or number in (select r.number from gbe_store.subject r where gbe_store.is_own(r.district, r.owner)) desc"""
# Puts 9 before 10.
BY_NUMBER = "substring(number from '^[0-9]+')::numeric, number"

_NAMES = """
    with used as materialized (select distinct "group", district, owner from gbe_store.subject)
    select array(select distinct "group" from used where "group" is not null order by 1),
           array(select distinct district from used where district is not null order by 1),
           array(select distinct owner from used where owner is not null order by 1)
"""


@dataclass(frozen=True)
class Search:
    """What is empty matches every aid."""

    # A part of the number or the name.
    text: str = ""
    group: str = ""
    category: int | None = None
    district: str = ""
    owner: str = ""

    def __iter__(self) -> Iterator[object]:
        """The three arguments of MATCHES. The names share one, so that a query's own always begin at $4."""
        return iter((self.text, [self.group, self.district, self.owner], self.category))


class Groups(list[str]):
    """The names of the groups, for a page's menus, and beside them those of the districts and the owners."""

    def __init__(self, names: Iterable[str], districts: list[str], owners: list[str]) -> None:
        super().__init__(names)
        self.districts = districts
        self.owners = owners


async def groups(connection: Connection) -> Groups:
    [(names, districts, owners)] = await connection.fetch(_NAMES)
    return Groups(names, districts, owners)


async def check_number(connection: Connection, number: str | None) -> None:
    """A mistyped number must not pass for an aid that has no rows. None stands for all aids."""
    if number is not None:
        await connection.execute("select gbe_store.aton_id($1)", number)


async def check_district_and_owner(connection: Connection, district: str | None, owner: str | None) -> None:
    """Refuses a name that no aid has ever had, which would otherwise look like one with nothing to show."""
    for column, name in (("district", district), ("owner", owner)):
        known = f"select true from gbe.register_history where {column} = $1 limit 1"
        if name and not await connection.fetchval(known, name):
            raise UserError(f"there is no {column} named {name!r}")


async def numbers_looked_after(connection: Connection, district: str, owner: str) -> list[str] | None:
    """The aids of a district and an owner. If both are empty it is None, which stands for all aids."""
    if not district and not owner:
        return None
    query = f"select number from gbe.register where {looked_after_by('$1', '$2')}"
    return [number for (number,) in await connection.fetch(query, district, owner)]
