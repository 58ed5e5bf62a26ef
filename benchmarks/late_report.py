"""One report that is as late as an aid's whole journal is long, for a journal and for one ten times as long."""

import itertools
import tempfile
from pathlib import Path

import click

from benchmarks.fault_log import timed
from benchmarks.harness import places
from benchmarks.journal_size import controller_lines, recording

_LINES_A_SESSION = 4


def _measure(days: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory(prefix="gbe-benchmark-") as name:
        folder, [(north, east)] = Path(name), places(1)
        lines = recording(controller_lines, 1, days)
        files = {
            "aid.csv": f"number,name,latitude,longitude,floating,serial\n1,A,{north},{east},yes,C1".encode(),
            "late.nmea": b"".join(itertools.islice(lines, _LINES_A_SESSION)),
            "rest.nmea": b"".join(lines),
        }
        for file, content in files.items():
            (folder / file).write_bytes(content)
        timed(folder / "data", "register", "import", f"{folder}/aid.csv")
        timed(folder / "data", "replay", f"{folder}/rest.nmea")
        cost = timed(folder / "data", "replay", f"{folder}/late.nmea")
        return cost.wall_s, cost.peak_mb


@click.command(help=__doc__)
@click.option("--days", default=40, show_default=True)
def main(days: int) -> None:
    for count in (days, 10 * days):
        seconds, megabytes = _measure(count)
        print(f"{count:5} days late: {seconds:5.1f} s, {megabytes:4.0f} MB with the database", flush=True)


if __name__ == "__main__":
    main()
