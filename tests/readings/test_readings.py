from datetime import date

from tests.support.register import add_aid

DAYS = "select date, name, lowest, highest, mean, readings from gbe.reading_days order by 1, 2"


async def test_a_days_lowest_highest_and_mean_outlive_the_journal(db, connect_as):
    """In Tallinn, 1 February begins in the journal's month of January."""
    await db.execute("select gbe.set_time_zone('Europe/Tallinn')")
    aid = await add_aid(db, "1")
    await db.execute(
        "select gbe_store.add_journal_month(m) from unnest('{2020-01-15, 2020-02-15}'::date[]) m"
    )
    await db.execute(
        """insert into gbe_store.report (time, arrived, aton_id, source, volts, temperature_c, readings)
           select at::timestamptz, now(), $1, 1, volts, celsius, more::jsonb from (values
               ('2020-01-31 10:00Z', 12.6, -3.5, null), ('2020-01-31 11:00Z', null, null, '{"solar_a": 1.25}'),
               ('2020-01-31 23:00Z', 12.1, null, null), ('2020-02-01 12:00Z', 13.3, null, null),
               ('2020-02-01 13:00Z', null, null, null)) r (at, volts, celsius, more)""",
        aid,
    )
    reader = await connect_as("gbe_reader")
    listed = await reader.fetch("select name, value from gbe.readings where number = '1' order by at, name")
    assert list(map(tuple, listed)) == [
        ("temperature_c", -3.5),
        ("volts", 12.6),
        ("solar_a", 1.25),
        ("volts", 12.1),
        ("volts", 13.3),
    ]
    days = [
        (date(2020, 1, 31), "solar_a", 1.25, 1.25, 1.25, 1),
        (date(2020, 1, 31), "temperature_c", -3.5, -3.5, -3.5, 1),
        (date(2020, 1, 31), "volts", 12.6, 12.6, 12.6, 1),
        (date(2020, 2, 1), "volts", 12.1, 13.3, 12.7, 2),
    ]
    assert list(map(tuple, await reader.fetch(DAYS))) == days

    for kept_from, left in ((date(2020, 2, 10), 1), (date(2020, 3, 10), 0)):
        prune = "select gbe_store.prune_journal(term, current_date - $1) from gbe_store.lease"
        assert await db.fetchval(prune, kept_from) == 3
        assert await reader.fetchval("select count(*) from gbe.readings") == left
        assert list(map(tuple, await reader.fetch(DAYS))) == days
