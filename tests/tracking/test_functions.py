"""What a report says of each function, and what a message that says nothing leaves standing."""

import re
import shutil
import subprocess
import sys

import pytest

from gbe.accounting.condition import judgements
from gbe.accounting.report import TELEMETRY
from gbe.broadcast.composing import compose
from gbe.store.aids import Aid
from gbe.tracking.fleet import Account
from tests.accounting.story import START, Story, at
from tests.support.needs import ROOT

HEATER_FAILS = """
import asyncio, sys
from gbe.accounting.report import TELEMETRY, Report, Session
from gbe.runtime.clock import now_ms
from gbe.store.database import Database
from gbe.store.journal import store_replayed
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.recomputing import recompute

async def main(database):
    await database.prepare()
    async with database.connection() as connection:
        db, start = await use_milliseconds(connection), now_ms() - 240_000
        await db.execute("select gbe.add_aid('1', 59, 24, '{\\"light\\": \\"always\\"}')")
        await db.execute("insert into gbe_store.run (daemon, began, last_seen) values ('', $1, now() + '1 h')", start)
        reports = [
            Report(at, at, aton_id=1, source=TELEMETRY, flashers="1", readings={"heater_ok": ok})
            for at, ok in ((start, 1), (start + 60_000, 0))
        ]
        await store_replayed(db, [Session(1, r.time, True, 1, reports=(r,)) for r in reports], 0)
        await recompute(database)
        print(*await db.fetchrow('''select
            (select state from gbe.aton_status), (select detail from gbe.alarms where kind = 'heater_down'),
            (select cause from gbe.stretches where function = 'heater'),
            (select sum(owed_ms - down_ms)::integer from gbe.function_availability
             where function = 'heater' and period = 'day')
        '''), sep="|")

asyncio.run(main(Database(sys.argv[1])))
"""


def causes(story, until, function):
    """As (cause, first minute, last minute), with touching stretches of one cause joined."""
    found = []
    for start, end, condition in story.ledger.project(at(until)).stretches:
        for name, _, cause, _ in judgements(condition):
            if name == function:
                if found and found[-1][0::2] == (cause, start):
                    start = found.pop()[1]
                found.append((cause, start, end))
    return [(cause, (start - START) / 60_000, (end - START) / 60_000) for cause, start, end in found]


def test_each_stretch_of_a_light_has_its_cause():
    story = Story(floating=False).says(0).says(3, flashers="?").says(6).says(range(9, 25, 3), flashers=None)
    story.says(40, flashers="F").says(43)
    assert causes(story, 45, "light") == [
        ("flasher_missing", 3, 6),
        ("no_communication", 16.5, 18),
        ("no_report", 18, 34.5),
        ("no_communication", 34.5, 40),
        ("own_report", 40, 43),
    ]


@pytest.mark.parametrize(
    "north_m, accuracy_m, episodes, unknown_minutes",
    [(167, 1500, [], 9), (167, 20, [("off_position", 6, None)], 6), (45, 20, [], 9), (20, 20, [], 0)],
)
def test_a_fix_counts_only_as_far_as_its_accuracy_allows(north_m, accuracy_m, episodes, unknown_minutes):
    story = Story().says([0, 3, 6], north_m=north_m, accuracy_m=accuracy_m, source=TELEMETRY)
    assert story.episodes(9) == episodes
    assert story.minutes(9, "location_unknown") == [unknown_minutes]


def test_another_source_clears_a_stale_low_battery_but_never_the_heel_limit():
    story = Story(floating=False).says(0, flags="BH").says(range(1, 20, 3), source=6, flags="")
    assert story.episodes(20) == [("heel_limit", 0, None), ("low_battery", 0, 13)]


def test_a_light_that_was_dark_all_night_is_broadcast_as_unlit_until_it_is_seen_lit():
    story = Story(floating=False, light="night")
    aid = Aid(0, "1", "Kobb", None, None, "synthetic", 992761001, 5, None, story.ledger.history)
    account, noon = Account(aid, story.ledger, 0), 26 * 60

    def warning(minute):
        unmended = account.light_is_unmended(at(minute))
        return compose("x", aid, account.facts, False, at(minute), (), unmended)[0].safety_text

    story.says(0, flashers="0")
    assert warning(1) == ""
    story.says(range(3, noon + 1, 3), flashers="0")
    assert warning(noon + 1) == "1 Kobb UNLIT"
    story.says(noon + 3)
    assert warning(noon + 4) == ""


@pytest.mark.long
async def test_the_manuals_new_function_needs_only_its_row(tmp_path, new_database):
    [page] = (ROOT / "docs").rglob("development.md")
    row = re.search(r"```python\n(Function\(.*?)\n```", page.read_text(), re.DOTALL)[1]
    for folder in ("gbe", "sql"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    table = tmp_path / "gbe/accounting/functions.py"
    table.write_text(table.read_text().replace("    DAYMARK := ", f"    {row},\n    DAYMARK := "))
    database = await new_database("template0")
    done = subprocess.run(
        [sys.executable, "-c", HEATER_FAILS, database.url], cwd=tmp_path, capture_output=True, text=True
    )
    last_line = done.stdout.splitlines()[-1:]
    assert last_line == ["equipment_down|the lens heater has failed|own_report|60000"], done.stderr
