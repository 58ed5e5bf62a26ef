"""The API's readings, as a part of the test that uses every operation."""

from datetime import timedelta


async def readings_are_read(api, db, day):
    await db.execute(
        """insert into gbe_store.report (time, arrived, aton_id, source, volts, readings)
           select at, at, gbe_store.aton_id('1'), 1, 12.1 + n, jsonb_build_object('solar_a', n)
           from generate_series(0, 2) n, lateral (select gbe.day_start($1) + n * interval '13 hours') t (at)""",
        day,
    )
    assert await api.listed("/aids/1/readings", "value") == [0, 12.1, 1, 13.1, 2, 14.1]
    assert await api.listed("/aids/1/readings", "value", name="volts", last_day=str(day)) == [12.1, 13.1]
    assert await api.listed("/aids/1/reading-days", "mean") == [0.5, 12.6, 2, 14.1]
    next_day = str(day + timedelta(1))
    assert await api.listed("/aids/1/reading-days", "name", first_day=next_day) == ["solar_a", "volts"]
    assert await api.listed("/aids/4/readings", "value") == []
    assert (await api.call("GET", "/aids/nobody/reading-days")).status == 404
    await db.execute("delete from gbe_store.report")
