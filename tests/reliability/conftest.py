import pytest

from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from tests.support.wire import captured, status


@pytest.fixture
def record(database, tmp_path):
    """Takes reports through the real accounting. Each is (serial, time, flashers, position[, arrival])."""

    async def record(reports):
        sessions = sorted(
            (arrival[0] if arrival else at, serial, status(flashers, position, at))
            for serial, at, flashers, position, *arrival in reports
        )
        path = tmp_path / "capture.nmea"
        path.write_text("".join(captured(*session) for session in sessions))
        async with database.connection() as connection:
            summary = await replay(connection, [path], None, False, lambda *_: None)
        assert summary.stored == len(sessions)
        await recompute(database)

    return record
