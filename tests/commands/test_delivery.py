"""The real daemon, with the simulated controller and with one that shares no code with it."""

import asyncio
import hashlib
import hmac
import ssl
import time

import trustme

from tests.commands.rig import (
    HOST,
    acts,
    add_controller,
    lose,
    relayed,
    report,
    report_until,
    send,
    serve_as_daemon_role,
)
from tests.support import wire
from tests.support.daemon import serve, until_true
from tests.support.processes import eventually

NONE_WAITING = "select not exists (select from gbe.commands where state = 'waiting' or in_doubt)"


def signed(key, last_mac, body):
    mac = hmac.new(key.encode(), f"{last_mac}\n{body}".encode("latin-1"), hashlib.sha256).hexdigest()
    return wire.sentence(f"{body},{mac}")


async def stored(line, challenge=",0123456789abcdef"):
    """Reports as C1, and returns END's MAC."""
    lines = [wire.sentence(f"PTFC,HELLO,C1,2,{wire.stamp()}{challenge}"), wire.status()]
    line.send(*lines)
    line.send(end := wire.end("key of C1", (await line.answer())[1], lines))
    assert await line.answer() == ["STORED", "1"]
    return end[-67:-3]


async def test_each_verb_from_the_command_line_to_the_controller_and_back(gbe, db, connect_as):
    controller = await add_controller(db, "1", floating=True, group="Bay")
    await add_controller(db, "2", group="Bay")
    served = await serve_as_daemon_role(gbe, connect_as, "adrift_interval_s = 0")
    await report(controller, served.port)
    [sent] = gbe.rows("command", "send", "1", "set-interval", "600", "--expires", "2h")
    in_group = gbe.rows("command", "send", "--group", "Bay", "set-guard-ring", "2")
    assert [row["refusal"] for row in in_group] == [None, "it is a fixed aid, with no guard ring"]
    await send(db, "1", "set-heel-thresholds", "1", "80")
    gbe("command", "cancel", await send(db, "1", "set-interval", "5"))
    await send(db, "1", "reset")
    await send(db, "1", "read-setup")
    await report_until(served.port, [controller], db, NONE_WAITING)

    listed = gbe.rows("command", "list", "1")
    assert [row["state"] for row in listed] == ["done", "done", "done", "cancelled", "done", "done"]
    assert listed[-1]["result"] == (
        "interval=600 guard-ring=2 latitude=59.656923 longitude=24.871352 heel-lower=1 heel-upper=80 firmware=1.0"
    )
    entries = "select interval_s, guard_radius_m, changed_by from gbe.register_history where number = '1'"
    history = [tuple(row) for row in await db.fetch(f"{entries} order by valid_from nulls first")]
    assert [entry[:2] for entry in history] == [(180, 50), (600, 50), (600, 2)]
    assert history[1][2] == f"{listed[0]['asked_by']}, by command {sent['id']}"
    newest = "select (position, heel_alert, flags) from gbe.reports order by time desc limit 1"
    assert await db.fetchval(newest) == ("OUT", True, "R")
    assert "90m or 2d" in gbe.refusal("command", "send", "1", "reset", "--expires", "60")
    assert "key of C1" not in served.process.output


async def test_a_controller_that_ignores_commands_reports_as_before(gbe, db):
    await add_controller(db, "1")
    await send(db, "1", "reset")
    served = await serve(gbe, "[commands]\nanswer_timeout_s = 1")
    for challenge in ("", ",,extra,fields", ",0123456789abcdef"):
        async with wire.dial(served.port) as line:
            await stored(line, challenge)
            assert (await line.answer())[::2] == ["CMD", "reset"]
            assert [await line.answer(), await line.answer()] == [["BYE"], []]
    assert await db.fetchval("select (state, offers) from gbe.commands") == ("waiting", 3)


async def test_only_an_answer_signed_for_its_place_in_this_session_counts(gbe, db):
    await add_controller(db, "1")
    await send(db, "1", "set-interval", "600")
    served = await serve(gbe)
    earlier = []

    async def verdict_on(answer):
        async with wire.dial(served.port) as line:
            end_mac = await stored(line)
            *fields, mac = await line.answer()
            offer = signed("key of C1", end_mac, ",".join(["PTFC", *fields]))
            assert offer[-67:-3] == mac
            earlier.append(signed("key of C1", mac, f"PTFC,ANSWER,{fields[1]},DONE,"))
            line.send(answer(mac, fields[1], offer))
            return (await line.answer())[:2]

    for code, answer in [
        ("MAC", lambda mac, id_, _: signed("guess", mac, f"PTFC,ANSWER,{id_},DONE,")),
        ("MAC", lambda *_: earlier[0]),
        ("MAC", lambda _mac, _id, offer: offer),
        ("MAC", lambda _mac, id_, _: wire.sentence(f"PTFC,ANSWER,{id_},DONE,")),
        ("SEQUENCE", lambda mac, *_: signed("key of C1", mac, "PTFC,ANSWER,another,DONE,")),
        ("SEQUENCE", lambda mac, id_, _: signed("key of C1", mac, f"PTFC,ANSWER,{id_},UNSEEN,")),
        ("SEQUENCE", lambda mac, id_, _: signed("key of C1", mac, f"PTFC,NEED,{id_},0")),
        ("FIELD", lambda mac, id_, _: signed("key of C1", mac, f"PTFC,ANSWER,{id_},PERHAPS,")),
        ("TOO_LONG", lambda *_: "x" * 600),
    ]:
        assert await verdict_on(answer) == ["REFUSED", code]
    assert await db.fetchval("select state from gbe.commands") == "waiting"

    refusal = "FAILED,too^00long^2C s^C3^B5ber,an extra field"
    assert await verdict_on(lambda mac, id_, _: signed("key of C1", mac, f"PTFC,ANSWER,{id_},{refusal}")) == [
        "BYE"
    ]
    assert await db.fetchval("select (state, result) from gbe.commands") == ("failed", "too long, sõber")
    assert await db.fetchval("select interval_s from gbe.register") == 180


async def test_the_controller_rejects_forged_altered_and_replayed_commands(gbe, db):
    controller = await add_controller(db, "1")
    await send(db, "1", "set-interval", "600")
    served = await serve(gbe)
    recorded = [line for to_server, line in await relayed(controller, served.port) if not to_server]
    # As if it had long forgotten the command, so that only the MAC stands in the way.
    controller.flash.answers.clear()
    controller.interval_s = 180

    async def play_back(reader, writer):
        writer.write(b"".join(recorded))
        await reader.read()
        writer.close()

    async with await asyncio.start_server(play_back, HOST, 0) as impostor:
        await report(controller, impostor.sockets[0].getsockname()[1])
    assert [error.code for error in controller.rejected] == ["MAC"]

    def forged(before, _line):
        return signed("guess", before[3][1][-69:-5].decode(), "PTFC,CMD,0123456789abcdef,reset")

    def altered(_before, line):
        return wire.sentence(line.decode()[1:-5].replace(",900,", ",901,"))

    def replayed(*_):
        return recorded[2].decode().rstrip()

    await send(db, "1", "set-interval", "900")
    for change in (forged, altered, replayed):
        controller.rejected.clear()

        async def tried(change=change):
            await relayed(
                controller,
                served.port,
                lambda before, line: f"{change(before, line)}\r\n".encode() if b",CMD," in line else line,
            )
            return controller.rejected

        assert [error.code for error in await eventually(tried)] == ["MAC"]
    assert (acts(controller), controller.interval_s, controller.restarts) == (["set-interval"], 180, 0)


async def test_a_command_withdrawn_after_it_went_out_is_asked_about_and_not_given_again(gbe, db, connect_as):
    fleet = [await add_controller(db, number, group="all") for number in "1234"]
    await db.execute("select gbe.send_group_command('all', 'set-interval', '{600}')")
    served = await serve_as_daemon_role(gbe, connect_as)
    for controller, word in zip(fleet, [b",CMD,", b",ANSWER,"] * 2, strict=True):
        await lose(word, controller, served.port)
    assert (
        await db.fetchval("select bool_or(gbe.cancel_command(id)) from gbe.commands where id <= 2") is False
    )
    await db.execute("update gbe_store.command set expires_at = now() where id > 2")
    await report_until(served.port, fleet, db, NONE_WAITING)
    outcomes = "select state, interval_s from gbe.commands join gbe.register using (number) order by number"
    assert [tuple(row) for row in await db.fetch(outcomes)] == [
        ("cancelled", 180),
        ("done", 600),
        ("expired", 180),
        ("done", 600),
    ]
    assert [controller.interval_s for controller in fleet] == [180, 600, 180, 600]


async def test_a_restored_database_neither_repeats_an_old_command_nor_loses_a_new_one(gbe, db):
    controller = await add_controller(db, "1")
    await send(db, "1", "reset")
    await db.execute("create table backup as select id, token from gbe_store.command")
    lost_id = await send(db, "1", "set-interval", "600")
    served = await serve(gbe)
    await report_until(served.port, [controller], db, NONE_WAITING)
    await db.execute(
        """delete from gbe_store.command where id not in (select id from backup);
           update gbe_store.command set state = 'waiting', offers = 0;
           alter table gbe_store.command alter id restart with 2"""
    )
    assert await send(db, "1", "set-interval", "900") == lost_id
    await report_until(served.port, [controller], db, NONE_WAITING)
    assert (controller.restarts, controller.interval_s) == (1, 900)


async def test_a_verb_fails_at_delivery_when_the_version_turns_out_to_lack_it(gbe, db):
    controller = await add_controller(db, "1", version=1)
    await send(db, "1", "set-heel-thresholds", "10", "20")
    await send(db, "1", "read-setup")
    await report(controller, (await serve(gbe)).port)
    assert [tuple(row) for row in await db.fetch("select state, result from gbe.commands order by id")] == [
        ("failed", "its controller speaks version 1, which lacks set-heel-thresholds"),
        ("done", "interval=180 firmware=1.0"),
    ]


async def test_a_controller_that_has_lost_its_key_is_offered_nothing(gbe, db):
    await add_controller(db, "1")
    await send(db, "1", "reset")
    await db.execute("update gbe_store.aton set key = null")
    served = await serve(gbe, controllers="allow_keyless = true")
    async with wire.dial(served.port) as line:
        await stored(line)
        assert await line.answer() == ["BYE"]


async def test_database_trouble_holds_up_commands_and_never_stored(gbe, database, db):
    controller, idle = await add_controller(db, "1"), await add_controller(db, "2")
    await send(db, "1", "set-interval", "600")
    served = await serve(gbe)
    async with database.connection() as blocker, blocker.transaction():
        await blocker.execute("lock table gbe_store.command")
        async with wire.dial(served.port) as line:
            await stored(line)
            assert await line.answer() == ["BYE"]
        assert await report(idle, served.port) == ["STORED", "1"]
    assert await db.fetchval("select count(*) from gbe.sessions where completed") == 2
    assert served.process.output.count("commands wait for the next session") == 1, "none for the idle aid"

    # An import holds this lock, so the answer cannot be entered in the register.
    async with database.connection() as importer, importer.transaction():
        await importer.execute("lock table gbe_store.aton in share row exclusive mode")
        await report(controller, served.port)
    assert (controller.interval_s, await db.fetchval("select state from gbe.commands")) == (600, "waiting")

    cut_off = """select count(pg_terminate_backend(pid)) from pg_stat_activity
                 where datname = current_database() and query like 'select gbe_store.tend_commands%'"""
    await until_true(db, cut_off)
    await report_until(served.port, [controller], db, NONE_WAITING)
    assert acts(controller) == ["set-interval"]
    assert served.process.output.count('"serving"') == 1, "the term went on throughout"


async def test_a_daemon_that_has_been_replaced_can_write_nothing(db, connect_as):
    await add_controller(db, "1")
    daemon = await connect_as("gbe_daemon")
    for call in (
        "next_command(7, 1, 'C1', 2, '1.0', true, null, true)",
        "answer_command(7, 1, '', 'DONE', '', now())",
        "firmware_window(7, 1, 0, 1)",
        "note_firmware(7, '{}')",
        "tend_commands(7, true, now(), 1)",
    ):
        [error] = await asyncio.gather(daemon.execute(f"select gbe_store.{call}"), return_exceptions=True)
        assert "another process has taken over" in str(error)


async def test_exchanges_beyond_the_limit_wait_for_a_later_session(gbe, db):
    _, other = await add_controller(db, "1", group="all"), await add_controller(db, "2", group="all")
    await db.execute("select gbe.send_group_command('all', 'reset')")
    served = await serve(gbe, "[commands]\nmax_exchanges = 1")
    async with wire.dial(served.port) as dead_link, wire.dial(served.port) as redialled:
        await stored(dead_link)
        assert (await dead_link.answer())[0] == "CMD"
        assert await report(other, served.port) == ["STORED", "1"] and not other.acted_on
        await stored(redialled)
        assert ((await redialled.answer())[0], await dead_link.answer()) == ("CMD", ["BYE"])
    await report_until(served.port, [other], db, "select state = 'done' from gbe.commands where number = '2'")


async def test_commands_go_over_tls_too(gbe, db, tmp_path):
    authority, trusting = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trusting)
    authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    controller = await add_controller(db, "1")
    await send(db, "1", "reset")
    served = await serve(gbe, controllers=f'tls_certificate = "{tmp_path}/server.pem"')
    controller.take_reading(int(time.time() * 1000))
    await controller.report(HOST, served.port, trusting)
    assert (controller.restarts, await db.fetchval("select state from gbe.commands")) == (1, "done")
