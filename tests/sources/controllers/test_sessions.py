"""The real daemon on a real socket, spoken to by a controller that shares no code with it."""

import asyncio
import socket
import ssl
import time

import pytest
import trustme

from tests.support import needs, wire
from tests.support.daemon import add_controlled_aid, serve, totals_reach, until_true
from tests.support.processes import eventually, free_port


async def test_stored_means_that_the_report_can_be_read_at_once(gbe, db):
    await add_controlled_aid(db, "1", floating=True)
    served = await serve(gbe)
    at = int(time.time()) - 2
    lines = [wire.hello("C1"), wire.status("1", "IN", at, heel="0"), wire.rmc(at - 1)]
    async with wire.dial(served.port) as line:
        line.send(lines[0])
        word, nonce, _clock = await line.answer()
        assert word == "WELCOME"
        line.send(*lines[1:], wire.end("key of C1", nonce, lines))
        line.writer.write_eof()
        assert await line.answer() == ["STORED", "1"]
        row = await db.fetchrow("select * from gbe.reports")
        assert await line.answer() == ["BYE"]
        assert await line.answer() == []
    assert (row["time"].timestamp(), row["fix_time"].timestamp()) == (at, at - 1)
    assert (row["latitude"], row["longitude"]) == pytest.approx((59.656923, 24.871352), abs=1e-6)
    await until_true(db, "select state = 'working' from gbe.aton_status")
    assert "key of C1" not in served.process.output


async def test_no_answer_comes_while_the_commit_is_held_up(gbe, database, db):
    await add_controlled_aid(db, "1")
    served = await serve(gbe)
    async with database.connection() as blocker, blocker.transaction():
        await blocker.execute("lock table gbe_store.report in exclusive mode")
        session = asyncio.create_task(wire.report(served.port, "C1", wire.status()))
        waiting = """select count(*) from pg_stat_activity
                     where datname = current_database() and wait_event_type = 'Lock' and query like '%store_live%'"""
        await until_true(db, waiting)
        assert not session.done()
    assert await session == ["STORED", "1"]


async def test_each_kind_of_bad_input_is_refused_by_name_and_harms_nobody_else(gbe, db):
    await add_controlled_aid(db, "1")
    await add_controlled_aid(db, "2")
    await add_controlled_aid(db, "3", key=None)
    await add_controlled_aid(db, "4", retired=True)
    served = await serve(gbe)
    port, failed = served.port, wire.status("F")

    async def first_answer(*lines):
        async with wire.dial(port) as line:
            line.send(*lines)
            return await line.answer()

    async with wire.dial(port) as bystander:
        lines = [wire.hello("C2"), wire.status()]
        bystander.send(*lines)
        nonce = (await bystander.answer())[1]
        answers = {
            "CHECKSUM": await wire.report(port, "C1", failed[:-2] + "00"),
            "MAC": await wire.report(port, "C1", failed, key="guess"),
            "TOO_LONG": await wire.report(port, "C1", failed, "x" * 600),
            "TOO_MANY": await wire.report(port, "C1", *[failed] * 2001),
            "UNKNOWN": await wire.report(port, "C9", failed),
            "NO_KEY": await wire.report(port, "C3", failed),
            "VERSION": await wire.report(port, "C1", failed, version=3),
            "SEQUENCE": await first_answer(failed),
            "FRAMING": await first_answer("GET / HTTP/1.1"),
        }
        assert {code: answer[:2] for code, answer in answers.items()} == {c: ["REFUSED", c] for c in answers}
        assert (await wire.report(port, "C4", failed))[:2] == ["REFUSED", "UNKNOWN"]
        bystander.send(wire.end("key of C2", nonce, lines))
        assert await bystander.answer() == ["STORED", "1"]
    await totals_reach(db, "1", totalsess=4, stateoknum=0, daydur=0)
    assert await db.fetchval("select array_agg(number) from gbe.reports") == ["2"]
    assert await db.fetchval("select state from gbe.aton_status where number = '1'") == "never_heard"


async def test_a_recorded_session_cannot_be_played_again(gbe, db):
    await add_controlled_aid(db, "1")
    served = await serve(gbe)
    lines = [wire.hello("C1"), wire.status()]
    async with wire.dial(served.port) as first, wire.dial(served.port) as second:
        first.send(*lines)
        signed_end = wire.end("key of C1", (await first.answer())[1], lines)
        second.send(*lines, signed_end)
        await second.answer()
        assert (await second.answer())[:2] == ["REFUSED", "MAC"]


async def test_a_setting_admits_controllers_without_a_key_and_no_others(gbe, db):
    await add_controlled_aid(db, "1", key=None)
    await add_controlled_aid(db, "2")
    served = await serve(gbe, controllers="allow_keyless = true")
    assert await wire.report(served.port, "C1", wire.status(), key="anything") == ["STORED", "1"]
    assert (await wire.report(served.port, "C2", wire.status(), key="anything"))[:2] == ["REFUSED", "MAC"]


async def test_idle_and_dribbling_sockets_are_told_why_they_are_closed(gbe, db):
    await add_controlled_aid(db, "1")
    served = await serve(gbe, controllers="idle_timeout_s = 1")
    async with wire.dial(served.port) as idle, wire.dial(served.port) as dribbler:
        dribbler.send(wire.hello("C1"))
        await dribbler.answer()
        refusal = asyncio.create_task(dribbler.answer())
        await eventually(lambda: dribbler.writer.write(b"$") or refusal.done())
        assert refusal.result()[:2] == (await idle.answer())[:2] == ["REFUSED", "TIMEOUT"]


@pytest.mark.parametrize("opening", [b"", b"$PTFC,HEL", wire.hello("C2", 0).encode() + b"\r\n"])
async def test_a_full_house_of_stalled_connections_does_not_shut_out_a_healthy_controller(gbe, db, opening):
    await add_controlled_aid(db, "1")
    await add_controlled_aid(db, "2")
    served = await serve(gbe, controllers="max_connections = 50")
    crowd = [socket.create_connection(("127.0.0.1", served.port)) for _ in range(200)]
    try:
        for stalled in crowd:
            stalled.send(opening)
        await eventually(lambda: served.metric("gbe_connections_evicted_total"))
        assert await wire.report(served.port, "C1", wire.status()) == ["STORED", "1"]
    finally:
        for stalled in crowd:
            stalled.close()


async def test_an_unreadable_status_is_kept_and_alarmed_on_and_blocks_nothing(gbe, db):
    await add_controlled_aid(db, "1")
    served = await serve(gbe)
    garbled = wire.sentence("PTFC,STATUS,yesterday,1\x00\xff,,12.6,7.5,,,")
    assert await wire.report(served.port, "C1", garbled, wire.status()) == ["STORED", "2"]
    assert await db.fetchval("select count(*) from gbe.reports") == 1
    assert "yesterday,1\\000\\377" in await db.fetchval("select raw from gbe.sessions")
    assert await until_true(db, "select kind from gbe_store.alarm") == "unreadable_status"


async def test_a_wrong_clock_shifts_the_times_and_raises_alarms_with_the_flags(gbe, db):
    await add_controlled_aid(db, "1")
    served = await serve(gbe)
    now = time.time()
    behind = now - 1024 * 7 * 86_400
    await wire.report(served.port, "C1", wire.status(at=behind - 30, flags="RB"), clock=behind)
    stored = await db.fetchrow("select time, arrived from gbe.reports")
    assert now - 31 <= stored["time"].timestamp() <= stored["arrived"].timestamp() - 30
    open_alarms = "select array_agg(kind order by kind) from gbe_store.alarm where ended is null"
    assert await until_true(db, open_alarms) == ["low_battery", "reset", "wrong_clock"]

    await wire.report(served.port, "C1", wire.status())
    await until_true(db, f"select ({open_alarms}) is null")


async def test_a_late_report_mends_the_past_and_leaves_the_present_alone(gbe, db):
    await add_controlled_aid(db, "1", interval_s=1)
    served = await serve(gbe)
    start = int(time.time())
    await wire.report(served.port, "C1", wire.status(at=start))
    await until_true(db, "select sum(lightnkdur) > 1500 and sum(nocomdur) > 500 from gbe.day_sum")
    await wire.report(served.port, "C1", wire.status())
    await wire.report(served.port, "C1", wire.status("F", at=start + 2), wire.status(at=start + 4))
    await totals_reach(db, "1", lighterrdur=2000)
    assert await db.fetchval("select light from gbe.aton_status") != "down"
    assert await db.fetchval("select sum(nocomdur) > 500 from gbe.day_sum")
    outage = await db.fetchrow("select began, ended from gbe.outages where kind = 'light_down'")
    assert [moment.timestamp() for moment in outage] == [start + 2, start + 4]


async def test_register_changes_take_effect_without_a_restart(gbe, db):
    served = await serve(gbe)

    async def answer(key):
        return (await wire.report(served.port, "C1", wire.status(), key=key))[0]

    async def is_stored(key):
        return await answer(key) == "STORED"

    assert await answer("first") == "REFUSED"
    for key in ("first", "second"):
        register = gbe.write("aids.csv", f"number,latitude,longitude,serial,key\n1,59,24,C1,{key}\n")
        gbe("register", "import", register)
        await eventually(lambda key=key: is_stored(key))
    assert await answer("first") == "REFUSED"


@pytest.mark.parametrize(
    ("receiver", "good_fixes", "place"),
    [
        ("ublox-neo-m9n-nmea", 61, (38.11, -122.63)),
        ("quectel-eg25-g", 23, (36.76, 31.41)),
        ("bu353-glonass", None, (55.69, 37.62)),
        ("gp-320fw-2019-04-07-coldboot", None, None),
    ],
)
async def test_real_receivers_give_their_true_fixes_and_never_zero(gbe, db, receiver, good_fixes, place):
    recorded = needs.shared(f"data/gnss/{receiver}.nmea").read_bytes().decode("latin-1").split("\n")
    sentences = [line.strip() for line in recorded if line[3:7] == "RMC,"]
    await add_controlled_aid(db, "1", floating=True)
    served = await serve(gbe)
    first = int(time.time()) - len(sentences)
    lines = [line for n, rmc in enumerate(sentences) for line in (wire.status("1", "IN", first + n), rmc)]
    assert await wire.report(served.port, "C1", *lines) == ["STORED", str(len(sentences))]

    def degrees(value, side):
        return (float(value) // 100 + float(value) % 100 / 60) * (-1 if side in "SW" else 1)

    valid = [
        f for line in sentences if line == wire.sentence(line[1:-3]) and (f := line.split(","))[2] == "A"
    ]
    fixes = await db.fetch("select * from gbe.reports where latitude is not null order by time")
    assert len(fixes) == (good_fixes or len(valid)) > 0
    for fix, field in zip(fixes, valid, strict=True):
        assert (fix["latitude"], fix["longitude"]) == pytest.approx(
            (degrees(*field[3:5]), degrees(*field[5:7]))
        )
        assert wire.stamp(fix["fix_time"].timestamp())[9:15] == field[1][:6]
        assert abs((fix["fix_time"] - fix["time"]).total_seconds()) <= 43_200
    if place:
        assert (fixes[0]["latitude"], fixes[0]["longitude"]) == pytest.approx(place, abs=0.01)


async def test_the_controller_port_can_require_tls(gbe, db, tmp_path):
    authority, trusting = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trusting)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    await add_controlled_aid(db, "1")
    served = await serve(gbe, controllers=f'tls_certificate = "{tmp_path}/server.pem"\nidle_timeout_s = 2')
    async with wire.dial(served.port) as no_handshake, wire.dial(served.port) as plain:
        plain.send(wire.hello("C1"))
        for _ in range(5):
            assert await wire.report(served.port, "C1", wire.status(), tls=trusting) == ["STORED", "1"]
        assert b"WELCOME" not in await plain.reader.read()
        assert await no_handshake.reader.read() == b""
    assert "Traceback" not in served.process.output


@pytest.mark.parametrize("section", ["controllers", "health"])
def test_a_port_in_use_is_named(gbe, section):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ports = {"controllers": free_port(), "health": free_port(), section: taken.getsockname()[1]}
        gbe.configure("".join(f'[{name}]\nlisten = "127.0.0.1:{port}"\n' for name, port in ports.items()))
        message = gbe.refusal("serve")
    assert (
        f"{section}.listen: cannot listen on 127.0.0.1:{ports[section]}: the port is already in use"
        in message
    )
