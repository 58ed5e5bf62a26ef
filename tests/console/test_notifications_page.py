"""The banner for alarms that are not being told, and the button that sends a test."""

from aiohttp import web

from gbe.console.service import running_console
from gbe.settings import Settings
from gbe.settings.base import Address
from gbe.settings.console import ConsoleSettings
from gbe.settings.notify import NotifyRule, NotifySettings
from tests.notify.raised import raise_alarm
from tests.notify.receivers import running_hooks
from tests.support.register import add_aid

PAGE = "/system/notifications"


async def test_the_banner_and_the_page_say_what_has_reached_nobody(admin, db):
    await add_aid(db, "1")
    alarm_id = await raise_alarm(db, "1")
    await db.execute(
        """insert into gbe_store.notification (destination, alarm_id, event, last_error)
           values ('duty@example.org', $1, '{"active": true}', '<b>busy</b>')""",
        alarm_id,
    )
    assert "told." not in (await admin.get("/alarms")).text
    await db.execute("update gbe_store.notification set queued_at = now() - interval '7 min'")
    assert "Alarms are not being told. 1 notification has waited" in (await admin.get("/alarms")).text

    await db.execute("update gbe_store.notification set state = 'given_up', finished_at = now()")
    page = await admin.get(PAGE)
    assert "Not every alarm was told. 1 notification was given up." in page.text
    assert "duty@example.org Given up 0 <b>busy</b>" in page.text
    await db.execute("select gbe.acknowledge_alarm($1)", alarm_id)
    assert "told." not in (await admin.get("/alarms")).text


async def test_an_operator_sends_a_test_and_sees_each_answer(start_console, stack, database, client_of):
    hooks = await stack.enter_async_context(running_hooks())
    hooks.answers["gone"] = lambda _body: web.Response(status=404, text="no_service")
    settings = Settings(
        console=ConsoleSettings(listen=Address("127.0.0.1", 0)),
        notify=NotifySettings(rules=tuple(NotifyRule(webhook=hooks.url(path)) for path in ("a", "gone"))),
    )
    console = await stack.enter_async_context(running_console(settings, database))
    assert (await (await client_of(console, "rita")).post(PAGE, "test")).status == 403
    assert not hooks.tried
    text = (await (await client_of(console, "otto")).post(PAGE, "test")).text
    assert "Delivered HTTP status 200: ok" in text and "Not delivered HTTP status 404: no_service" in text
    assert [body["occasion"] for body in hooks.taken["a"]] == ["test"]
