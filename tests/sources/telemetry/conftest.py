import pytest

from tests.sources.telemetry.rig import Centre, Mosquitto


@pytest.fixture
async def centre(database, tmp_path):
    """Starts daemons, given their settings."""
    started = []

    async def start(toml, standby=False):
        started.append(centre := Centre(database, tmp_path, toml))
        daemon = centre.daemon
        await centre.until(lambda: daemon.vitals.role == "standby" if standby else daemon.intake.storing)
        return centre

    yield start
    for centre in reversed(started):
        await centre.stop()


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path)
    yield broker
    broker.stop()
