"""From a register and a fault log to three years' figures, by the three commands that a user types.

python -m benchmarks.fault_log [AIDS] [FAULTS]
"""

import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from benchmarks.harness import places

_KINDS = ["Unlit"] * 5 + ["Light unreliable", "Off station", "Off station", "Missing", "Damaged"]
_DAYS = 3 * 365


def write_files(folder: Path, aids: int, faults: int) -> None:
    rng, now = random.Random(0), datetime.now(UTC).replace(microsecond=0)
    since = (now - timedelta(_DAYS)).date()
    with (folder / "aids.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["number", "name", "latitude", "longitude", "floating", "category", "logged_since"])
        for n, (north, east) in enumerate(places(aids)):
            rows.writerow(
                [n, f"Aid {n}", f"{north:.5f}", f"{east:.5f}", ("yes", "no")[n % 2], 1 + n % 3, since]
            )
    with (folder / "faults.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["id", "number", "kind", "began", "ended"])
        for n in range(faults):
            began = now - timedelta(minutes=rng.randrange(60, (_DAYS - 1) * 1440))
            ended = began + timedelta(minutes=10 + round(rng.expovariate(1 / 4000)))
            rows.writerow([n, rng.randrange(aids), rng.choice(_KINDS), began, ended if ended < now else ""])


def timed(folder: Path, *arguments: str) -> tuple[float, float]:
    """Seconds, and the most megabytes that the command and its database held together."""
    began, peak_bytes = time.monotonic(), 0
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GBE_")}
    process = subprocess.Popen(
        [sys.executable, "-m", "gbe", *arguments],
        env=environment | {"GBE_DATA_DIR": str(folder / "data")},
        stdout=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            command = psutil.Process(process.pid)
            held = sum(one.memory_full_info().pss for one in (command, *command.children(recursive=True)))
            peak_bytes = max(peak_bytes, held)
        time.sleep(0.25)
    if process.returncode:
        sys.exit(f"gbe {' '.join(arguments)} failed")
    return time.monotonic() - began, peak_bytes / 2**20


def main() -> None:
    aids, faults = [*map(int, sys.argv[1:]), *(5000, 10_000)[len(sys.argv) - 1 :]]
    print(f"{aids:,} aids, {faults:,} faults, {_DAYS} days")
    with tempfile.TemporaryDirectory(prefix="gbe-benchmark-") as name:
        folder, total_s = Path(name), 0.0
        write_files(folder, aids, faults)
        for label, *arguments in (
            ("register", "register", "import", f"{folder}/aids.csv"),
            ("fault log", "fault", "import", f"{folder}/faults.csv"),
            ("report", "report", "--output", f"{folder}/report.json"),
        ):
            seconds, megabytes = timed(folder, *arguments)
            total_s += seconds
            print(f"{label:10}{seconds:6.1f} s {megabytes:5.0f} MB")
        rows = [row for row in json.loads((folder / "report.json").read_text()) if row.get("number")]
    if len(rows) != aids or min(row["days"] for row in rows) < _DAYS - 366:
        sys.exit("wrong result: some aids lack days")
    print(f"in all    {total_s:6.1f} s; {sum(row['availability'] < 1 for row in rows):,} aids lost time")


if __name__ == "__main__":
    main()
