"""Commands that root runs on a machine where GBE is a service. tests/peers tries the same under real systemd."""

import logging
import os
import pwd
import subprocess
from contextlib import asynccontextmanager, closing

import pytest
import structlog

from gbe.runtime import logs
from gbe.store import database
from gbe.store.embedded import EmbeddedServer
from gbe.store.server_account import ServerAccount
from tests.support import needs


@pytest.fixture
def services_folder(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("only root can use another user's folder")
    (folder := tmp_path / "service").mkdir(mode=0o700)
    os.chown(folder, pwd.getpwnam("nobody").pw_uid, pwd.getpwnam("nobody").pw_gid)
    return folder


def owners(folder):
    return {path.owner() for path in (folder, *folder.rglob("*"))}


def test_root_leaves_everything_in_the_services_folder_to_the_service(services_folder):
    def use():
        server = EmbeddedServer(services_folder)
        server.acquire()
        with server.kept():
            assert server.keep_running()
        server.release()

    use()
    assert owners(services_folder) == {"nobody"}

    # Release 0.2.0 gave the cluster away. The next command gives it back.
    ServerAccount.for_this_user().take_over(services_folder / "postgres")
    assert owners(services_folder) == {"nobody", "gbe-postgres"}
    use()
    assert owners(services_folder) == {"nobody"}


def test_a_log_that_root_begins_belongs_to_the_service(services_folder):
    with closing(logs._DailyFile(services_folder)) as handler:
        handler.emit(logging.makeLogRecord({"msg": "Jõgi"}))
    [log] = services_folder.iterdir()
    assert (log.owner(), log.read_text(encoding="utf-8")) == ("nobody", "Jõgi\n")


async def test_a_command_says_when_it_does_not_reach_the_services_database(monkeypatch, tmp_path):
    @asynccontextmanager
    async def not_started(directory):
        yield directory

    async def warnings():
        monkeypatch.setattr(database, "log", log := structlog.testing.CapturingLogger())
        async with database.find_database():
            return [call.args[0] for call in log.calls]

    monkeypatch.setattr(database, "embedded_database", not_started)
    monkeypatch.setattr(database, "_SERVICE_UNIT", unit := tmp_path / "gbe.service")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    for name in ("GBE_DATA_DIR", "GBE_DATABASE_URL"):
        monkeypatch.delenv(name, raising=False)
    assert await warnings() == []
    unit.touch()
    [warning] = await warnings()
    assert f"does not reach the gbe service's database, but your own in {tmp_path}/gbe" in warning
    monkeypatch.setenv("GBE_DATA_DIR", str(tmp_path))
    assert await warnings() == []


def test_the_services_command_has_the_environment_of_its_units(tmp_path):
    unit, script = ((needs.ROOT / "config" / name).read_text() for name in ("gbe.service", "gbe.sh"))
    assert "EnvironmentFile=-/etc/gbe/environment\n" in unit and "ExecStart=/opt/gbe/bin/gbe " in unit
    script = script.replace("/opt/gbe/bin/gbe", "env").replace(
        "/etc/gbe/environment", f"{tmp_path}/environment"
    )

    def environment(**given):
        shown = subprocess.check_output(
            ["/bin/sh", "-c", script], env=given | {"PATH": os.defpath}, text=True
        )
        return sorted(line for line in shown.splitlines() if line.startswith(("GBE_", "PG")))

    own = environment()
    assert f"\nEnvironment={' '.join(own)}\n" in unit
    url = "postgresql://gbe:$(a)`b`@db/gbe?sslmode=require&port=1"
    (tmp_path / "environment").write_text(f'# PGUSER=x\r\n\n GBE_DATABASE_URL={url} \r\nPGPASSWORD="a b"')
    with_file = sorted([*own, f"GBE_DATABASE_URL={url}", "PGPASSWORD=a b"])
    assert environment() == environment(GBE_DATA_DIR="/var/lib/gbe") == with_file
    assert environment(GBE_DATA_DIR="/srv/trial") == ["GBE_DATA_DIR=/srv/trial"]
