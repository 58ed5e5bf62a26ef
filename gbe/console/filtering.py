"""The search box and the group and category menus, which several lists share."""

from gbe.console.visit import Visit
from gbe.store.connection import Connection

# For a query on any view with these columns. It takes the three values of `aid_filter` as $1 to $3.
MATCHES = """
    ($1 = '' or strpos(lower(number || ' ' || name), lower($1)) > 0)
    and ($2 = '' or "group" = $2) and ($3::integer is null or category = $3)
"""
# Puts 9 before 10.
BY_NUMBER = "substring(number from '^[0-9]+')::numeric, number"


def aid_filter(visit: Visit) -> tuple[str, str, int | None]:
    return visit.query["q"].strip(), visit.query["group"], visit.category


async def groups(connection: Connection) -> list[str]:
    query = 'select distinct "group" from gbe_store.subject where "group" is not null order by 1'
    return [name for (name,) in await connection.fetch(query)]
