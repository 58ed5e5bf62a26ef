"""Lists, the map, reports, totals and notification rules by district and by owner."""

import json
from datetime import UTC

import pytest

from gbe.console import accounts
from gbe.figures.selection import Selection
from gbe.notify.outbox import routes
from gbe.reliability import recorded
from gbe.settings.notify import NotifyRule, NotifySettings
from tests.console.client import PASSWORD
from tests.notify.raised import raise_alarm, raise_link_alarm
from tests.support.register import add_aid

DAY_MS = 86_400_000
# Each aid's district, its owner, and the hours for which its light was down on one day.
AIDS = {
    "1": ("North", "State", 0),
    "2": ("North", "Port", 12),
    "3": ("South", "Port", 6),
    "4": (None, None, 24),
}


@pytest.fixture
async def fleet(db):
    for number, (district, owner, down_h) in AIDS.items():
        aid = await add_aid(db, number, name=f"Aid{number}", light="always", district=district, owner=owner)
        await db.execute(
            """insert into gbe_store.day (aton_id, date, light_mode, monitored_ms, service_ms, light_down_ms)
               values ($1, '2026-03-02', 'always', $2, $2, $3)""",
            *(aid, DAY_MS, down_h * 3_600_000),
        )
    await db.execute("delete from gbe_store.pending_change")


async def test_totals_and_reports(fleet, db, gbe, admin):
    def figures(*options):
        return {row["name"]: float(row["availability"]) for row in gbe.rows("report", *options)}

    assert figures("--by", "district") == {"North": 0.75, "South": 0.75}
    assert figures("--by", "owner", "--period", "year") == {"State": 1, "Port": 0.625}
    assert figures("--by", "owner", "--owner", "Port", "--function", "light") == {"Port": 0.625}
    assert figures("--district", "North", "--owner", "Port") == {"Aid2": 0.5}

    chosen = await recorded.narrowed(db, recorded.Scope(), Selection(owner="Port"))
    assert sorted(chosen.numbers) == ["2", "3"]

    async def shown(query):
        rows = json.loads((await admin.get(f"/availability?from=2026&to=2026&format=json&{query}")).body)
        return {row["name"]: row["availability"] for row in rows}

    assert await shown("rows=owner") == {"State": 1, "Port": 0.625}
    assert await shown("rows=month&owner=Port") == await shown("rows=day&owner=Port") == {"Port": 0.625}
    assert await shown("district=North") == {"Aid1": 1, "Aid2": 0.5}
    assert "/availability?district=North&rows=aid&from=2026&to=2026" in (
        (await admin.get("/availability?from=2026&to=2026&rows=district")).links()
    )
    assert "no district named 'West'" in (await admin.get("/availability?district=West")).text
    assert (
        "of a district or of an owner"
        in (await admin.get("/availability?district=North&owner=Port&rows=year")).text
    )

    # A total is of the aids that the district had at the period's end.
    await db.execute(
        """select gbe.enter_aid_at('2', columns => '{"district": "South"}', at => '2026-06-01')"""
    )
    assert await shown("rows=day&district=North") == {"North": 0.75}


async def test_lists_and_the_map(fleet, db, gbe, console, client_of, admin):
    for number in AIDS:
        await db.execute("select gbe.add_fault($1, 'damaged', 'Struck')", number)
        await db.execute("select gbe.discontinue($1, 'Ice')", number)
    await accounts.add_account(db, "sam", "operator", PASSWORD)
    await db.execute("update gbe_store.account set districts = '{South}' where name = 'sam'")
    sam = await client_of(console, "sam")

    def named(text):
        return sorted(
            (number for number in AIDS if f"Aid{number}" in text), key=lambda n: text.find(f"Aid{n}")
        )

    for path in (
        "/",
        "/map.json",
        "/register",
        "/faults",
        "/register/out-of-service",
        "/alarms",
        "/alarms/log",
    ):
        # The overview's summary is of the whole fleet.
        listed = (await admin.get(f"{path}?owner=Port")).text.rpartition("Last contact")[2]
        assert sorted(named(listed)) == ["2", "3"], path
        if path != "/map.json":
            assert named((await sam.get(path)).text.rpartition("Last contact")[2])[0] == "3", path
    assert {"/?district=North", "/?owner=Port"} < (await admin.get("/aid?number=2")).links()
    assert 'data-aids="/map.json?district=North"' in (await admin.get("/?district=North")).html
    for command in ("register", "list"), ("fault", "list"), ("alarm", "list"), ("discontinuations",):
        assert {row["number"] for row in gbe.rows(*command, "--district", "North")} == {"1", "2"}, command


async def test_notification_rules(fleet, db):
    rules = {
        "all": {},
        "north": {"districts": ("North",)},
        "port": {"owners": ("Port",)},
        "north-port": {"districts": ("North",), "owners": ("Port",)},
    }
    settings = NotifySettings(
        rules=tuple(
            NotifyRule(webhook=f"http://127.0.0.1:1/{name}", **terms) for name, terms in rules.items()
        )
    )
    channels, as_json = routes(settings, UTC)
    names = dict(zip(channels, rules, strict=True))

    async def told(alarm_id):
        query = "select destination from gbe_store.alarm m, gbe_store.rules_for(m, $2) where m.id = $1"
        return {names[destination] for (destination,) in await db.fetch(query, alarm_id, as_json)}

    assert await told(await raise_alarm(db, "1")) == {"all", "north"}
    assert await told(await raise_alarm(db, "2")) == set(rules)
    assert await told(await raise_alarm(db, "4")) == {"all"}
    assert await told(await raise_link_alarm(db, "feed", ["1", "3"])) == {"all", "north", "port"}
