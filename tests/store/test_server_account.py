import time
from concurrent.futures import ThreadPoolExecutor

from gbe.store import server_account


def test_commands_that_start_together_add_the_system_user_once(monkeypatch, tmp_path):
    users = {}

    def useradd(command, **_):
        time.sleep(0.1)
        users[command[-1]] = object()

    monkeypatch.setattr(server_account, "_ADDING_THE_USER", tmp_path / "lock")
    monkeypatch.setattr(server_account.pwd, "getpwnam", users.__getitem__)
    monkeypatch.setattr(server_account.subprocess, "run", useradd)
    with ThreadPoolExecutor(4) as pool:
        found = set(pool.map(lambda _: server_account._system_user(), range(4)))
    assert found == {users["gbe-postgres"]}
