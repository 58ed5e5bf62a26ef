"""Each test gets its own database, cloned from a template on a real PostgreSQL server."""

import asyncio
import itertools
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from gbe.store.database import Database
from gbe.store.embedded import EmbeddedServer
from tests.support.cluster import Cluster
from tests.support.processes import Gbe

# So that a failed audit shows which figure differs.
pytest.register_assert_rewrite("tests.daemon.trial", "tests.model")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_serial = itertools.count()


async def _administer(server, *statements):
    async with Database(server.url()).connection() as connection:
        for statement in statements:
            await connection.execute(statement)


def _run(coroutine):
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        runner.run(coroutine)


@pytest.fixture(scope="session")
def server_folder():
    """In memory where there is room, because cloning a database on disk takes several times as long."""
    memory = Path("/dev/shm")
    has_room = memory.is_dir() and shutil.disk_usage(memory).free > 4 * 2**30
    with tempfile.TemporaryDirectory(prefix="gbe-test-", dir=memory if has_room else None) as folder:
        yield Path(folder)


@pytest.fixture(scope="session")
def postgres(server_folder):
    server = EmbeddedServer(server_folder)
    server.acquire()
    try:
        # These tests kill GBE, never the machine, so nothing needs to reach the disk.
        setup = [f"alter system set {name} = off" for name in ("fsync", "full_page_writes")]
        _run(_administer(server, *setup, "select pg_reload_conf()", "create database prepared"))
        _run(Database(server.url("prepared")).prepare())
        yield server
    finally:
        server.release()


@pytest.fixture
def new_database(postgres):
    """Makes databases: set up by default, or empty with `template="template0"`."""
    names = []

    async def make(template="prepared"):
        names.append(f"test_{next(_serial)}")
        await _administer(postgres, f"create database {names[-1]} template {template} strategy file_copy")
        return Database(postgres.url(names[-1]))

    yield make
    _run(_administer(postgres, *(f"drop database {name} with (force)" for name in names)))


@pytest.fixture
async def database(new_database):
    return await new_database()


@pytest.fixture
async def db(database):
    async with database.connection() as connection:
        yield connection


@pytest.fixture
async def connect_as(database, db):
    """Connects as a login that holds one role, such as "gbe_reader". Its name is the role's plus "_login"."""
    connections = []

    async def connect(role):
        if not await db.fetchval("select to_regrole($1)", f"{role}_login"):
            await db.execute(f"create role {role}_login login in role {role}")
        connections.append(await database.connect(user=f"{role}_login"))
        return connections[-1]

    yield connect
    for connection in connections:
        await connection.close()


@pytest.fixture
def gbe(tmp_path, database):
    command = Gbe(tmp_path, database.url)
    yield command
    command.end_all()


@pytest.fixture
def embedded_gbe(tmp_path):
    """The command with no GBE_DATABASE_URL, so that it runs an embedded server of its own."""
    command = Gbe(tmp_path)
    yield command
    command.end_all()


@pytest.fixture
def new_cluster(tmp_path):
    clusters = []

    def make(programs=None, copy_of=None):
        clusters.append(Cluster(tmp_path / f"cluster{len(clusters)}.log", programs))
        return clusters[-1].create(copy_of)

    yield make
    for cluster in clusters:
        cluster.remove()
