"""From a register and a fault log to three years' figures, by the three commands that a user types."""

import csv
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import click
import psutil

from benchmarks.harness import places

_THIS_TREE = Path(__file__).parent.parent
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


class Cost(NamedTuple):
    """Of commands together with the database server that each starts."""

    wall_s: float
    cpu_s: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:6.1f} s, CPU {self.cpu_s:6.1f} s, {self.peak_mb:5.0f} MB of memory"


class Outcome(NamedTuple):
    cost: Cost
    tables_mb: float
    # With PostgreSQL's write-ahead log.
    folder_mb: float
    # For each category: its days, and its light and location figures.
    figures: list[tuple[int, float, float]]

    def against(self, other: "Outcome") -> str:
        ours, theirs = ((*one.cost, one.tables_mb, one.folder_mb) for one in (self, other))
        names = "time", "CPU", "memory", "tables", "data folder"
        return ", ".join(f"{name} {a / b:.3f}" for name, a, b in zip(names, ours, theirs, strict=True))


def _cpu_of_children_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(data: Path, *arguments: str, tree: Path = _THIS_TREE) -> Cost:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GBE_")}
    began, cpu_before_s, peaks, ended = time.monotonic(), _cpu_of_children_s(), [0], threading.Event()
    process = subprocess.Popen(
        [sys.executable, "-m", "gbe", *arguments],
        cwd=tree,
        env=environment | {"GBE_DATA_DIR": str(data)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )

    def watch_memory() -> None:
        while not ended.wait(0.25):
            with suppress(psutil.Error):
                command = psutil.Process(process.pid)
                peaks.append(
                    sum(p.memory_full_info().pss for p in (command, *command.children(recursive=True)))
                )

    threading.Thread(target=watch_memory, daemon=True).start()
    _, errors = process.communicate()
    ended.set()
    if process.returncode:
        sys.exit(f"gbe {' '.join(arguments)} failed in {tree}: {errors}")
    return Cost(time.monotonic() - began, _cpu_of_children_s() - cpu_before_s, max(peaks) / 2**20)


def _megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 2**20


def _time_small_changes(data: Path) -> None:
    """Each is timed as a whole command, which also starts and stops the database."""
    last_year = datetime.now(UTC).year - 1
    began, ended = f"{last_year}-03-01 10:00", f"{last_year}-03-04 10:00"
    for label, *arguments in (
        ("nothing", "sql", "select 1"),
        ("one fault", "fault", "add", "1", "unlit", "--began", began, "--ended", ended, "--comment", "Seen"),
        ("one aid", "register", "change", "2", "--latitude", "59.5", "--from-start", "--comment", "Surveyed"),
    ):
        print(f"  {label:10}{timed(data, *arguments)}", flush=True)


def measure(label: str, tree: Path, files: Path, small_changes: bool = False) -> Outcome:
    print(label)
    with tempfile.TemporaryDirectory(prefix="gbe-benchmark-") as name:
        data, report, costs = Path(name) / "data", Path(name) / "report.json", []
        for step, *arguments in (
            ("register", "register", "import", f"{files}/aids.csv"),
            ("fault log", "fault", "import", f"{files}/faults.csv"),
            ("report", "report", "--by", "category", "--output", str(report)),
        ):
            costs.append(timed(data, *arguments, tree=tree))
            print(f"  {step:10}{costs[-1]}", flush=True)
        wall_s, cpu_s, peak_mb = zip(*costs, strict=True)
        figures = [(row["days"], row["light"], row["location"]) for row in json.loads(report.read_text())]
        outcome = Outcome(
            Cost(sum(wall_s), sum(cpu_s), max(peak_mb)),
            _megabytes(data / "postgres" / "base"),
            _megabytes(data),
            figures,
        )
        print(
            f"  in all    {outcome.cost}; tables {outcome.tables_mb:.0f} MB, data folder {outcome.folder_mb:.0f} MB"
        )
        if small_changes:
            _time_small_changes(data)
    return outcome


def _check(outcome: Outcome, aids: int, released: Outcome | None) -> None:
    if sum(days for days, _, _ in outcome.figures) < aids * _DAYS:
        sys.exit("wrong result: some aids lack days")
    if not all(0.9 < share < 1 for _, *shares in outcome.figures for share in shares):
        sys.exit(f"wrong result: {outcome.figures}")
    # The two runs count up to different moments.
    for (_, *ours), (_, *theirs) in zip(outcome.figures, released.figures if released else (), strict=False):
        if max(abs(a - b) for a, b in zip(ours, theirs, strict=True)) > 1e-6:
            sys.exit(f"wrong result: light and location are {ours}, and {theirs} in the release")


@click.command(help=__doc__)
@click.argument("aids", default=5000, type=click.IntRange(100))
@click.argument("faults", required=False, type=click.IntRange(100))
@click.option(
    "--release",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of a checkout of a release, to compare with.",
)
@click.option("--growth", is_flag=True, help="Also run a tenth of the aids and faults, and compare.")
def main(aids: int, faults: int | None, release: Path | None, growth: bool) -> None:
    if release and not (release / "gbe" / "__main__.py").exists():
        raise click.BadParameter(f"{release} holds no gbe package", param_hint="--release")
    faults = faults or 2 * aids
    print(f"{aids:,} aids, {faults:,} faults, {_DAYS} days")
    with tempfile.TemporaryDirectory(prefix="gbe-benchmark-") as name:
        write_files(files := Path(name), aids, faults)
        ours = measure("this tree", _THIS_TREE, files, small_changes=True)
        released = measure("the release", release, files) if release else None
        _check(ours, aids, released)
        if released:
            print(f"against the release: {ours.against(released)}")
        if growth:
            write_files(files, aids // 10, faults // 10)
            print(f"ten times the input: {ours.against(measure('a tenth of the input', _THIS_TREE, files))}")


if __name__ == "__main__":
    main()
