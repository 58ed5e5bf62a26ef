"""GBE beside the real programs that it is used with, set up by the manual's own steps: `make test-peers`.

These tests take many minutes, so neither `make test` nor CI runs them. Run them as root on Debian 12, with:

    apt-get install --no-install-recommends debootstrap systemd-container buildah iproute2 nagios4-core \\
        monitoring-plugins-basic icinga2-bin icinga2-common prometheus libreoffice-calc gpsd gpsd-clients \\
        nginx-light gdal-bin chromium

A test skips if its program is missing. Each peer gets settings and loopback ports of its own, and systemd runs in a
container. The first run builds a small Debian system and downloads wheels. Both are kept in ~/.cache/gbe-peers.
"""

import os
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.peers import debian
from tests.support import needs
from tests.support.processes import Background


@pytest.fixture
def start(tmp_path):
    """Starts a program in the background. It ends with the test, and so do its children."""
    started = []

    def start(*command, **how):
        log = tmp_path / f"{Path(command[0]).name}-{len(started)}.log"
        with log.open("w") as output:
            how |= {
                "stdin": subprocess.DEVNULL,
                "stdout": output,
                "stderr": output,
                "start_new_session": True,
            }
            started.append(Background(subprocess.Popen(list(map(str, command)), **how), log))
        return started[-1]

    yield start
    for peer in reversed(started):
        peer.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            peer.process.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(peer.process.pid, signal.SIGKILL)
        peer.process.wait()
        print(peer.output[-1500:])


@pytest.fixture
def debian_system(tmp_path):
    if os.geteuid() != 0:
        needs.missing("root's right to run a container")
    yield debian.copy_system(tmp_path / "debian")
    shutil.rmtree(tmp_path / "debian")
