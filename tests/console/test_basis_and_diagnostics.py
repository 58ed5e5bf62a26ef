"""What the figures rest on, and the diagnostics behind them."""

import time
from datetime import UTC, date, datetime, timedelta

from gbe.console import service
from gbe.figures.switching import worst_lights
from gbe.runtime.tables import named
from gbe.store.listing import Search
from tests.figures.days import DAY, put_day
from tests.support.daemon import until_true
from tests.support.register import add_aid

MARCH_2 = datetime(2026, 3, 2, tzinfo=UTC)


async def test_every_total_counts_its_aids_by_basis_and_every_aid_names_its_own(db, admin):
    for number, logged_ms in (("1", 0), ("2", 0), ("3", DAY), ("4", DAY // 2)):
        aid = await add_aid(db, number, category=1, group="North")
        await put_day(db, aid, "2026-03-02", logged_ms=logged_ms, needs_review=number == "1")
    await add_aid(db, "5", category=2, group="North")
    counted = "telemetry for 2 aids, on the fault log for 1, and on both for 1. 1 registered aid is left out"
    for query in ("rows=aid", "rows=group", "rows=category", "rows=day", "rows=year&group=North"):
        assert counted in (await admin.get(f"/availability?from=2026&to=2026&{query}")).text, query
    narrowed = await admin.get("/availability?from=2026&to=2026&category=1")
    assert "and on both for 1. No registered aid is left out." in narrowed.text
    assert [narrowed.html.count(f">{basis}</td>") for basis in ("telemetry", "fault log", "both")] == [
        2,
        1,
        1,
    ]
    report = (await admin.get("/availability/year?year=2026&aids=all")).text
    assert counted in report and "– 2 1 1 0 Category 2 0 " in report and " fault log 4 " in report

    assert "Basis Fault log" in (await admin.get("/aid/day?number=3&date=2026-03-02")).text
    history = (await admin.get("/aid/history?number=3&date=2026-03-02")).text
    assert "1 day here rests on the fault log. That time has no contact" in history and "Begun" not in history
    assert "1 2026-03-02 Fault not counted" in (await admin.get("/availability/corrections")).text


async def put_switching(db, aid, day, on_late_s, off_late_s, dusk_h=17.0, **more):
    midnight = MARCH_2 + timedelta(days=day)
    dawn, dusk = midnight + timedelta(hours=5), midnight + timedelta(hours=dusk_h)
    await put_day(
        db,
        aid,
        midnight.date(),
        light_mode="night",
        dark_end=dawn,
        dark_start=dusk,
        light_off=dawn + timedelta(seconds=off_late_s),
        light_on=dusk + timedelta(seconds=on_late_s),
        **more,
    )


async def test_the_history_has_both_legs_single_fixes_heel_angles_and_switching(db, admin):
    aid = await add_aid(db, "1", floating=True)
    legs = {"ais_leg_delays": 2, "ais_leg_sum_ms": 3000, "ais_leg_square_sum_ms2": 5e6}
    counts = {"floating_ms": DAY, "fixes_outside": 17, "fixes_doubted": 4, "multiple_cycles": True}
    await put_switching(db, aid, 0, 1200, -300, **legs, **counts)
    await db.executemany(
        """insert into gbe_store.report (time, fix_time, arrived, latitude, longitude, aton_id, heel_deg, source)
           values ($1, $1, $2, 59, 24, $3, $4, 0)""",
        [
            (at := MARCH_2 + timedelta(hours=hour), at + timedelta(seconds=delay_s), aid, heel)
            for hour, (delay_s, heel) in enumerate([(2, 1), (4, 3), (6, -4), (68, 12)])
        ],
    )
    text = (await admin.get("/aid/history?number=1&date=2026-03-02")).text
    for expected in (
        "20.00 68.00 1 1.50 0.50",
        "17 4 Heel angles",
        "2026-03-02 4 5.0 4.2 3.5 12.0 12.0",
        "0° to 5° 75.0 75.0 10° to 15° 25.0 100.0",
        "05:00 04:55 5 min early 17:00 17:20 20 min late repeatedly",
    ):
        assert expected in text


async def test_the_worst_lights_are_ranked_by_their_median_day_beyond_their_interval(db, admin):
    stories = {
        "late": ({}, [(1200, 0)] * 3),
        "failed once": ({}, [(0, 0), (0, -14_400), (0, 0)]),
        "hourly": ({"interval_s": 3600}, [(3000, 3000)] * 3),
        "wasteful": ({}, [(-1800, 780)] * 3),
    }
    for number, (columns, days) in stories.items():
        aid = await add_aid(db, number, **columns)
        for day, lateness in enumerate(days):
            await put_switching(db, aid, day, *lateness, multiple_cycles=number == "failed once")
    # Far north: dusk is at 23:54, and the light comes on twelve minutes later, on the next day.
    north = await add_aid(db, "north")
    await put_switching(db, north, 0, -85_680, 0, dusk_h=23.9)
    await put_switching(db, north, 1, -85_680, 0, dusk_h=23.9)
    await db.execute(
        "update gbe_store.day set light_on = null where (aton_id, date) = ($1, '2026-03-02')", north
    )

    async def ranked(order, column):
        lights = named(await worst_lights(db, Search(), date(2026, 3, 4), 7, order))
        return [(light["number"], light[column]) for light in lights if light[column]]

    assert await ranked("dark", "dark_s") == [("late", 1020), ("north", 540)]
    assert await ranked("wasted", "wasted_s") == [("wasteful", 2400)]
    assert await ranked("repeated", "days_repeated") == [("failed once", 3)]
    text = (await admin.get("/availability/switching?date=2026-03-04")).text
    assert "late 17 min – – 20 min late on time 3 min 3 north" in text


async def test_without_a_daemon_the_console_keeps_logged_time_current(db, start_console, monkeypatch):
    await add_aid(db, "1", light="always")
    await db.execute("update gbe_store.aton set logged_since = gbe.today() - 60")
    monkeypatch.setattr(service, "_LOOK_EVERY_S", 0.1)
    with monkeypatch.context() as a_month_ago:
        a_month_ago.setattr(time, "time_ns", lambda true=time.time_ns: true() - 30 * 86_400 * 10**9)
        await start_console(as_owner=True)
        await until_true(db, "select count(*) = 31 from gbe.day_sum")
    await until_true(db, "select count(*) = 61 from gbe.day_sum")
