"""Booting a copy of the Debian system, with a systemd and a network of its own."""

import json
import os
import shlex
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import psutil

from tests.peers.debian import run
from tests.support import needs
from tests.support.processes import eventually

_ROOTS_ENVIRONMENT = ["HOME=/root", "LANG=C.UTF-8", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"]
_OPTIONS = "--boot --register=no --keep-unit --private-network --link-journal=no --console=read-only"


class Machine:
    def __init__(self, root, init_pid):
        self.root, self._init_pid = root, init_pid

    def run(self, script, folder=".", **how):
        """Runs shell commands as its root. The first that fails ends them."""
        enter = ["nsenter", "--target", self._init_pid, "--all", "env", "-i", *_ROOTS_ENVIRONMENT]
        return run(*enter, "sh", "-ec", f"cd /root/{folder}\n{script}", **how)

    def __call__(self, script, **how):
        return self.run(script, **how).stdout.strip()

    def rows(self, query, gbe="gbe"):
        return json.loads(self(f"{gbe} sql {shlex.quote(query)} --format json"))

    async def until(self, script):
        await eventually(
            lambda: self.run(f"{script} || {{ sleep 1; false; }}", check=False).returncode == 0, 300
        )


def _cgroups_of_nspawn():
    """With --keep-unit, systemd-nspawn makes these below our own cgroup, and leaves them behind."""
    own = {line.split(":", 2)[2].lstrip("/") for line in Path("/proc/self/cgroup").read_text().splitlines()}
    hierarchies = [Path("/sys/fs/cgroup", name) for name in ("", "unified", "systemd")]
    places = [top / path / name for top in hierarchies for path in own for name in ("payload", "supervisor")]
    return {place for place in places if place.exists()}


def _init_below(nspawn):
    assert nspawn.process.poll() is None, nspawn.output
    for child in psutil.Process(nspawn.process.pid).children():
        with suppress(psutil.NoSuchProcess):
            if child.name() == "systemd":
                return child.pid


@asynccontextmanager
async def booted(root, start):
    for timer in ("apt-daily.timer", "apt-daily-upgrade.timer"):
        (root / "etc/systemd/system" / timer).symlink_to(os.devnull)
    before, machine = _cgroups_of_nspawn(), None
    nspawn = start(needs.program("systemd-nspawn"), f"--directory={root}", *_OPTIONS.split())
    try:
        machine = Machine(root, await eventually(lambda: _init_below(nspawn), 120))
        await machine.until("systemctl is-active multi-user.target")
        yield machine
    finally:
        if machine:
            print(machine("journalctl --no-pager --lines=60 --unit='gbe*'", check=False))
        nspawn.process.terminate()  # which shuts the system down in order
        nspawn.process.wait(300)
        for cgroup in _cgroups_of_nspawn() - before:
            for folder, _, _ in os.walk(cgroup, topdown=False):
                os.rmdir(folder)
