"""What the database has on record of GBE itself: the daemon's runs, its uptime and its links."""

from datetime import date

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import ROWS_A_PAGE

_PAGE_OF_UPTIME = f"""
    select * from gbe.gbe_uptime where (select gbe.today()) - date - $1 between 0 and {ROWS_A_PAGE - 1}
    order by date desc
"""


async def latest_runs(connection: Connection) -> list[Record]:
    return await connection.fetch("select * from gbe.daemon_runs order by began desc limit 5")


async def uptime_since(connection: Connection, first_day: date) -> list[Record]:
    return await connection.fetch(
        "select * from gbe.gbe_uptime where date >= $1 order by date desc", first_day
    )


async def page_of_uptime(connection: Connection, days_back: int) -> list[Record]:
    return await connection.fetch(_PAGE_OF_UPTIME, days_back)


async def all_uptime(connection: Connection) -> Table:
    return await fetch_table(connection, "select * from gbe.gbe_uptime order by date")


async def links(connection: Connection) -> list[Record]:
    return await connection.fetch("select * from gbe.link_status order by link")


async def links_down(connection: Connection) -> list[Record]:
    return await connection.fetch("select link, since from gbe.link_status where not up order by link")


async def latest_link_changes(connection: Connection) -> list[Record]:
    return await connection.fetch("select * from gbe.link_changes order by at desc, link limit 10")
