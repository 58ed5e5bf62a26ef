"""`gbe`, with a wall clock that another process can move: python -m benchmarks.shifted_clock FILE ARGUMENT...

This lets a trial run through a midnight, or step the clock, without touching the machine's.
"""

import mmap
import sys
import time
from pathlib import Path


class ShiftedClock:
    def __init__(self, path: Path) -> None:
        if not path.exists():
            path.write_bytes(bytes(8))
        with path.open("r+b") as file:
            self._shift_ns = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")
        self._true_ns = time.time_ns
        self.launcher = ("-m", "benchmarks.shifted_clock", str(path))

    def time_ns(self) -> int:
        return self._true_ns() + self._shift_ns[0]

    def time(self) -> float:
        return self.time_ns() / 1e9

    def step(self, seconds: float) -> None:
        self._shift_ns[0] += round(seconds * 1e9)

    def set_before_midnight(self, seconds: float) -> None:
        """Goes back to that long before the last midnight, UTC."""
        self.step(-(self.time() % 86_400) - seconds)


if __name__ == "__main__":
    from gbe.cli.main import main

    time.time_ns = ShiftedClock(Path(sys.argv.pop(1))).time_ns
    main()
