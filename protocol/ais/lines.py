"""Cutting the bytes of a feed or a log into lines, and a line into the sentences that are joined on it."""

import re
from itertools import pairwise

from protocol.ais import stamps

# gpsd's longest objects take about 10 KB.
_LONGEST_REST_BYTES = 16_384
_ENDINGS = (b"\n", b"\r")
_START = re.compile(rb"(?:\\[^\\]{0,200}\\){0,4}([!$])[A-Z][A-Z0-9]{2,5},")
_CHECKSUM = re.compile(rb"\*[0-9A-Fa-f]{2}")
_FINISHED = re.compile(rb"(?:[!$][^!$*]*\*[0-9A-Fa-f]{2}[^\\!${]*|\}\s*)\Z")
_OBJECT_START = re.compile(rb'(?=\{\s*"class")')


def sentences(line: bytes) -> list[bytes]:
    """The line in pieces, each with one sentence and the stamp that belongs to it."""
    if line.count(b"!") + line.count(b"$") < 2 or len(starts := list(_START.finditer(line))) < 2:
        return [line]
    stamps_lead = stamps.line_time_ms(line[: starts[0].start()] + line[starts[0].start(1) : starts[0].end()])
    cuts = []
    for start, following in pairwise(starts):
        end = _CHECKSUM.search(line, start.end(), following.start()) if stamps_lead else None
        cuts.append(end.end() if end else following.start())
    return [line[start:end] for start, end in pairwise([0, *cuts, len(line)])]


def objects(line: bytes) -> list[bytes]:
    """The line in pieces, each with at most one of gpsd's or AIS-catcher's JSON objects."""
    return [piece for piece in _OBJECT_START.split(line) if piece]


class LineCutter:
    """Cuts bytes into lines, at LF, CR LF or CR alone. A stream with no endings is cut between its sentences."""

    def __init__(self) -> None:
        # The beginning of a line whose end has not come.
        self.rest = b""

    def cut(self, data: bytes) -> list[bytes]:
        """The lines that `data` completes, with their endings."""
        if not (lines := data.splitlines(keepends=True)):
            return lines
        lines[0] = self.rest + lines[0]
        self.rest = b"" if data.endswith(_ENDINGS) else lines.pop()
        if len(self.rest) > _LONGEST_REST_BYTES:
            lines += self._take(last_too=False)
            self.rest = self.rest[:_LONGEST_REST_BYTES]
        return lines

    def take_finished(self) -> list[bytes]:
        """The sentences in `rest` that look whole. Use it when no line ending is expected any more."""
        return self._take(last_too=bool(_FINISHED.search(self.rest)))

    def _take(self, last_too: bool) -> list[bytes]:
        *_, last = objects(self.rest) if b"{" in self.rest else sentences(self.rest)
        end = len(self.rest) if last_too else len(self.rest) - len(last)
        taken, self.rest = self.rest[:end], self.rest[end:]
        return [taken] if taken else []
