"""A correction that was made for one fault must not cancel the next unnoticed."""

from datetime import UTC, datetime, timedelta

from gbe.faults.entering import add_fault, change_fault, end_fault, withdraw_fault
from gbe.faults.listing import notes_on
from gbe.figures import corrections
from gbe.tracking.recomputing import recompute
from tests.figures.days import HOUR
from tests.support.register import add_aid

DAY = datetime.now(UTC).date() - timedelta(5)


async def test_whoever_changes_the_faults_of_a_corrected_day_is_asked_to_keep_or_drop_the_correction(
    gbe, database, db
):
    for number in "AB":
        await add_aid(db, number, light="always", floating=True, logged_since=DAY - timedelta(1))

    async def fault(kind, began, ended=None):
        return await add_fault(db, "A", kind, "c", began=f"{DAY} {began}", ended=ended and f"{DAY} {ended}")

    async def asks(fault_id):
        return any("Keep the correction or drop it" in note for note in await notes_on(db, fault_id))

    first, still_open = await fault("unlit", "02:00", "08:00"), await fault("light-unreliable", "23:00")
    await recompute(database)
    await corrections.correct(db, "A", DAY, "light-down", 4 * HOUR, "It was lit from four")
    # None of these touches the corrected light.
    await end_fault(db, still_open, "Mended today")
    await change_fault(db, first, {"kind": "light-unreliable", "source": "A pilot"}, "c")
    assert not await asks(await fault("damaged", "03:00", "04:00")) and not await asks(first)

    await withdraw_fault(db, first, "False")
    assert await asks(first)
    await corrections.confirm(db, "A", DAY, "Keep it")
    assert not await asks(first)
    # The same hours again, so that no measured time changes.
    second = await fault("unlit", "02:00", "08:00")
    assert f"a correction on {DAY} that takes 4 h off light-down" in (await notes_on(db, second))[-1]
    await corrections.confirm(db, "A", DAY, "Keep it")
    await change_fault(db, second, {"number": "B"}, "The other buoy")
    assert await asks(second)

    told = gbe.run(
        "fault", "add", "A", "unlit", "--began", f"{DAY} 12:00", "--ended", f"{DAY} 15:00", "--comment", "c"
    )
    assert f"gbe corrections A {DAY} --drop" in told.stderr
    gbe("corrections", "A", DAY, "--drop", "It was for the first fault")
    day = "select light_down_ms, review_days from gbe.availability_between($1, $1) where number = 'A'"
    assert tuple(await db.fetchrow(day, DAY)) == (4 * HOUR, 0)
    assert "has no correction" in gbe.refusal("corrections", "A", DAY, "--drop", "Again")
