"""Follows a how-to page as its reader would, so that the page cannot drift from the product.

A `csv`, `toml` or `json` block is saved under the last file name in the sentence before it. Each command of an `sh`
or `console` block must succeed. The lines below a `console` command must be among those that it prints, in that
order. Spacing is ignored, and `...` stands for any text.
"""

import asyncio
import re
import shlex
import subprocess

from tests.support.needs import ROOT, program
from tests.support.processes import eventually, free_port

PASSWORD = "the reader's own password"
# The default ports, for which each reader has free ones.
PORTS = {"controllers": 7520, "health": 7522, "console": 7523, "telemetry": 7524}
STARTED = {"serve": '"serving"', "console": "listening"}


def blocks(page):
    """Each fenced block as its language, its text, and the paragraph before it."""
    for found in re.finditer(r"^```(\w+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        yield *found.groups(), page[: found.start()].rstrip().rpartition("\n\n")[2]


def commands(language, text):
    """Each command of a block as its words, and the lines that it is shown to print."""
    text = text.replace("\\\n", " ")
    parts = re.split(r"^\$ ", text, flags=re.MULTILINE)[1:] if language == "console" else text.splitlines()
    for part in parts:
        command, *shown = part.splitlines()
        yield shlex.split(command, comments=True), shown


def is_among(shown, printed):
    lines = (" ".join(line.split()) for line in printed.splitlines())
    patterns = (".*".join(re.escape(" ".join(part.split())) for part in line.split("...")) for line in shown)
    return all(any(re.fullmatch(pattern, line) for line in lines) for pattern in patterns)


class Reader:
    def __init__(self, gbe):
        self.gbe = gbe
        self.ports = {section: free_port() for section in PORTS}
        self.is_serving = False

    async def follow(self, name):
        page = (ROOT / "docs/how-to" / name).read_text(encoding="utf-8")
        for language, text, before in blocks(page):
            if language in ("sh", "console"):
                for words, shown in commands(language, text):
                    await self.type(words, shown)
            else:
                self._save(re.findall(rf"`(\w+\.{language})`", before)[-1], text)

    async def type(self, words, shown=()):
        if self.is_serving and words[:2] == ["gbe", "sql"]:
            # The daemon saves what it has been sent a moment later.
            await eventually(lambda: is_among(shown, self._run(words)))
        elif words[-1] == "&":
            await self.gbe.start(*words[1:-1]).says(STARTED[words[1]])
            self.is_serving |= words[1] == "serve"
        else:
            printed = await asyncio.to_thread(self._run, words)
            assert is_among(shown, printed), f"{shlex.join(words)} printed:\n{printed}"

    def _save(self, name, text):
        if name == "gbe.toml":
            text += "".join(
                f'[{section}]\nlisten = "127.0.0.1:{port}"\n' for section, port in self.ports.items()
            )
        self.gbe.write(name, text)

    def _run(self, words):
        match words:
            case ["export", setting]:
                name, _, value = setting.partition("=")
                self.gbe.environment[name] = value.replace("$PWD", str(self.gbe.folder))
                return ""
            case ["gbe", *arguments]:
                result = self.gbe.run(*arguments, input=PASSWORD if arguments[0] == "user" else None)
            case ["curl", *arguments, address]:
                default = f"http://127.0.0.1:{PORTS['telemetry']}/"
                assert address.startswith(default)
                address = address.replace(default, f"http://127.0.0.1:{self.ports['telemetry']}/")
                command = [program("curl"), "--noproxy", "*", *arguments, address]
                result = subprocess.run(command, cwd=self.gbe.folder, capture_output=True, text=True)
            case _:
                raise AssertionError(f"the tests cannot run {shlex.join(words)}")
        assert result.returncode == 0, f"{shlex.join(words)} failed:\n{result.stderr}"
        return f"{result.stdout}\n{result.stderr}"
