"""How fast figures are read from three years of days, and what keeping them current costs a flush.

python -m benchmarks.availability [--aids 5000]
"""

import asyncio
import statistics
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path

import click

from gbe.store.connection import Connection
from gbe.store.database import embedded_database

_REPEATS = 5

# Three calendar years up to today, written a day at a time as the daemon does.
_FILL = """
    insert into gbe_store.aton (number, name, latitude, longitude, floating, category, "group")
    select n, 'Aid ' || n, 59, 24, n % 2 = 0, n % 3 + 1, 'Group ' || n % 20 from generate_series(1, {aids}) n;
    select gbe.add_leading_line('L' || n, array[(4 * n + 1)::text, (4 * n + 3)::text], category => 1)
    from generate_series(1, {aids} / 50) n;
    insert into gbe_store.day (aton_id, date, monitored_ms, service_ms, light_down_ms, light_unknown_ms,
                               heel_service_ms, floating_ms, no_contact_ms, ais_sent, ais_acked)
    select a.id, gbe.today() - back, 86400000, 40000000,
           (a.id * 31 + back * 17) % 90000, (a.id + back) % 50000,
           40000000 * floating::integer, 86400000 * floating::integer, a.id * back % 100000, 480, 470
    from generate_series(0, gbe.today() - make_date(date_part('year', gbe.today())::integer - 2, 1, 1)) back,
         gbe_store.aton a
    order by back desc, a.id;
    insert into gbe_store.run values (default, 'benchmark', now() - interval '3 years', now());
    insert into gbe_store.uptime_day select distinct date, 86000000 from gbe_store.day;
"""
_FLUSH = """
    insert into gbe_store.day (aton_id, date, monitored_ms, service_ms)
    select id, (select gbe.today()), 86400000, 40000000 from generate_series(1, least(500, $1)) id
    on conflict (aton_id, date)
    do update set monitored_ms = excluded.monitored_ms, service_ms = excluded.service_ms
"""
_PLAIN = """
    select aton_id, 1 - sum(light_down_ms)::float8 / sum(service_ms) as light
    from gbe_store.day group by aton_id
"""


async def median_s(action: Callable[[], Awaitable[object]], repeats: int = _REPEATS) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        await action()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


async def fill(db: Connection, aids: int) -> None:
    await db.execute(_FILL.format(aids=aids))
    await db.execute("vacuum analyze")
    began, calls = time.perf_counter(), 1
    while await db.fetchval("select gbe_store.refresh_figures()"):
        calls += 1
    print(f"summing everything: {time.perf_counter() - began:.1f} s in {calls} calls")
    await db.execute("vacuum analyze gbe_store.period_sum, gbe_store.stale_day")


async def measure_reads(db: Connection) -> None:
    start = await db.fetchval("select min(date) from gbe_store.day")
    three_years = f"period = '3-year' and period_start = '{start}'"
    one_aid = f"select * from gbe.availability where number = '5' and {three_years}"
    line = f"select * from gbe.availability where number = 'L1' and {three_years}"
    fleet = "select * from gbe.total_availability where kind = 'fleet'"
    plain_s = await median_s(lambda: db.execute(_PLAIN), 3)
    print(f"{'plain aggregate of one figure':38}{plain_s * 1000:8.1f} ms")

    async def correct_and_read() -> None:
        before = await db.fetchval(f"select light from ({line}) l")
        value = await db.fetchval("select -1000 * (count(*) + 1) from gbe.corrections")
        await db.execute(
            "select gbe.correct('5', $1::date + 40, 'light-down', $2, 'Benchmark')", start, value
        )
        assert await db.fetchval(f"select light from ({line}) l") < before
        await db.execute(one_aid)

    def reading(query: str) -> Callable[[], Awaitable[object]]:
        # Without arguments, execute() plans the query anew each time and decodes no rows.
        return lambda: db.execute(query)

    for name, action in {
        "3-year, a row for each aid and line": reading(f"select * from gbe.availability where {three_years}"),
        "3-year, the fleet's total": reading(f"{fleet} and {three_years}"),
        "the fleet's total for 31 days": reading(
            f"{fleet} and period = 'day' and period_start > gbe.today() - 31"
        ),
        "the same for 14 3-month periods": reading(
            f"{fleet} and period = '3-month' and period_start < date '{start}' + interval '14 months'"
        ),
        "3-year, one aid": reading(one_aid),
        "3-year, one leading line": reading(line),
        "one aid's months": reading("select * from gbe.availability where number = '5' and period = 'month'"),
        "one aid's days": reading("select * from gbe.availability where number = '5' and period = 'day'"),
        "today, a row for each aid and line": reading(
            "select * from gbe.availability where period = 'day' and period_start = gbe.today()"
        ),
        "correct, then read the aid and line": correct_and_read,
    }.items():
        took_s = await median_s(action)
        print(f"{name:38}{took_s * 1000:8.1f} ms  {took_s / plain_s:6.3f} of the plain aggregate")

    difference = await db.fetchval(
        f"""select max(abs(p.light - f.light)) from ({_PLAIN}) p join gbe_store.aton a on a.id = p.aton_id
            join (select * from gbe.availability where {three_years} offset 0) f using (number)
            where f.corrected_days = 0"""
    )
    assert difference < 1e-12, f"the figures differ from the plain aggregate by {difference}"


async def measure_flush(db: Connection, aids: int) -> None:
    times: dict[str, list[float]] = {"disable": [], "enable": []}
    for _ in range(_REPEATS):
        for state, measured in times.items():
            await db.execute(f"alter table gbe_store.day {state} trigger user")
            measured.append(await median_s(lambda: db.execute(_FLUSH, aids), 9))
    bare_s, full_s = map(statistics.median, times.values())
    print(f"{'flush of 500 rows':38}{full_s * 1000:8.1f} ms  {full_s / bare_s:6.3f} of one without triggers")


@asynccontextmanager
async def filled(aids: int) -> AsyncIterator[Connection]:
    with tempfile.TemporaryDirectory() as folder:
        async with embedded_database(Path(folder)) as database:
            await database.prepare()
            async with database.connection() as db:
                await fill(db, aids)
                yield db


async def run(aids: int) -> None:
    async with filled(aids) as db:
        print(f"{aids} aids, {await db.fetchval('select count(*) from gbe_store.day')} days")
        await measure_reads(db)
        await measure_flush(db, aids)


@click.command()
@click.option("--aids", default=5000, type=click.IntRange(50), show_default=True)
def main(aids: int) -> None:
    asyncio.run(run(aids))


if __name__ == "__main__":
    main()
