"""Runs `gbe` in a fork of a process that has imported it already. Imports were half of what a command cost."""

import multiprocessing
import os
import pkgutil
import runpy
import subprocess
import sys
from contextlib import suppress

import gbe.cli.commands

_context = multiprocessing.get_context("forkserver")
_commands = pkgutil.iter_modules(gbe.cli.commands.__path__, "gbe.cli.commands.")
_context.set_forkserver_preload(
    [__name__, "gbe.cli.main", "gbe.console.service", *(command.name for command in _commands)]
)
# What the interpreter and its libraries read before any of GBE runs.
_READ_AT_THE_START = ("LD_PRELOAD", "SSL_CERT_FILE", "TZ", "LANG", "LC_ALL", "PYTHONIOENCODING")


def can_fork(arguments, environment):
    return arguments[0] == "-m" and all(environment.get(n) == os.environ.get(n) for n in _READ_AT_THE_START)


def _become(arguments, environment, folder, streams):
    for number, path in enumerate(streams):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT if number else os.O_RDONLY), number)
    sys.stdin = open(0)  # noqa: SIM115
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.argv = arguments[1:]
    runpy.run_module(arguments[1], run_name="__main__")


class Forked:
    """As much of Popen as the tests use. `streams` are the paths of standard input, output and error."""

    def __init__(self, arguments, environment, folder, streams):
        self._process = _context.Process(target=_become, args=(arguments, environment, folder, streams))
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("gbe", timeout)
        return self.returncode

    def send_signal(self, how):
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, how)

    def terminate(self):
        self._process.terminate()

    def kill(self):
        self._process.kill()
