"""A message says only what it says, and belongs to the aid that had the device when it was sent."""

import asyncio
import json

from gbe.runtime.clock import now_ms, to_ms
from tests.sources.telemetry.rig import ON_STATION, SAMPLES, add_fitted_aid, plain, source
from tests.sources.telemetry.test_http import REPEAT, STORED, status_becomes
from tests.support.daemon import total, until_true

DAY_S = 86_400
DETAIL = "select detail from gbe.alarms where number = $1 and kind = $2 and active"


async def test_empty_uplinks_do_not_hide_six_dark_hours(gbe, db):
    folder = SAMPLES / "empty-uplinks"
    gbe.configure((folder / "gbe.toml").read_text())
    for number in "12":
        await add_fitted_aid(db, number, f"ttn:AA0000000000000{number}", interval_s=3600)
    await asyncio.to_thread(gbe, "replay", folder / "empty-uplinks.jsonl", "--source", "ttn")
    assert [await total(db, "lighterrdur", number) for number in "12"] == [6 * 3_600_000] * 2
    assert await db.fetchval("select count(*) from gbe.reports") == 48


async def test_the_journal_keeps_what_was_said_and_a_bad_field_is_named(centre, db):
    for number in ("bad", "coarse"):
        await add_fitted_aid(db, number, f"s:{number}", floating=True)
    await add_fitted_aid(db, "unlit", "s:unlit", light="none")
    gbe = await centre(source("json"))

    assert await gbe.post(plain("bad", light="failed", latitude=214.7, longitude=24, volts=12)) == STORED
    await status_becomes(db, "bad", state="light_down", volts=12)
    await until_true(db, f"select ({DETAIL}) like '%latitude: 214.7%'", "bad", "unreadable_status")
    assert await gbe.post(plain("bad", volts=11)) == STORED
    await status_becomes(db, "bad", state="light_down", volts=11)
    await until_true(db, f"select not exists ({DETAIL})", "bad", "unreadable_status")

    away = ON_STATION | {"latitude": ON_STATION["latitude"] + 0.0015}
    for volts in range(4):
        assert await gbe.post(plain("coarse", light="lit", accuracy=1500, volts=volts, **away)) == STORED
    await status_becomes(db, "coarse", location="unknown", volts=3)

    assert await gbe.post(plain("unlit", light="failed", position="out")) == STORED
    correction = {"light": "always", "floating": "yes", "flashers": "1+2"}
    await db.execute("select gbe.correct_aid('unlit', $1)", json.dumps(correction))
    await status_becomes(db, "unlit", light="down", location="out")


async def test_a_message_belongs_to_the_aid_that_had_the_device_then(centre, db, mosquitto):
    await add_fitted_aid(db, "A", "m:a")
    await add_fitted_aid(db, "logged", None)
    await db.execute("update gbe_store.aton set logged_since = current_date - 5 where number = 'logged'")
    await db.execute("update gbe_store.aton set serial = 's:late' where number = 'logged'")
    await add_fitted_aid(db, "new", "s:new")
    settings = source("json") + source("json", 'topic = "aids/#"', "m", (await mosquitto.start()).url)
    gbe = await centre(settings)
    await gbe.subscribed("m")
    await mosquitto.publish("aids/a", plain(light="lit", **ON_STATION), retain=True)
    await gbe.counts("m", stored=1)

    started = now_ms()
    for device in ("late", "new"):
        assert await gbe.post(plain(device, 3 * 365 * DAY_S, light="failed")) == STORED
    assert to_ms(await db.fetchval("select min(time) from gbe.reports where number <> 'A'")) >= started
    await status_becomes(db, "logged", state="light_down")
    on_the_bench = plain("late", DAY_S, light="lit")
    assert await gbe.post(on_the_bench) == (202, "no aid had the serial s:late at the message's time")
    backlog = plain("new", 3 * DAY_S, light="lit")
    assert [await gbe.post(backlog), await gbe.post(backlog)] == [STORED, REPEAT]
    await gbe.stop()

    before_the_move = plain(light="failed")
    await db.execute("update gbe_store.aton set serial = null where number = 'A'")
    await add_fitted_aid(db, "B", "M:A")
    gbe = await centre(settings)
    await gbe.counts("m", repeat=1, stored=0)
    await mosquitto.publish("aids/a", before_the_move)
    await mosquitto.publish("aids/a", plain(light="off"))
    await gbe.counts("m", stored=2)
    said = await db.fetch("select number, flashers from gbe.reports where number in ('A', 'B') order by time")
    assert list(map(tuple, said)) == [("A", "1"), ("A", "F"), ("B", "0")]


async def test_what_a_device_said_before_its_serial_was_entered_is_not_lost(centre, db):
    for number in ("soon", "slow", "mistyped"):
        await add_fitted_aid(db, number, None)
    gbe = await centre(source("json"))
    for device, age_s in [("soon", 90), ("mistyped", 7200), ("mistyped", 3600), ("new", 7200), ("new", 0)]:
        assert (await gbe.post(plain(device, age_s, light="failed")))[0] == 202
    await until_true(db, "select count(*) = 5 from gbe_store.waiting_message")
    await gbe.stop()
    gbe = await centre(source("json"))

    for number in ("soon", "slow", "mistyped"):
        await db.execute("select gbe.change_aid($1, $2)", number, json.dumps({"serial": f"S:{number}"}))
    await add_fitted_aid(db, "new", "s:new")
    await gbe.counts(stored=2)
    assert await gbe.post(plain("slow", 300, light="failed")) == STORED
    for number in ("soon", "slow", "new"):
        await status_becomes(db, number, state="light_down")
        await until_true(db, f"select exists ({DETAIL})", number, "light_down")

    await db.execute(
        """select gbe.enter_aid_at('mistyped', '{"serial": "s:mistyped"}', now() - interval '90 min')"""
    )
    await until_true(db, "select count(*) = 2 from gbe_store.waiting_message")
    kept = await db.fetchval("select array(select number from gbe.reports order by number)")
    assert kept == ["mistyped", "new", "slow", "soon"]
