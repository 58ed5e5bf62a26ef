"""From the queue to the receiver: refusals, retries, silences, templates and the test message."""

import asyncio
import html
import json
import re
import tomllib
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qs

import msgspec
import pytest
from aiohttp import web

from gbe.errors import UserError
from gbe.health.metrics import VitalsCollector
from gbe.health.verdict import Level, Threshold, Thresholds, judge
from gbe.health.vitals import Vitals
from gbe.notify import outbox, silences
from gbe.notify.channels import NotDelivered, Refused, Throttled, Webhook
from gbe.notify.events import Event
from gbe.notify.silences import Scope
from gbe.runtime.tasks import Tasks
from gbe.settings import Settings
from gbe.settings.loading import load_settings
from tests.notify.raised import end_alarm, raise_alarm
from tests.notify.receivers import running_hooks, running_mail_server
from tests.support.daemon import until_true
from tests.support.needs import ROOT
from tests.support.processes import eventually
from tests.support.register import add_aid

NAME = 'Põhja "N" \\ <!channel> @all ~ops [x](https://evil.example/a) www.evil.example &#64;here\r\nX-Evil: 1'
BEGAN = datetime(2026, 3, 27, 22, tzinfo=UTC)
EVENT = Event(
    7, 41, "159", NAME, None, "light_down", True, BEGAN, None, False, 1, "critical", "flasher 1 failed"
)
ENDED = msgspec.structs.replace(EVENT, id=8, alarm_id=42, active=False, ended=BEGAN)


@pytest.fixture
async def hooks():
    async with running_hooks() as hooks:
        yield hooks


@pytest.fixture
def notifying(database, tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "_POLL_S", 0.03)

    @asynccontextmanager
    async def run(toml):
        (path := tmp_path / "notify.toml").write_text(f"notify.hold_off_s = 0\n{toml}")
        vitals = Vitals(60)
        vitals.role = "active"
        async with database.connection() as connection, Tasks() as tasks:
            term = await connection.fetchval("select term from gbe_store.lease")
            tasks.start("outbox", outbox.notify(connection, term, load_settings(path).notify, vitals))
            yield vitals

    return run


def rule(url):
    return f'[[notify.rules]]\nwebhook = "{url}"\n'


def health(vitals):
    return judge(vitals.snapshot(), Thresholds(Threshold.above(10), Threshold.above(50)))


def told(bodies):
    return [(body["number"], body["active"]) for body in bodies]


async def test_a_refused_or_failing_message_holds_up_only_its_own_trouble(db, hooks, notifying):
    for number in "123":
        await add_aid(db, number)
    answers = {"1": (422, "no such field\0\nat /secret-token"), "2": (500, "")}

    def answer(body):
        if found := answers.get(body["number"]):
            return web.Response(status=found[0], text=found[1])

    hooks.answers["secret-token"] = answer
    refused, failing = await raise_alarm(db, "1"), await raise_alarm(db, "2")
    async with notifying(rule(hooks.url("secret-token"))) as vitals:
        await until_true(db, "select count(*) = 2 from gbe.notifications where attempts > 0")
        await end_alarm(db, failing)
        await raise_alarm(db, "3")
        await eventually(lambda: hooks.taken["secret-token"])
        assert told(hooks.taken["secret-token"]) == [("3", True)]
        assert ("2", False) not in told(hooks.tried["secret-token"])
        row = await db.fetchrow("select state, attempts, last_error from gbe.notifications order by id")
        assert tuple(row) == ("given_up", 1, "HTTP status 422: no such field at /***")
        await eventually(lambda: "WARNING - 1 notification given up" in health(vitals)[1])

        await db.execute("update gbe_store.notification set queued_at = queued_at - interval '7 min'")
        await eventually(
            lambda: "not being told: 2 notifications waiting for up to 7 min" in health(vitals)[1]
        )
        assert health(vitals)[0] == Level.CRITICAL
        metrics = {m.name: m.samples[0].value for m in VitalsCollector(vitals).collect() if m.samples}
        assert (metrics["gbe_notifications_overdue"], metrics["gbe_notifications_given_up"]) == (2, 1)

        answers.clear()
        await db.execute("select gbe.acknowledge_alarm($1)", refused)
        await eventually(lambda: health(vitals)[0] == Level.OK)
        assert told(hooks.taken["secret-token"]) == [("3", True), ("2", True), ("2", False)]


async def test_a_pause_outlives_a_restart_and_a_silence_holds_what_waits(db, hooks, notifying):
    for number in "123":
        await add_aid(db, number)
    hooks.answers["a"] = lambda _body: web.Response(status=429, headers={"Retry-After": "60"})
    await raise_alarm(db, "1")
    async with notifying(rule(hooks.url("a"))):
        await until_true(db, "select retry_at > now() + interval '30 s' from gbe.notifications")
    hooks.answers.clear()
    async with notifying(rule(hooks.url("a")) + rule(hooks.url("b"))):
        await raise_alarm(db, "2")
        await eventually(lambda: hooks.taken["b"])
        await asyncio.sleep(0.2)
        assert len(hooks.tried["a"]) == 1

        await silences.enter(db, Scope(number="1"), "Tender at work", None, timedelta(hours=1))
        await db.execute(
            "update gbe_store.notification set retry_at = now(), queued_at = now() - interval '1 h'"
        )
        await until_true(db, "select count(*) = 0 from gbe.undelivered")
        assert told(hooks.taken["a"]) == [("2", True)]

        await db.execute("select gbe.cancel_silence(id) from gbe.silences")
        await until_true(db, "select not bool_or(silenced) from gbe_store.alarm")
        await until_true(db, "select bool_and(state = 'delivered') from gbe.notifications")
        assert told(hooks.taken["a"]) == [("2", True), ("1", True)]


async def test_a_refused_mail_costs_only_the_alarm_that_was_objected_to(db, notifying):
    for number, name in enumerate(("North", "Old casino", "South")):
        await add_aid(db, str(number), name=name)
        await raise_alarm(db, str(number))
    with running_mail_server() as mail:
        async with notifying(
            f'{mail.settings}[[notify.rules]]\nemail = ["duty@example.org", "nobody@example.org"]'
        ):
            await until_true(db, "select bool_and(state <> 'waiting') from gbe.notifications")
    assert re.findall("LIGHT DOWN: . (.*?)\\r?\n", "".join(mail.texts)) == ["North", "South"]
    assert list(
        map(tuple, await db.fetch("select destination, given_up, last_error from gbe.undelivered order by 1"))
    ) == [
        ("duty@example.org", 1, "SMTP status 554: spam"),
        ("nobody@example.org", 3, "SMTP status 550: no such user"),
    ]


async def test_what_each_answer_means(hooks):
    at_noon = {"Date": "Fri, 27 Mar 2026 12:00:00 GMT"}
    for status, headers, failure, wait_s in [
        *((status, {}, Refused, None) for status in (301, 400, 401, 403, 404, 410, 413, 422)),
        *((status, {}, NotDelivered, None) for status in (408, 500, 502, 503)),
        (429, {"Retry-After": "soon"}, Throttled, None),
        (403, {"Retry-After": "5"}, Throttled, 5),
        (429, {"Retry-After": "9" * 400}, Throttled, 86_400),
        (503, {"Retry-After": "Fri, 27 Mar 2026 12:01:30 GMT", **at_noon}, Throttled, 90),
    ]:
        hooks.answers["a"] = lambda _body, status=status, headers=headers: web.Response(
            status=status, headers=headers
        )
        with pytest.raises(NotDelivered) as raised:
            await Webhook(hooks.url("a")).send([EVENT])
        assert (raised.type, getattr(raised.value, "wait_s", None)) == (failure, wait_s), status


async def test_a_name_stays_text_in_a_chat_a_header_and_a_form(hooks):
    await Webhook(hooks.url("chat")).send([EVENT])
    [body] = hooks.taken["chat"]
    assert body["name"] == NAME
    assert not re.search(r"[<>]|@\w|~\w|\]\(|://|www\.\w|\.example|&#", body["text"])
    assert html.unescape(body["text"]).replace("\u200b", "").splitlines()[:3] == [
        "LIGHT DOWN: 159 " + NAME.replace("\r\n", "  "),
        "Severity: critical",
        "Detail: flasher 1 failed",
    ]

    headers = {"content-type": "application/x-www-form-urlencoded", "Title": "{{ name }}"}
    await Webhook(hooks.url("form"), headers, "name={{ name }}&on={{ active }}").send([EVENT])
    assert parse_qs(hooks.taken["form"][0]) == {"name": [NAME], "on": ["true"]}
    assert hooks.requests["form"][0].headers["Title"] == NAME.replace("\r\n", "  ")
    await Webhook(hooks.url("json"), {}, '["{{ name }}", {{ name|tojson }}, {{ aids }}, "{{ group }}"]').send(
        [EVENT]
    )
    assert hooks.taken["json"] == [[NAME, NAME, [], ""]]


async def test_the_manuals_examples_for_ntfy_and_pagerduty(hooks):
    examples = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs/reference/notifications.md").read_text(), re.DOTALL
    )
    toml = re.sub(r'"https://', f'"{hooks.url("")}', "".join(text for text in examples if "body =" in text))
    channels, _ = outbox.routes(msgspec.convert(tomllib.loads(toml), Settings).notify, UTC)
    for channel in channels.values():
        for event in (EVENT, ENDED):
            await channel.send([event])

    down, mended = hooks.taken["ntfy.sh/"]
    assert (down["topic"], down["priority"], mended["priority"]) == ("YOUR-TOPIC", 5, 3)
    assert down["title"].startswith('LIGHT DOWN: 159 Põhja "N"') and "flasher 1 failed" in down["message"]
    assert hooks.requests["ntfy.sh/"][0].headers["Authorization"] == "Bearer YOUR-TOKEN"
    down, mended = hooks.taken["events.pagerduty.com/v2/enqueue"]
    assert (down["event_action"], mended["event_action"]) == ("trigger", "resolve")
    assert down["dedup_key"] == mended["dedup_key"] == "light_down 159"
    assert (down["payload"]["source"], down["payload"]["severity"]) == ("159", "critical")
    assert down["routing_key"] and down["payload"]["summary"]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("""body = '{"a": "{{ nmae }}"}'""", "rules.0.: a template failed: 'nmae' is undefined"),
        ("body = '{% if active %}'", "line 1 of a template"),
        ("body = '{{ title }}'", "the body is not JSON"),
        ("headers = { 'A b' = '1' }", "is not the name of a header"),
        ("escalate_body = '{}'", "go with escalate_webhook"),
    ],
)
def test_a_faulty_template_is_refused_before_any_alarm(tmp_path, keys, complaint):
    (path := tmp_path / "gbe.toml").write_text(rule("http://127.0.0.1:1/") + keys)
    with pytest.raises(UserError, match=complaint):
        outbox.routes(load_settings(path).notify, UTC)


async def test_the_command_sends_each_destination_a_test_and_shows_its_answer(embedded_gbe, hooks):
    gbe = embedded_gbe
    assert "no [[notify.rules]]" in gbe.refusal("notify", "test")
    hooks.answers["gone"] = lambda _body: web.Response(status=404, text="no_service")
    with running_mail_server() as mail:
        escalation = 'escalate_after_s = 60\nescalate_email = ["chief@example.org"]\n'
        toml = mail.settings + rule(hooks.url("a")) + rule(hooks.url("gone")) + escalation
        gbe.environment["GBE_CONFIG"] = str(gbe.write("rules.toml", toml))
        result = await asyncio.to_thread(gbe.run, "notify", "test", "--format=json")
    assert [(row["delivered"], row["answer"]) for row in json.loads(result.stdout)] == [
        (True, "HTTP status 200: ok"),
        (False, "HTTP status 404: no_service"),
        (True, "SMTP status 250: queued"),
    ]
    assert result.returncode == 1 and "1 of 3 destinations" in result.stderr
    assert hooks.taken["a"][0]["text"].startswith("TEST: GBE\nThis is a test")
    assert not (gbe.folder / "data").exists()
