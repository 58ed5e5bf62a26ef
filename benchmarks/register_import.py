"""Times importing a large register, and importing it again, in each format.

python -m benchmarks.register_import [ROWS] [FORMAT...]
"""

import asyncio
import sys
import tempfile
import time
from pathlib import Path

from gbe.register.exporting import EXPORT_WRITERS
from gbe.register.importing import apply_import
from gbe.register.reading import read_register
from gbe.runtime.tables import Table
from gbe.store.database import embedded_database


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


async def measure(table: Table, format_: str) -> None:
    content = EXPORT_WRITERS[format_](table)
    with tempfile.TemporaryDirectory() as folder:
        async with embedded_database(Path(folder)) as database:
            await database.prepare()
            async with database.connection() as connection:
                for attempt, expected in (("first", "add"), ("again", "keep")):
                    began = time.perf_counter()
                    reading = read_register(content, f"register.{format_}")
                    read_s = time.perf_counter() - began
                    plan = await apply_import(connection, reading)
                    total_s = time.perf_counter() - began
                    if dict(plan.counts()) != {expected: len(table.rows)}:
                        sys.exit(f"wrong result: {plan.counts()}")
                    print(f"{format_:8}{attempt}  {total_s:5.1f} s, {read_s / total_s:.0%} of it reading")


def main() -> None:
    table = register(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
    print(f"{len(table.rows):,} aids, {len(table.columns)} columns")
    for format_ in sys.argv[2:] or ["csv", "xlsx", "geojson"]:
        asyncio.run(measure(table, format_))


if __name__ == "__main__":
    main()
