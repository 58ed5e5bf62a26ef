import pytest

from simulators.router import SimulatedRouter
from tests.daemon.trial import Trial


@pytest.fixture
async def trial(gbe, new_database):
    trial = Trial(gbe, new_database)
    yield trial
    await trial.end_reporting()


@pytest.fixture
async def router():
    async with SimulatedRouter() as router:
        yield router
