import asyncio
import email
import email.policy
import time

import asyncpg
import pytest
from aiohttp import web
from aiosmtpd.controller import Controller

from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve, total, until_true
from tests.support.processes import eventually, free_port


@pytest.fixture
def smtp():
    class Inbox(list):
        refusals = 0

        async def handle_DATA(self, _server, _session, envelope):
            if self.refusals:
                self.refusals -= 1
                return "451 try again later"
            self.append(
                (envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default))
            )
            return "250 OK"

    inbox, port = Inbox(), free_port()
    inbox.settings = (
        f'[notify.smtp]\naddress = "127.0.0.1:{port}"\nsender = "gbe@example.org"\nsecurity = "none"\n'
    )
    server = Controller(inbox, hostname="127.0.0.1", port=port, ready_timeout=30)
    server.start()
    yield inbox
    server.stop()


@pytest.fixture
async def hook():
    class Hook(list):
        status = 200

    received, port = Hook(), free_port()

    async def take(request):
        received.append(await request.json())
        return web.Response(status=received.status)

    async def hang(_request):
        await asyncio.sleep(100)

    app = web.Application()
    app.add_routes([web.post("/secret-token", take), web.post("/hang", hang)])
    runner = web.AppRunner(app, shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    received.rule = f'[[notify.rules]]\nwebhook = "http://127.0.0.1:{port}/secret-token"\n'
    yield received
    await runner.cleanup()


async def test_each_group_gets_its_own_mail_after_a_retry_and_a_name_stays_text(gbe, db, smtp):
    name = "Põhja\r\nBcc: spy@example.org =?utf-8?q?=0A?="
    await add_controlled_aid(db, "1", name=name, group="North")
    await add_controlled_aid(db, "2", group="West")
    smtp.refusals = 1
    rules = "".join(
        f'[[notify.rules]]\ngroups = ["{group}"]\nemail = ["{group.lower()}@example.org"]\n'
        for group in ("North", "South")
    )
    served = await serve(gbe, smtp.settings + rules)
    await wire.report(served.port, "C2", wire.status("F"))
    await wire.report(served.port, "C1", wire.status("F"))
    await until_true(db, "select count(*) from gbe.notifications where state = 'delivered' and attempts = 2")
    ((recipients, message),) = smtp
    assert recipients == ["north@example.org"]
    assert message["Bcc"] is None
    assert message["Subject"] == "GBE: LIGHT DOWN: 1 Põhja  Bcc: spy@example.org =?utf-8?q?=0A?="
    assert await db.fetchval("select count(*) from gbe.notifications") == 1


async def test_a_flapping_light_is_summed_up_after_the_hold_off(gbe, db, hook):
    await add_controlled_aid(db, "1")
    served = await serve(gbe, "[notify]\nhold_off_s = 3600\n" + hook.rule)
    start = time.time() - 20
    await wire.report(served.port, "C1", wire.status("F", at=start))
    await eventually(lambda: hook)
    for flashers in "1F1F1":
        await asyncio.sleep(1.01)
        await wire.report(served.port, "C1", wire.status(flashers))
    await until_true(db, "select count(*) = 1 and bool_and(occurrences = 3 and not active) from gbe.alarms")
    assert [(event["kind"], event["active"]) for event in hook] == [("light_down", True)]

    await db.execute("update gbe_store.last_told set at = at - interval '1 hour'")
    await eventually(lambda: len(hook) == 2)
    assert (hook[1]["active"], hook[1]["new_alarms"]) == (False, 2)


async def test_a_failed_delivery_outlives_a_restart_and_a_hung_one_blocks_nothing(gbe, db, hook):
    await add_controlled_aid(db, "1")
    hook.status = 500
    rules = hook.rule.replace("secret-token", "hang") + hook.rule
    served = await serve(gbe, rules)
    await wire.report(served.port, "C1", wire.status("F"))
    await until_true(db, "select count(*) from gbe.notifications where last_error = 'HTTP status 500'")
    assert await wire.report(served.port, "C1", wire.status("F")) == ["STORED", "1"]
    assert await served.process.stop() == 0

    hook.status = 204
    await serve(gbe, rules)
    await until_true(db, "select count(*) from gbe.notifications where state = 'delivered'")
    assert len({event["id"] for event in hook}) == 1
    assert "secret-token" not in served.process.output + gbe("sql", "table gbe.notifications")


async def test_a_replay_beside_the_daemon_notifies_nobody(gbe, db, hook):
    await add_controlled_aid(db, "1", interval_s=3600)
    await add_controlled_aid(db, "2")
    served = await serve(gbe, hook.rule)
    now = time.time()
    gbe("replay", gbe.write("old.nmea", wire.captured(now - 60, "C1", wire.status("F", at=now - 60))))
    assert await db.fetchval("select kind from gbe.alarms where number = '1' and active") == "light_down"
    await wire.report(served.port, "C2", wire.status("F"))
    await eventually(lambda: hook)
    assert [event["number"] for event in hook] == ["2"]


async def test_a_restart_raises_no_alarm_for_aids_that_report_again_in_time(gbe, db):
    for number in "12":
        await add_controlled_aid(db, number, interval_s=2)
    served = await serve(gbe)
    for serial in ("C1", "C2"):
        await wire.report(served.port, serial, wire.status())
    await served.process.stop()
    await until_true(db, "select not bool_or(in_contact) from gbe.aton_status")
    assert await db.fetchval("select array_agg(distinct light) from gbe.aton_status") == ["unknown"]

    served = await serve(gbe)
    await until_true(db, "select count(*) = 2 from gbe.outages where kind = 'no_communication'")
    assert await db.fetchval("select count(*) from gbe.alarms") == 0

    async def second_is_missed():
        await wire.report(served.port, "C1", wire.status())
        await asyncio.sleep(1)
        return await db.fetchval("select array_agg(number) from gbe.alarms")

    assert await eventually(second_is_missed) == ["2"]
    assert await total(db, "nocomdur", "1") > 0


async def test_a_discontinuation_alarm_closes_only_after_re_establishment_and_with_a_comment(gbe, db):
    await add_controlled_aid(db, "1")
    await db.execute("select gbe.discontinue('1', 'Carried off by ice', now() - interval '1 day')")
    (alarm,) = gbe.rows("alarm", "list")
    gbe("alarm", "acknowledge", alarm["id"], "--comment", "=Seen")
    assert "only after the aid has been re-established" in gbe.refusal(
        "alarm", "close", alarm["id"], "--comment", "x"
    )
    await db.execute("select gbe.re_establish('1', 'Back on station')")
    assert "a comment is required" in gbe.refusal("alarm", "close", alarm["id"], "--comment", " ")
    gbe("alarm", "close", alarm["id"], "--comment", "Notice cancelled")
    assert gbe.rows("alarm", "list") == []
    comments = [row["comment"] for row in gbe.rows("alarm", "comments", alarm["id"])]
    assert {"=Seen", "Notice cancelled"} < set(comments)


async def test_only_operators_work_alarms_and_nobody_can_speak_in_anothers_name(db, connect_as):
    await add_controlled_aid(db, "1")
    await db.execute("select gbe.discontinue('1', 'Carried off by ice')")
    reader, operator = await connect_as("gbe_reader"), await connect_as("gbe_operator")
    alarm_id = await reader.fetchval("select id from gbe.alarms")
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await reader.execute("select gbe.acknowledge_alarm($1)", alarm_id)
    await operator.execute("set gbe.actor = 'someone else'")
    await operator.execute("select gbe.acknowledge_alarm($1, 'Seen')", alarm_id)
    assert await reader.fetchval("select acknowledged_by from gbe.alarms") == "gbe_operator_login"
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await operator.execute("update gbe.alarm_comments set comment = 'Never seen'")


async def test_a_silence_ends_and_a_second_address_is_told_across_a_restart(gbe, db, hook, smtp):
    await add_controlled_aid(db, "1")
    assert gbe("alarm", "silence", "1", "--for", "2h", "--reason", "Tender").startswith("Silence 1 is from")
    rules = f'{smtp.settings}{hook.rule}escalate_after_s = 3600\nescalate_email = ["chief@example.org"]\n'
    served = await serve(gbe, rules)
    await wire.report(served.port, "C1", wire.status("F"))
    await until_true(db, "select silenced from gbe_store.alarm")
    assert hook == []
    gbe("alarm", "unsilence", "1")
    await until_true(db, "select count(*) from gbe.notifications where state = 'delivered'")
    assert [(e["occasion"], e["active"], e["new_alarms"]) for e in hook] == [("silence_ended", True, 1)]
    await served.process.stop()

    await db.execute("update gbe_store.alarm set waiting_since = waiting_since - interval '1 hour'")
    await serve(gbe, rules)
    ((recipients, message),) = await eventually(lambda: smtp)
    assert (recipients, message["Subject"]) == (
        ["chief@example.org"],
        "GBE: LIGHT DOWN: 1 (not acknowledged)",
    )
    assert [row["event"] for row in gbe.rows("alarm", "log")] == ["cancelled", "raised", "entered"]
