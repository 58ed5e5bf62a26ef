from datetime import UTC, datetime, timedelta

from tests.support.register import add_aid


async def test_each_step_of_a_fault_reaches_the_figures(gbe, db):
    day = (datetime.now(UTC) - timedelta(days=3)).date()
    await add_aid(db, "1", light="always", logged_since=day)

    async def hours_down():
        return await db.fetchval("select sum(counted_ms) / 3600000 from gbe.outages")

    entered = gbe.run(
        "fault", "add", "1", "Off Station", "--began", f"{day} 01:00", "--comment", "by a pilot"
    )
    assert entered.stdout == "Fault 1 is entered: aid 1, off-station\n"
    assert "Note: it changes no figure: aid 1 is fixed" in entered.stderr
    gbe("fault", "end", "1", "--ended", f"{day} 06:00", "--comment", "mended")
    gbe("fault", "change", "1", "--kind", "unlit", "--source", "pilot", "--comment", "misheard")
    assert await hours_down() == 5
    gbe("fault", "withdraw", "1", "--comment", "it was another light")
    assert await hours_down() is None
    [fault] = gbe.rows("fault", "list", "1", "--from", day, "--to", day)
    assert (fault["state"], fault["source"], fault["comment"]) == ("withdrawn", "pilot", "by a pilot")
    assert [entry["action"] for entry in gbe.rows("fault", "trail")] == [
        "withdrawn",
        "changed",
        "ended",
        "added",
    ]
