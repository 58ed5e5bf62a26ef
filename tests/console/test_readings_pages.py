from tests.notify.raised import raise_link_alarm
from tests.support.register import add_aid


async def test_an_aids_pages_plot_each_of_its_readings_with_its_unit(admin, db):
    aid = await add_aid(db, "1")
    assert "gave no readings" in (await admin.get("/aid/readings?number=1")).text
    await db.execute(
        """insert into gbe_store.report (time, arrived, aton_id, source, volts, readings)
           select now() - n * interval '1 day', now(), $1, 1, 12 + n / 10.0,
                  jsonb_build_object('solar_a', n, 'flashes', 1000 * n)
           from unnest('{1, 2, 6, 20}'::integer[]) n""",
        aid,
    )
    week = (await admin.get("/aid?number=1")).html
    for label in ("Battery, from 12.1 to 12.6 V", "Solar, from 1.0 to 6.0 A", "Flashes, from 1,000 to 6,000"):
        assert label in week
    assert "Battery, from 12.1 to 14.0 V" in (await admin.get("/aid/readings?number=1&days=365")).html


async def test_gnss_trouble_shows_its_aids_and_their_area_across_the_180th_meridian(admin, db):
    for number, longitude in (("<1>", 179.9), ("2", -179.9), ("3", 180)):
        await add_aid(db, number, latitude=-17, longitude=longitude)
    alarm = await raise_link_alarm(db, None, ["<1>", "2", "3"], "gnss_trouble")
    page = await admin.get(f"/alarm?id={alarm}")
    assert "The aids lie within 10.6 km of 17" in page.text
    assert page.html.count('class="outside"') == 3
    assert "<1>" not in page.html
