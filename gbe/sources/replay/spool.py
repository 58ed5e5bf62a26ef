"""Messages kept on disk until it is known whether their aids can be registered."""

import pickle
from collections.abc import Iterator
from typing import IO

from gbe.sources.ais.log import TimedMessage

# Messages are pickled in lists, because each pickle repeats the names of its classes.
_AT_ONCE = 1000


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._lists_written = 0
        self._unwritten: list[TimedMessage] = []

    def add(self, message: TimedMessage) -> None:
        self._unwritten.append(message)
        if len(self._unwritten) == _AT_ONCE:
            pickle.dump(self._unwritten, self._file)
            self._lists_written += 1
            self._unwritten = []

    def __iter__(self) -> Iterator[TimedMessage]:
        """Reads the messages back. Call it only after all have been added."""
        self._file.seek(0)
        for _ in range(self._lists_written):
            yield from pickle.load(self._file)
        yield from self._unwritten
