"""Each function's figure, on its page and in its download."""

from datetime import UTC, datetime

from tests.figures.days import put_day
from tests.support.register import add_aid


async def test_the_page_shows_a_racon_that_missed_and_one_that_nothing_measured(db, admin):
    aid = await add_aid(db, "1", racon=True, category=1)
    for aton_id in (aid, await add_aid(db, "2", racon=True, category=1)):
        await put_day(db, aton_id, "2025-01-01")
    for state, first, last in (("down", 0, 5), ("working", 5, 20)):
        await db.execute(
            "insert into gbe_store.stretch values ($1, $2, $3, null, 'racon', $4, '')",
            *(datetime(2025, 1, 1, hour, tzinfo=UTC) for hour in (first, last)),
            *(aid, state),
        )
    address = "/availability/functions?from=2025&to=2025"
    text = (await admin.get(address)).text
    assert "1 Racon 75.00 75.00 99.80 ✕ missed" in text and "1 Light 100.00" in text
    assert "not measured, and not logged" in text
    for rows, label in (("category", "Category 1"), ("month", "Fleet 2025-01")):
        text = (await admin.get(f"{address}&function=racon&rows={rows}")).text
        assert f"{label} Racon 75.00" in text and "Light 100.00" not in text
    assert b",racon,range,2025-01-01" in (await admin.get(f"{address}&format=csv")).body
    assert (await admin.get(f"{address}&function=horn")).status == 400
