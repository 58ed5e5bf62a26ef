"""Times the whole of `gbe register import`: into an empty register, and again with nothing to change."""

import asyncio
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import click

from gbe.register.exporting import EXPORT_WRITERS
from gbe.runtime.tables import Table
from gbe.store.database import embedded_database

_THIS_TREE = Path(__file__).parent.parent
# A child's ru_maxrss would count the memory of this process too, which it starts with.
_GBE_WITH_ITS_PEAK = """
import atexit, runpy
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
runpy.run_module("gbe", run_name="__main__")
"""


class Cost(NamedTuple):
    wall_s: float
    # Of the command and its database backends.
    cpu_s: float
    # Of the command alone.
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:5.1f} s, CPU {self.cpu_s:5.1f} s, {self.peak_mb:4.0f} MB"

    def against(self, other: "Cost") -> str:
        wall, cpu, peak = (ours / theirs for ours, theirs in zip(self, other, strict=True))
        return f"{wall:.2f} times the time, {cpu:.2f} the CPU, {peak:.2f} the memory"


def register(count: int) -> Table:
    columns = "number name latitude longitude floating light flashers interval_s group serial key ais mmsi"
    rows = [
        (
            *(
                f"{n:06}",
                f"Väinamere {n}",
                round(57 + n / 50_021, 6),
                round(21 + n % 977 / 211, 6),
                n % 3 > 0,
            ),
            *("night", "1|2" if n % 5 else "1|2+3", 180, f"Fairway {n % 40}", f"C{n}", f"key-{n:028}"),
            *("synthetic", 992_000_000 + n),
        )
        for n in range(count)
    ]
    return Table(columns.split(), rows)


def _cpu_of_ended_children_s(*pids: int) -> float:
    stats = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
    return sum(int(fields[13]) + int(fields[14]) for fields in stats) / os.sysconf("SC_CLK_TCK")


def _run(tree: Path, url: str, postmaster: int, *arguments: str, expected: str = "") -> Cost:
    command = [sys.executable, "-c", _GBE_WITH_ITS_PEAK, "register", *arguments]
    began, cpu_before = time.perf_counter(), _cpu_of_ended_children_s(os.getpid(), postmaster)
    done = subprocess.run(
        command, cwd=tree, env=os.environ | {"GBE_DATABASE_URL": url}, capture_output=True, text=True
    )
    wall_s = time.perf_counter() - began
    if done.returncode or not done.stdout.startswith(expected):
        sys.exit(f"wrong result from {tree}: {done.stdout}{done.stderr}")
    time.sleep(0.5)  # for the backends to end
    cpu_s = _cpu_of_ended_children_s(os.getpid(), postmaster) - cpu_before
    return Cost(wall_s, cpu_s, int(done.stdout.split()[-1]) / 1024)


async def _first_and_again(tree: Path, file: Path, rows: int) -> tuple[Cost, Cost]:
    with tempfile.TemporaryDirectory(prefix="gbe-benchmark-") as folder:
        async with embedded_database(Path(folder)) as database:
            postmaster = int(next(Path(folder).rglob("postmaster.pid")).read_text().split()[0])
            where = tree, database.url, postmaster
            _run(*where, "export")  # so that the tree makes its own schema first
            return (
                _run(*where, "import", str(file), expected=f"{rows} added, 0 changed, 0 unchanged\n"),
                _run(*where, "import", str(file), expected=f"0 added, 0 changed, {rows} unchanged\n"),
            )


def _measure(label: str, tree: Path, format_: str, rows: int, folder: Path) -> Cost:
    if not (file := folder / f"{rows}.{format_}").exists():
        file.write_bytes(EXPORT_WRITERS[format_](register(rows)))
    first, again = asyncio.run(_first_and_again(tree, file, rows))
    print(f"{format_:8}{rows:>8,} aids, {label:9} first {first}; again {again}", flush=True)
    return first


def _median(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


@click.command(help=__doc__)
@click.argument("rows", default=100_000)
@click.argument("formats", nargs=-1, type=click.Choice(list(EXPORT_WRITERS)))
@click.option(
    "--release",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of a checkout of a release, to compare with.",
)
@click.option("--growth", is_flag=True, help="Also import a tenth of the rows, and compare.")
@click.option("--rounds", default=1, type=click.IntRange(1), help="The medians of these are compared.")
def main(rows: int, formats: tuple[str, ...], release: Path | None, growth: bool, rounds: int) -> None:
    if release and not (release / "gbe" / "__main__.py").exists():
        raise click.BadParameter(f"{release} holds no gbe package", param_hint="--release")
    runs = {"": ("this tree", _THIS_TREE, rows)}
    if release:
        runs["against the release"] = "release", release, rows
    if growth:
        runs["ten times the rows"] = "this tree", _THIS_TREE, rows // 10
    with tempfile.TemporaryDirectory(prefix="gbe-benchmark-") as folder:
        for format_ in formats or ("csv", "xlsx", "geojson"):
            # By turns, since the machine's speed drifts.
            turns = [
                [_measure(label, tree, format_, count, Path(folder)) for label, tree, count in runs.values()]
                for _ in range(rounds)
            ]
            ours, *others = map(_median, zip(*turns, strict=True))
            for name, other in zip(list(runs)[1:], others, strict=True):
                print(f"  {name}: {ours.against(other)}")


if __name__ == "__main__":
    main()
