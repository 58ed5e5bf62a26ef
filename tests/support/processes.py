"""Running the real `gbe` command, and waiting for what it does."""

import asyncio
import inspect
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from tests.support.forked import Forked, can_fork
from tests.support.needs import ROOT


def _own_ports():
    """Below the range that the kernel hands to clients. Holding the first keeps other test processes out."""
    for first in range(10_000, 30_000, 200):
        with suppress(OSError), socket.create_server(("127.0.0.1", first)):
            yield from itertools.cycle(range(first + 1, first + 200))


_ports = _own_ports()


def free_port():
    for port in itertools.islice(_ports, 200):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no free port")


async def eventually(probe, timeout_s=30):
    """The first true result of `probe`, which may be async. The time limit only guards against hanging."""
    deadline = time.monotonic() + timeout_s
    while True:
        result = probe()
        if inspect.isawaitable(result):
            result = await result
        if result:
            return result
        assert time.monotonic() < deadline, f"still {result!r} after {timeout_s} s"
        await asyncio.sleep(0.05)


class Background:
    def __init__(self, process, log_path):
        self.process, self._log_path = process, log_path

    @property
    def output(self):
        return self._log_path.read_text()

    async def says(self, text, times=1, timeout_s=60):
        def said():
            ended = self.process.poll() is not None
            found = self.output.count(text) >= times
            assert found or not ended, f"it ended without saying {text!r}:\n{self.output}"
            return found

        await eventually(said, timeout_s)

    async def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        await eventually(lambda: self.process.poll() is not None)
        return self.process.returncode


class Gbe:
    """The command, bound to one database and one scratch folder.

    On an embedded database it starts as a user's would, and otherwise mostly as a fork.
    """

    def __init__(self, folder, database_url=None):
        self.folder = folder
        self.started = []
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("GBE_")}
        self.environment |= {"PYTHONPATH": str(ROOT), "GBE_DATA_DIR": str(folder / "data")}
        # Hundreds of commands are run, and each would compile the whole program again.
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        # pytest-xdist sets a width of its own, which would change how reports are laid out.
        self.environment.pop("COLUMNS", None)
        if database_url:
            self.environment["GBE_DATABASE_URL"] = database_url

    def write(self, name, text):
        path = self.folder / name
        path.write_text(text, encoding="utf-8")
        return path

    def configure(self, toml):
        self.environment["GBE_CONFIG"] = str(self.write("gbe.toml", toml))

    def _launch(self, arguments, *streams):
        arguments = list(map(str, arguments))
        with open(streams[0]) as stdin, open(streams[1], "a") as stdout, open(streams[2], "a") as stderr:
            if "GBE_DATABASE_URL" in self.environment and can_fork(arguments, self.environment):
                return Forked(arguments, self.environment, self.folder, streams)
            how = {"env": self.environment, "cwd": self.folder, "stdin": stdin, "stdout": stdout}
            return subprocess.Popen([sys.executable, *arguments], stderr=stderr, **how)

    def run(self, *arguments, input=None):
        with tempfile.TemporaryDirectory() as folder:
            given, *said = (Path(folder, name) for name in ("in", "out", "error"))
            given.write_text(input or "")
            process = self._launch(["-m", "gbe", *arguments], given, *said)
            try:
                return subprocess.CompletedProcess(arguments, process.wait(), *map(Path.read_text, said))
            finally:
                process.kill()

    def __call__(self, *arguments, input=None):
        """Standard output of a run that must succeed."""
        result = self.run(*arguments, input=input)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def rows(self, *arguments):
        return json.loads(self(*arguments, "--format", "json"))

    def refusal(self, *arguments, input=None):
        """Standard error of a run that must fail, with a message and no traceback."""
        result = self.run(*arguments, input=input)
        assert result.returncode != 0, result.stdout
        assert "Traceback" not in result.stderr, result.stderr
        return result.stderr

    def start(self, *arguments, launcher=("-m", "gbe")):
        log = self.folder / f"{len(self.started)}.log"
        self.started.append(Background(self._launch([*launcher, *arguments], os.devnull, log, log), log))
        return self.started[-1]

    def end_all(self):
        for background in reversed(self.started):
            background.process.send_signal(signal.SIGCONT)
            background.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                background.process.wait(15)
            background.process.kill()
            background.process.wait()
            print(background.output[-4000:])
