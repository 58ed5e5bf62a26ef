import time

from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve, until_true

DAY_S = 86_400
KEPT_FOR_GOOD = """
    select (select array_agg(d order by date)::text from gbe.day_sum d where date < current_date - 1),
           (select array_agg(o order by began)::text from gbe.outages o where kind = 'light_down'),
           (select array_agg(c)::text from gbe.corrections c)
"""


async def test_old_months_of_the_journal_go_and_the_figures_outages_and_corrections_stay(gbe, db):
    await add_controlled_aid(db, "1")
    old, recent = (int(time.time()) // DAY_S * DAY_S - days * DAY_S + 3600 for days in (100, 3))
    for start in (old, recent):
        moments = zip(range(start, start + 1800, 600), "1F1", strict=True)
        capture = "".join(wire.captured(at, "C1", wire.status(flasher, at=at)) for at, flasher in moments)
        gbe("replay", gbe.write(f"{start}.nmea", capture))
    old_day = time.strftime("%Y-%m-%d", time.gmtime(old))
    gbe("correct", "1", old_day, "light-down", "1m", "--comment", "seen lit")
    before = await db.fetchrow(KEPT_FOR_GOOD)
    assert all(before)

    served = await serve(gbe, store="flush_interval_s = 1\njournal_retention_days = 30")
    await served.process.says("dropped journal partitions")
    assert await db.fetchval("select count(*) from gbe.reports") == 3

    # None of these may work the lost days out again from an empty journal.
    assert "older than the journal's retention" in gbe("replay", f"{old}.nmea")
    await wire.report(served.port, "C1", wire.status("F", at=old + 60), wire.status())
    await until_true(db, "select gbe.is_settled() and (select state = 'working' from gbe.aton_status)")
    assert await served.process.stop() == 0
    assert await db.fetchrow(KEPT_FOR_GOOD) == before
    assert "past its retention" in gbe.refusal("explain", "1", old_day)
