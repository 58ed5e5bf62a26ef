"""Acknowledging alarms only as the person saw them, so that trouble which has returned since stays new."""

import re
from collections.abc import Iterable, Sequence

from asyncpg import Record

from gbe.notify import alarms
from gbe.store.connection import Connection

_MARK = re.compile(r"([0-9]{1,19}):([0-9]{1,9})(a?)")


def marks(shown: Iterable[Record]) -> str:
    """How each alarm that waits to be acknowledged stands: its id, its occurrences, and `a` if it is active."""
    return " ".join(
        f"{alarm['id']}:{alarm['occurrences']}{'a' * alarm['active']}"
        for alarm in shown
        if not alarm["acknowledged_by"]
    )


async def acknowledge(
    connection: Connection, alarm_ids: Sequence[int], seen: str, comment: str
) -> tuple[list[int], list[Record]]:
    """Returns the ids that were acknowledged, and the alarms that were left. `seen` is what `marks` gave.

    An alarm that has no mark is acknowledged as it stands.
    """
    was = {
        int(alarm_id): (int(occurrences), bool(active))
        for alarm_id, occurrences, active in _MARK.findall(seen)
    }

    def has_returned(alarm: Record) -> bool:
        occurrences, was_active = was[alarm["id"]]
        return bool(alarm["occurrences"] > occurrences or alarm["active"] > was_active)

    query = "select id, number, occurrences, active, acknowledged_at from gbe.alarms where id = any ($1) order by id"
    waiting = {
        alarm["id"] for alarm in await connection.fetch(query, alarm_ids) if not alarm["acknowledged_at"]
    }
    ids = list(alarm_ids)
    left: list[Record] = []
    while True:
        # Acknowledging locks the alarms, so only then can they be judged without the daemon changing them.
        await (attempt := connection.transaction()).start()
        try:
            await alarms.acknowledge(connection, ids, comment)
            judged = await connection.fetch(query, list(waiting.intersection(ids, was)))
        except BaseException:
            await attempt.rollback()
            raise
        if not (returned := list(filter(has_returned, judged))):
            await attempt.commit()
            return ids, left
        await attempt.rollback()
        left += returned
        ids = sorted(set(ids) - {alarm["id"] for alarm in returned})
