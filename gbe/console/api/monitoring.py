"""Whether an answer about the present can be relied on."""

from datetime import datetime
from typing import Annotated, Literal, Self

from msgspec import Struct

from gbe.console.api.operation import Call, Operations, means
from gbe.console.frame.situation import Situation
from gbe.store.connection import Connection

operations = Operations()

MonitoringState = Annotated[
    Literal["live", "lost", "not_used"],
    means(
        "live: a daemon has had a heartbeat in the last 15 s. lost: none has, so states are stale and no alarm "
        "is raised. not_used: this installation keeps only a fault log."
    ),
]


class Monitoring(Struct):
    """Whether the aids are being watched."""

    state: MonitoringState
    as_of: Annotated[datetime, means("The database's time.")]
    daemon_last_seen: datetime | None

    @classmethod
    async def read(cls, connection: Connection) -> Self:
        situation = await Situation.read(connection)
        if situation.daemon_runs:
            return cls("live", situation.now, situation.daemon_seen)
        return cls(
            "lost" if situation.monitoring_is_lost else "not_used", situation.now, situation.daemon_seen
        )


@operations.add("GET", "/monitoring")
async def get_monitoring(call: Call) -> Monitoring:
    """Whether the aids are being watched."""
    return await Monitoring.read(call.db)
