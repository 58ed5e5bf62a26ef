"""Where synthetic AIS messages were lost on their way to the air, from a given day until today."""

from datetime import date

from asyncpg import Record

from gbe.store.connection import Connection

_LOSSES = "select * from gbe.ais_losses($1, gbe.today()) order by date desc nulls first"
_LOSING_AIDS = """
    select number, name, lost.* from gbe.register join (
        select number as aid, sum(composed - sent) as unsent, sum(nacked) as nacked,
               sum(timed_out) as timed_out
        from gbe.ais_chain where date >= $1 and composed - sent + nacked + timed_out > 0 group by number
        order by sum(composed - sent + nacked + timed_out) desc, number limit 10
    ) lost on aid = number
    order by unsent + nacked + timed_out desc, number
"""


async def losses_by_day(connection: Connection, first_day: date) -> list[Record]:
    """The messages lost on each day, the latest first. Before them comes their total, which has no date."""
    return await connection.fetch(_LOSSES, first_day)


async def losing_aids(connection: Connection, first_day: date) -> list[Record]:
    """The ten aids that lost the most messages."""
    return await connection.fetch(_LOSING_AIDS, first_day)
