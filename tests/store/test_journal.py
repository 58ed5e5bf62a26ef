"""What a report carries comes back from the journal, and what it does not carry takes no room."""

from gbe.accounting.calendar import FOREVER
from gbe.accounting.report import TELEMETRY, Report, Session
from gbe.store.journal import read_events, store_replayed
from gbe.store.milliseconds import use_milliseconds
from tests.support.register import add_aid

NOON = 1_772_366_400_000


async def store(db, *reports):
    await use_milliseconds(db)
    await store_replayed(db, [Session(1, r.arrived, True, 1, reports=(r,)) for r in reports], 0)


async def test_accuracy_readings_and_dropped_fields_come_back(db):
    await add_aid(db, "1")
    more = {"accuracy_m": 12.5, "readings": {"solar_a": 1.25, "wind_kn": 7}, "dropped": "volts: no number"}
    await store(db, report := Report(NOON, NOON, aton_id=1, source=TELEMETRY, **more))
    async with db.transaction():
        events = [event async for some in read_events(db, {1: 0}, FOREVER) for event, _ in some]
    assert events[0] == report


async def test_a_report_without_them_is_as_small_as_in_the_first_release(db):
    await add_aid(db, "1")
    await store(db, Report(NOON, NOON, NOON, 59, 24, 1, 12.5, 4, 3, 0, False, "1", "IN", ""))
    first_columns = ", ".join(Report.__struct_fields__[:15])
    now, then = await db.fetchrow(
        f"select pg_column_size(r), pg_column_size(row({first_columns})) from gbe_store.report r"
    )
    assert now == then
