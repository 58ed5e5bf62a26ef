"""How fast the reliability figures are read, beside the availability report of the same days.

python -m benchmarks.reliability [--aids 5000]
"""

import asyncio
from functools import partial

import click

from benchmarks import availability
from gbe.store.connection import Connection

# Each aid fails once or twice a year, is silent once a month, and has had two firmware versions.
# One failure in three has milestones, and one in a hundred a correction. Each link fails once a week.
_HISTORY = """
    insert into gbe_store.alarm (aton_id, kind, began, raised_at, ended, live, acknowledged_at, acknowledged_by)
    select id, kind, at, at + interval '1 minute', at + interval '20 hours', true, at + interval '1 hour', 'benchmark'
    from gbe_store.aton,
         (values ('light_down', 3), ('off_position', 2), ('no_communication', 36)) as k (kind, times),
         generate_series(1, times) n,
         lateral (select now() - n * interval '720 days' / times + id * interval '1 minute') as t (at)
    where floating or kind <> 'off_position';
    insert into gbe_store.episode select aton_id, kind, began, ended, raised_at, 36000000, id from gbe_store.alarm;
    insert into gbe_store.milestone (alarm_id, milestone, at, author)
    select id, milestone, began + hours * interval '1 hour', 'benchmark'
    from gbe_store.alarm, (values ('departed', 5), ('arrived', 16)) as m (milestone, hours)
    where kind <> 'no_communication' and id % 3 = 0;
    select gbe.correct(number, date, 'light-down', lighterrdur, 'Benchmark') from gbe.day_sum
    where (aton_id, date) in (select aton_id, began::date from gbe_store.alarm
                              where kind = 'light_down' and id % 100 = 0);
    insert into gbe_store.firmware_history
    select id, now() - days * interval '1 day', firmware
    from gbe_store.aton, (values (1200, '1.0'), (200, '1.1')) as f (days, firmware);
    insert into gbe_store.link_event
    select 'router/' || n, now() - step * interval '84 hours' + n * interval '1 hour', step % 2 = 1
    from generate_series(1, 20) n, generate_series(1, 300) step;
"""
_READS = {
    "availability, each aid": "availability_between(date_trunc('year', now() - interval '2 years')::date, gbe.today())",
    "MTBF and MTTR, each aid": "reliability_between(null, null)",
    "MTBF and MTTR, each group": "reliability_between(null, null, '{group}')",
    "MTBF and MTTR, each firmware": "reliability_between(null, null, '{firmware}')",
    "MTBF and MTTR, one aid": "reliability_between(null, null, numbers => '{5}')",
    "time to respond, each aid": "repair_budget_between(null, null)",
    "the five parts": "repair_parts_between(null, null)",
    "integrity": "integrity_between(null, null)",
    "links": "links_between(null, null)",
}


async def add_history(db: Connection) -> None:
    await db.execute(_HISTORY)
    while await db.fetchval("select gbe_store.refresh_figures()"):
        pass
    await db.execute("analyze")


async def measure(db: Connection) -> None:
    first_s = 0.0
    for name, source in _READS.items():
        took_s = await availability.median_s(partial(db.execute, f"select * from gbe.{source}"))
        first_s = first_s or took_s
        print(f"{name:32}{took_s * 1000:8.1f} ms  {took_s / first_s:6.2f} of the first")


async def run(aids: int) -> None:
    async with availability.filled(aids) as db:
        await add_history(db)
        print(f"{aids} aids, {await db.fetchval('select count(*) from gbe.failures')} failures")
        await measure(db)


@click.command()
@click.option("--aids", default=5000, type=click.IntRange(50), show_default=True)
def main(aids: int) -> None:
    asyncio.run(run(aids))


if __name__ == "__main__":
    main()
