"""Reports by HTTP, from the request to the journal, the alarms and the air."""

import asyncio
import json
import logging
import ssl
from urllib.parse import quote

import trustme

from gbe.runtime.clock import now_ms, to_ms
from gbe.sources.telemetry import unknown_devices
from gbe.tracking import intake
from simulators.aid import Fault, SimulatedAid
from simulators.router import SimulatedRouter
from simulators.tracker import CONTACT_PATH, Tracker
from tests.sources.telemetry.rig import CONTACT, ON_STATION, TOKEN, add_fitted_aid, plain, source
from tests.support import wire
from tests.support.daemon import add_controlled_aid, router_at, totals_reach, until_true

STORED, REPEAT = (200, "stored"), (200, "already stored")
ALARMS = (
    "select coalesce(array_agg(kind order by kind), '{}') from gbe.alarms where number = $1 and ended is null"
)


async def status_becomes(db, number, **expected):
    tests = " and ".join(f"{column} = ${place}" for place, column in enumerate(expected, 2))
    await until_true(db, f"select {tests} from gbe.aton_status where number = $1", number, *expected.values())


async def test_a_tracker_gets_all_that_a_controller_does(centre, db):
    await add_fitted_aid(
        db, "1", "Trackers:AB12", floating=True, flashers="1+2", ais="synthetic", mmsi=992761001
    )
    tracker = Tracker("ab12", SimulatedAid(*ON_STATION.values(), floating=True, light="always"))
    rule = f'fields.light = {{ path = "{CONTACT_PATH}", values = {CONTACT} }}'
    async with SimulatedRouter() as router:
        gbe = await centre(source("traccar", rule, "trackers") + router_at(router.port))
        await gbe.until(lambda: gbe.daemon.vitals.links["router"])

        async def report():
            tracker.backlog.append(payload := tracker.payload(now_ms()))
            await tracker.deliver(f"http://127.0.0.1:{gbe.port}/in/trackers", TOKEN)
            assert not tracker.backlog
            return payload

        payload = await report()
        assert json.loads(await db.fetchval("select raw from gbe.sessions")) == payload
        assert tuple(await db.fetchrow("select source, flashers from gbe.reports")) == ("telemetry", "11")
        await status_becomes(db, "1", state="working", location="in")

        tracker.aid.faults += [
            Fault("lamp", now_ms()),
            Fault("drift", now_ms()),
            Fault("no_fix", now_ms() + 10**6),
        ]
        for _ in range(3):
            await report()
        await until_true(db, f"select ({ALARMS}) = '{{light_down,off_position}}'", "1")
        await gbe.until(lambda: router.received[-1].safety_text == "1 UNLIT AND OFF POSITION")
        assert router.received[-1].fix_time_ms is not None
        await until_true(db, "select sum(lighterrdur) > 0 and sum(totalsess) = 4 from gbe.day_sum")
        assert 'gbe_telemetry_messages_total{outcome="stored",source="trackers"} 4.0' in await gbe.page(
            "/metrics"
        )


async def test_each_report_is_at_its_own_time_and_says_no_more_than_it_knows(centre, db):
    for number in ("late", "ahead", "future", "reset", "fix", "unclear", "split"):
        await add_fitted_aid(db, number, f"s:{number}", floating=True, interval_s=60)
    await add_fitted_aid(db, "untrusted", "u:a")
    gbe = await centre(source("json") + source("json", "trust_stamps = false", "u"))
    good = {"light": "lit", **ON_STATION}

    assert await gbe.post(body := plain("late", 3600, **good)) == STORED
    assert to_ms(await db.fetchval("select time from gbe.reports")) == json.loads(body)["time"]
    await status_becomes(db, "late", state="no_communication", light="unknown")

    assert await gbe.post(plain("ahead", -30, **good)) == STORED
    await status_becomes(db, "ahead", state="working")
    for number, time in (("future", now_ms() + 3_600_000), ("reset", "1980-01-06T00:00:00Z")):
        assert [await gbe.post(plain(number, time=time, **good)) for _ in range(2)] == [STORED, STORED]
        await until_true(db, f"select 'wrong_clock' = any (({ALARMS})::text[])", number)
        await status_becomes(db, number, state="working")

    for fix_time in (now_ms() - 3_600_000, now_ms() + 10**9):
        assert await gbe.post(plain("fix", fix_time=fix_time, volts=fix_time % 7, **good)) == STORED
        await status_becomes(db, "fix", light="lit", location="unknown", volts=fix_time % 7)

    await gbe.post(plain("unclear", **good))
    await status_becomes(db, "unclear", state="working")
    await gbe.post(plain("unclear", valid=False, position="in", light="dim", **ON_STATION))
    await status_becomes(db, "unclear", light="unknown", location="unknown")

    time = now_ms()
    halves = [plain("split", time=time, light="failed"), plain("split", time=time, **ON_STATION)]
    assert [await gbe.post(half) for half in halves * 2] == [STORED, STORED, REPEAT, REPEAT]
    await status_becomes(db, "split", light="down", location="in")

    for light, state in (("failed", "light_down"), ("lit", "working"), ("failed", "light_down")):
        assert await gbe.post(plain(time=time - 7_200_000, light=light), "/in/u") == STORED
        await status_becomes(db, "untrusted", state=state)


async def test_repeats_are_stored_once_also_at_once_and_after_a_restart(centre, db):
    await add_fitted_aid(db, "1", "s:a")
    gbe = await centre(source("json"))
    bodies = [plain(age_s=age_s, light="lit") for age_s in (0, -40, 20, 86_400)]
    answers = await asyncio.gather(*(gbe.post(body) for body in bodies * 5))
    assert (answers.count(STORED), answers.count(REPEAT)) == (4, 16)
    # Without a time, to say the same again is news.
    assert [await gbe.post(b'{"device": "a"}') for _ in range(2)] == [STORED, STORED]
    await gbe.stop()

    gbe = await centre(source("json"))
    forwarded_anew = [json.dumps(json.loads(body) | {"device": "A", "via": 2}) for body in bodies]
    assert [await gbe.post(body) for body in forwarded_anew] == [REPEAT] * 4
    await gbe.stop()
    gbe = await centre(source("json", 'fields.light = ""'))
    assert [await gbe.post(body) for body in bodies] == [REPEAT] * 4
    assert await db.fetchval("select count(*) from gbe.sessions") == 6
    await totals_reach(db, "1", totalsess=6)


async def test_a_source_reports_only_for_its_own_devices_and_they_only_through_it(centre, db, monkeypatch):
    monkeypatch.setattr(unknown_devices, "MOST_LISTED", 3)
    await add_fitted_aid(db, "1", "s:a", key="key of s:a")
    await add_controlled_aid(db, "2", serial="old:7", key="key of old:7")
    await add_fitted_aid(db, "3", "s:twin")
    twin = await add_fitted_aid(db, "4", "S:TWIN")
    gbe = await centre(source("json") + source("json", name="other"))
    controllers = gbe.daemon.listener.address.port
    assert (await wire.report(controllers, "s:a", wire.status()))[:2] == ["REFUSED", "UNKNOWN"]
    assert await wire.report(controllers, "old:7", wire.status()) == ["STORED", "1"]

    assert await gbe.post(plain("a", **ON_STATION), "/in/other") == (202, "no aid has the serial other:a")
    for number in range(5):
        await gbe.post(plain(f"'; <b>{number}", age_s=5 - number))
    assert await gbe.post(plain("Twin")) == (409, "several aids have the serial s:Twin: 3, 4")
    await until_true(db, "select count(*) from gbe.heard_devices where serial = 's:twin'")
    heard = await db.fetch("select serial, latitude, claimed_by from gbe.heard_devices order by serial")
    assert list(map(tuple, heard)) == [
        ("other:a", ON_STATION["latitude"], None),
        ("s:'; <b>3", None, None),
        ("s:'; <b>4", None, None),
        ("s:twin", None, "3, 4"),
    ]
    assert await db.fetchval("select count(*) from gbe.reports where source = 'telemetry'") == 0

    await db.execute("update gbe_store.aton set serial = 'other:A' where id = $1", twin)
    await gbe.until(lambda: "other:a" in gbe.daemon.fleet.by_device)
    assert [await gbe.post(plain("Twin")), await gbe.post(plain("a"), "/in/other")] == [STORED, STORED]
    assert await db.fetchval("select count(*) from gbe.heard_devices") == 2


async def raw_answer(port, request):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(request)
    answer = await reader.read(1000)
    writer.close()
    return answer.decode()


async def test_tokens_and_bad_requests(centre, db, capfd, caplog):
    caplog.set_level(logging.DEBUG)
    await add_fitted_aid(db, "1", "s:a")
    gbe = await centre(source("osmand") + source("chirpstack", name="lora"))
    token = quote(TOKEN, safe="")
    for wrong in (None, TOKEN[:-1], TOKEN + "x", "ä" * 20):
        assert (await gbe.post(b"id=a", token=wrong))[0] == 401
    assert (await gbe.post(b"id=a", "/in/s?token=" + token[1:], None))[0] == 401
    answers = [
        await gbe.post(None, f"/in/s?id=a&token={token}&power=1", None, "GET"),
        await gbe.post(None, f"/in/s/{token}/?id=a&power=2", None),
        await gbe.post(f"id=a&power=3&url={token}", expect100=True),
        await gbe.post(json.dumps({"device_id": "a", "power": 4, "params": TOKEN}), chunked=True),
    ]
    assert answers == [STORED] * 4
    assert await db.fetchval("select array_agg(raw order by arrived) from gbe.sessions") == [
        "?id=a&power=1",
        "?id=a&power=2",
        "id=a&power=3&url=***",
        '{"device_id": "a", "power": 4, "params": "***"}',
    ]

    # The phone client would send it again for ever after an error.
    assert await gbe.post(b"power=1") == (202, "device: there is nothing at id or deviceid or device_id")
    assert await gbe.post(b"{}", "/in/lora") == (400, "device: there is nothing at deviceInfo.devEui")
    assert await gbe.post(f"id=a&power={token}") == STORED
    assert (
        await db.fetchval("select max(dropped) from gbe.reports") == 'volts: "***" at power is not a number'
    )
    assert await gbe.post(b"\0", "/in/lora?event=join") == (202, 'its $query.event is "join"')
    for chunked in (None, True):
        assert await gbe.post(b"x" * 70_000, chunked=chunked) == (413, "body: it is larger than 65536 bytes")
    assert (await gbe.post(b"id=a", headers={"Content-Encoding": "gzip"}))[0] == 415
    assert (await gbe.post(None, "/in/lora", method="GET"))[0] == 405
    assert (await gbe.post(b"id=a", f"/in/{token}"))[0] == 404
    head = f"POST /in/s/{token} HTTP/1.1\r\nHost: x\r\n"
    assert " 413 " in await raw_answer(gbe.port, f"{head}Content-Length: 1000000000\r\n\r\n".encode())
    broken = [
        await raw_answer(gbe.port, request.encode())
        for request in (f"GET /in/s?token={token}&a b c\r\n\r\n", f"{head}Authorization : {TOKEN}\r\n\r\n")
    ]
    assert all(" 400 " in answer for answer in broken)

    await gbe.counts(stored=5, unauthorized=5, unreadable=5)
    logged = "".join(capfd.readouterr()) + caplog.text
    assert "telemetry not stored" in logged
    told = logged + "".join(broken) + await gbe.page("/metrics") + await gbe.page("/health")
    assert "characters" not in told


async def test_tls_and_a_crowd_of_idle_connections(centre, db, tmp_path):
    await add_fitted_aid(db, "1", "s:a")
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        pem := tmp_path / "own.pem"
    )
    gbe = await centre(
        f'telemetry.tls_certificate = "{pem}"\ntelemetry.max_connections = 3\n' + source("json")
    )
    idlers = [await asyncio.open_connection("127.0.0.1", gbe.port, ssl=trust) for _ in range(5)]
    assert await gbe.post(plain(), ssl=trust) == STORED
    await gbe.until(
        lambda: [r.at_eof() or bool(r.exception()) for r, _ in idlers] == [True] * 3 + [False] * 2
    )
    for _, writer in idlers:
        writer.close()


async def test_a_commit_whose_answer_was_lost_is_not_doubled(centre, db, monkeypatch):
    await add_fitted_aid(db, "1", "s:a")
    gbe = await centre(source("json"))
    store_live = intake.store_live

    async def store_and_fail(*arguments):
        await store_live(*arguments)
        monkeypatch.undo()
        raise ConnectionResetError

    monkeypatch.setattr(intake, "store_live", store_and_fail)
    assert (await gbe.post(body := plain(light="lit")))[0] == 503
    assert (await gbe.post(plain("stranger")))[0] == 503
    await gbe.until(lambda: gbe.daemon.intake.storing)
    assert await gbe.post(body) == REPEAT
    await totals_reach(db, "1", totalsess=1)
