"""`gbe replay` of a feed that is 97% ship traffic, against decoding every line with pyais."""

import asyncio
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import click
import pyais
from pyais.encode import encode_dict

from benchmarks.harness import scratch_database
from protocol.capture import encode_line

_START_MS = 1_717_200_000_000
_AIDS = 200
_AID_SHARE = 0.03
# At this rate each aid is heard every three minutes.
_LINE_MS = round(180_000 * _AID_SHARE / _AIDS)


def _sentence(**fields: Any) -> bytes:
    return encode_dict(fields, sentence_type="VDM")[0].encode() + b"\r\n"


def _write_log(path: Path, lines: int) -> int:
    """Returns how many of them are aids'."""
    rng, heard = random.Random(0), 0
    ships = [
        _sentence(type=kind, mmsi=276_000_000 + n, lat=rng.uniform(58, 60), lon=rng.uniform(21, 28))
        for n, kind in enumerate(rng.choices((1, 3, 18), k=5000))
    ]
    aids = [
        _sentence(type=21, mmsi=992_761_000 + n, aid_type=20, name=f"BUOY {n}", lat=59 + n / 999, lon=24)
        for n in range(_AIDS)
    ]
    with path.open("wb") as file:
        for count in range(lines):
            from_an_aid = heard < count * _AID_SHARE
            line = aids[heard % _AIDS] if from_an_aid else rng.choice(ships)
            file.write(encode_line(_START_MS + count * _LINE_MS, line))
            heard += from_an_aid
    return heard


def _decode_with_pyais(path: Path) -> float:
    began = time.monotonic()
    with path.open("rb") as file:
        for line in file:
            pyais.decode(line)
    return time.monotonic() - began


async def _replay(log: Path, aid_messages: int) -> tuple[float, float]:
    """The whole command, from its start to the figures being in the database. Returns seconds and peak MB."""
    async with scratch_database() as (database, _):
        began = time.monotonic()
        with subprocess.Popen(
            [sys.executable, "-m", "gbe", "replay", log, "--discover"],
            env=os.environ | {"GBE_DATABASE_URL": database.url},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as process:
            peak_mb = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
        took_s = time.monotonic() - began
        async with database.connection() as connection:
            counted = await connection.fetchval("select sum(stateoknum) from gbe.day_sum")
    if counted != aid_messages:
        raise RuntimeError(f"{counted} of {aid_messages} aid messages were counted")
    return took_s, peak_mb


@click.command(help=__doc__)
@click.option("--lines", default=1_000_000, show_default=True, help="The last log is ten times as long.")
@click.option("--rounds", default=5, type=click.IntRange(1), show_default=True)
def main(lines: int, rounds: int) -> None:
    with tempfile.TemporaryDirectory(prefix="gbe-benchmark-") as folder:
        aid_messages, ratios = _write_log(log := Path(folder, "feed.nmea"), lines), []
        for _ in range(rounds):
            ours_s, short_mb = asyncio.run(_replay(log, aid_messages))
            theirs_s = _decode_with_pyais(log)
            ratios.append(theirs_s / ours_s)
            print(f"gbe replay {ours_s:.1f} s, pyais {theirs_s:.1f} s, ratio {ratios[-1]:.1f}", flush=True)
        print(f"{lines:,} lines: median ratio {statistics.median(ratios):.1f}")
        long_s, long_mb = asyncio.run(_replay(log, _write_log(log, lines * 10)))
    print(f"ten times the log: {long_s:.1f} s, peak {long_mb:.0f} MB against {short_mb:.0f} MB")


if __name__ == "__main__":
    main()
