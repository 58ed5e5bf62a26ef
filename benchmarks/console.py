"""How long each page of the console takes, over HTTP, with three years of days and a fleet in every state.

python -m benchmarks.console [--aids 5000]
"""

import asyncio
import re
from datetime import date
from functools import partial

import aiohttp
import click

from benchmarks import availability
from benchmarks.harness import scratch_database
from gbe.console.accounts import add_account
from gbe.console.pages import find_pages
from gbe.console.service import running_console
from gbe.runtime import logs
from gbe.settings import Settings
from gbe.settings.base import Address
from gbe.settings.console import ConsoleSettings
from gbe.settings.daemon import LogSettings
from gbe.store.database import Database
from gbe.tracking.recomputing import recompute

_GOAL_S = 0.5
_NAME, _PASSWORD = "benchmark", "a benchmark's password"

# Every aid has a state, a controller and twenty ended alarms, and one in ten is in trouble now.
# Aid 2, whose pages are timed, has a fortnight of sessions at 180 s.
_PRESENT = """
    update gbe_store.aton set latitude = 57.6 + id * 7919 % 2300 / 1000.0, longitude = 19.5 + id * 613 % 8009 / 1000.0,
        serial = 'C' || id, key = 'key ' || id;
    update gbe_store.aton set latitude = 59, longitude = 24 where id = 2;
    delete from gbe_store.pending_change;
    insert into gbe_store.aton_state (aton_id, last_contact, contact_until, light, light_until, heel, heel_until,
                                      location, location_until, latitude, longitude, fix_time, last_session_id, ledger)
    select id, now(), case when id % 20 = 3 then now() else fresh end, case when id % 40 = 5 then 'down' else 'lit' end,
           fresh, 'upright', fresh, case when id % 40 = 8 then 'out' else 'in' end, fresh,
           latitude + case when id % 40 = 8 then 0.001 else id % 30 / 1e5 end, longitude + id % 7 / 1e5, now(), 0, ''
    from gbe_store.aton, lateral (select now() + interval '1 day') as f (fresh) where id <> 2;
    insert into gbe_store.alarm (aton_id, kind, began, raised_at, ended, live, acknowledged_at, acknowledged_by)
    select id, 'no_communication', at, at, at + interval '1 hour', true, at, 'benchmark'
    from gbe_store.aton, generate_series(1, 20) n,
         lateral (select now() - n * interval '50 days' + id * interval '1 minute') as t (at);
    insert into gbe_store.alarm (aton_id, kind, began, raised_at, live)
    select gbe_store.aton_id(number), last_known_state, now() - random() * interval '2 days', now(), true
    from gbe.aton_status where last_known_state not in ('working', 'never_heard');
    insert into gbe_store.episode select aton_id, kind, began, ended, began, 3600000, id from gbe_store.alarm;
    insert into gbe_store.session
    select n, at, at, at, 0, 2, n, 1, 0, 2, true, false, '1', 'IN',
           convert_to(repeat('a line of a session ', 10), 'UTF8')
    from generate_series(1, 14 * 480) n, lateral (select now() - n * interval '180 s') as t (at);
    insert into gbe_store.report (time, arrived, fix_time, latitude, longitude, aton_id, volts, heel_deg, source,
                                  heel_alert, flashers, position, flags)
    select arrived, arrived, arrived, 59 + sin(id) / 5000, 24 + cos(id / 7.0) / 3000, 2, 12.5 + sin(id / 80.0) / 2,
           5 + 3 * sin(id / 9.0), 0, false, '1', 'IN', ''
    from gbe_store.session;
    insert into gbe_store.pending_change (aton_id, since, replayed) values (2, now() - interval '15 days', true);
"""
# Every light has switched for a month, and every aid has had two faults and a winter ashore. Aid 6, and the
# members of line L1, have had an outage and a silence on every day of the three years.
_PAST = """
    update gbe_store.day d
    set (light_mode, dark_end, dark_start, light_off, light_on, multiple_cycles)
        = (select 'night', dawn, dusk, dawn + (aton_id % 50 - 9) * interval '1 min',
                  dusk - (aton_id % 70 - 9) * interval '1 min', (aton_id + (date - '2000-01-01')) % 97 = 0
           from (select date + interval '5 h', date + interval '18 h') as t (dawn, dusk))
    where date > current_date - 31 and aton_id <> 2;
    insert into gbe_store.episode
    select aton_id, kind, began, began + ms * interval '1 ms', began, ms
    from gbe_store.day,
         lateral (values ('light_down', date + interval '1 h', light_down_ms),
                         ('no_communication', date + interval '2 h', light_unknown_ms)) as e (kind, began, ms)
    where aton_id in (5, 6, 7);
    insert into gbe_store.fault (aton_id, kind, began, ended, comment)
    select id, 'damaged', at, at + interval '1 day', 'Struck by a ship'
    from gbe_store.aton, generate_series(1, 2) n,
         lateral (select now() - (n * 300 + id % 300) * interval '1 day') as t (at);
    insert into gbe_store.out_of_service (aton_id, kind, began, ended, reason, entered_by, closing_comment, ended_by)
    select id, 'seasonal', now() - interval '200 days', now() - interval '100 days', 'Ice', 'a', 'Laid', 'a'
    from gbe_store.aton where id > 10;
    delete from gbe_store.pending_change where not replayed or aton_id <> 2;
    analyze;
"""


async def fill(database: Database, aids: int) -> None:
    async with database.connection() as db:
        await availability.fill(db, aids)
        await db.execute(_PRESENT + _PAST)
    await recompute(database)


def addresses(today: date) -> list[str]:
    """Every view as its link first opens it, and then the other ways to ask for figures."""
    queries = {"/alarm": "?id=1", "/fault": "?id=1", "/warning": "?number=5"}
    plain = [
        path + ("?number=2" if page.aid_tab and path == page.path else queries.get(path, ""))
        for page in find_pages()
        for path in page.routes
    ]
    year, month = today.year - 1, f"{today.year - 1}-06"
    return [
        *plain,
        "/?q=aid+12&state=attention",
        "/alarms?show=all",
        "/availability?number=2&rows=day",
        "/availability?number=L1&rows=3-year",
        f"/availability?from={year - 1}&to={year + 1}",
        f"/availability?from={month}-15&to={month}-15",
        "/availability?rows=group",
        "/availability?group=Group+1&rows=month",
        "/availability?group=Group+1&rows=day",
        "/availability/year?aids=all",
        "/availability/year?aids=all&whole=yes",
        "/availability?rows=year",
        f"/availability?rows=3-month&from={year}&to={year}",
        "/availability/year?aids=left-out",
        *(f"/availability/why?number={number}&from={year - 1}&to={year + 1}" for number in ("6", "L1")),
        "/availability/switching?days=30",
        "/reliability?by=firmware",
        f"/availability?rows=month&from={year}&to={year}",
        f"/availability?rows=day&from={month}&to={month}",
    ]


async def _load(client: aiohttp.ClientSession, address: str) -> None:
    async with client.get(address) as answer:
        await answer.read()
    assert answer.status == 200 and answer.url.path != "/sign-in", f"{address}: {answer.status}"


async def measure(database: Database) -> None:
    async with database.connection() as db:
        await add_account(db, _NAME, "administrator", _PASSWORD)
        today = await db.fetchval("select gbe.today()")
    settings = Settings(console=ConsoleSettings(listen=Address("127.0.0.1", 0)))
    async with (
        running_console(settings, database) as console,
        aiohttp.ClientSession(console.url, cookie_jar=aiohttp.CookieJar(unsafe=True)) as client,
    ):
        [csrf] = re.findall(r'name="csrf" value="(\w+)"', await (await client.get("/sign-in")).text())
        await (
            await client.post("/sign-in", data={"csrf": csrf, "name": _NAME, "password": _PASSWORD})
        ).read()
        for address in addresses(today):
            took_s = await availability.median_s(partial(_load, client, address))
            print(
                f"{address:56}{took_s * 1000:7.0f} ms{f'  over {_GOAL_S} s' * (took_s > _GOAL_S)}", flush=True
            )


async def run(aids: int) -> None:
    logs.configure(LogSettings(level="warning"))
    async with scratch_database() as (database, _):
        await fill(database, aids)
        await measure(database)


@click.command()
@click.option("--aids", default=5000, type=click.IntRange(50), show_default=True)
def main(aids: int) -> None:
    asyncio.run(run(aids))


if __name__ == "__main__":
    main()
