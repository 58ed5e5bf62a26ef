"""What is queued for whom. The database's own function is called as the daemon calls it, and time is moved by hand."""

import json
from datetime import UTC, datetime, timedelta

import asyncpg
import msgspec
import pytest

from gbe.errors import UserError
from gbe.notify import alarms, duty_log, silences
from gbe.notify.outbox import routes
from gbe.notify.silences import Scope
from gbe.settings.base import Address
from gbe.settings.notify import NotifyRule, NotifySettings, SmtpSettings
from tests.notify.raised import end_alarm, raise_alarm, raise_link_alarm
from tests.support.register import add_aid

HOUR = timedelta(hours=1)
SMTP = SmtpSettings(Address("127.0.0.1", 25), "gbe@example.org", "none")
_PASSING = """
    update gbe_store.alarm set began = began - {span}, last_began = last_began - {span}, ended = ended - {span},
        raised_at = raised_at - {span}, waiting_since = waiting_since - {span};
    update gbe_store.notification set queued_at = queued_at - {span};
    update gbe_store.silence set begins = begins - {span}, ends = ends - {span}, entered_at = entered_at - {span};
"""


@pytest.fixture(autouse=True)
async def aids(db):
    for number, group in ("1", "North"), ("2", "North"), ("3", "South"):
        await add_aid(db, number, group=group)


@pytest.fixture
def told(db):
    async def queue(after_min=0, *, deliver=True, **rule):
        """Each new message as "TO NUMBER OCCASION ACTIVE NEW_ALARMS"."""
        await db.execute(_PASSING.format(span=f"interval '{after_min} min'"))
        _, rules = routes(NotifySettings(smtp=SMTP, rules=(NotifyRule(("duty@example.org",), **rule),)), UTC)
        last = await db.fetchval("select coalesce(max(id), 0) from gbe_store.notification")
        await db.execute("select gbe_store.queue_notifications(term, 0, $1) from gbe_store.lease", rules)
        rows = await db.fetch(
            "select destination, event from gbe_store.notification where id > $1 order by id", last
        )
        if deliver:
            await db.execute("update gbe_store.notification set state = 'delivered'")
        return [
            "{} {number} {occasion} {active} {new_alarms}".format(to.partition("@")[0], **json.loads(event))
            for to, event in rows
        ]

    return queue


async def test_what_lasts_when_a_silence_ends_is_told_and_what_came_and_went_is_not(db, told):
    lasting, mended = await raise_alarm(db, "1", "heel"), await raise_alarm(db, "2", "heel")
    assert len(await told()) == 2
    await silences.enter(db, Scope(group="North"), "Tender at work", None, HOUR)
    await end_alarm(db, mended)
    await raise_alarm(db, "1")
    brief = await raise_alarm(db, "2")
    await raise_alarm(db, "3")
    assert await told() == ["duty 3 change True 1"]
    assert (await alarms.find(db, lasting))["silenced_until"] > datetime.now(UTC)
    await end_alarm(db, brief)
    assert await told(59) == []
    assert await told(2) == [
        "duty 1 silence_ended True 0",
        "duty 2 change False 0",
        "duty 1 silence_ended True 1",
    ]
    assert await told(600) == []


async def test_a_planned_silence_waits_for_its_time_and_can_be_cancelled(db, told):
    later = (datetime.now(UTC) + HOUR).isoformat()
    entry = await silences.enter(db, Scope("1", kind="light_down"), "New lantern", later, HOUR)
    assert entry.ends - entry.begins == HOUR
    await raise_alarm(db, "1")
    assert await told() == ["duty 1 change True 1"]
    await raise_alarm(db, "1", "heel")
    assert await told(61, repeat_s=60) == ["duty 1 change True 1"]
    await silences.cancel(db, entry.id, "Done early")
    assert await told() == ["duty 1 silence_ended True 0"]
    with pytest.raises(asyncpg.RaiseError, match="already over"):
        await silences.cancel(db, entry.id)
    log = (await duty_log.events(db, entry.begins - 9 * HOUR, "silence")).rows
    assert [(row["event"], row["text"]) for row in log] == [
        ("cancelled", "Done early"),
        ("began", "New lantern"),
        ("entered", "New lantern"),
    ]


async def test_a_groups_silence_covers_a_mass_silence_of_its_own_aids_but_no_link(db, told):
    await silences.enter(db, Scope(group="North"), "Mast work", None, HOUR)
    await raise_link_alarm(db, None, ["1", "2"], "mass_silence")
    assert await told() == []
    await raise_link_alarm(db, None, ["2", "3"], "mass_silence")
    await raise_link_alarm(db, "coast", ["1"])
    assert await told() == ["duty many aids change True 1", "duty coast change True 1"]
    await silences.enter(db, Scope(kind="link_down"), "New firewall", None, HOUR)
    await raise_link_alarm(db, "router", [])
    assert await told() == []


async def test_a_silence_is_refused_with_its_cause_and_needs_an_operator(db, connect_as):
    for scope, reason, end, cause in [
        (Scope(), "x", HOUR, "needs an aid, a group or a kind"),
        (Scope("1", "North"), "x", HOUR, "not for both"),
        (Scope("9"), "x", HOUR, "no aid numbered '9'"),
        (Scope(group="north"), "x", HOUR, "no aid is in the group 'north'"),
        (Scope(kind="dark"), "x", HOUR, "no kind of alarm 'dark'"),
        (Scope("1", kind="link_down"), "x", HOUR, "belongs to a link"),
        (Scope("1"), " ", HOUR, "needs a reason"),
        (Scope("1"), "x", None, "needs an end"),
        (Scope("1"), "x", "2020-01-01", "must end in the future"),
        (Scope("1"), "x", "2199-01-01", "366 days at most"),
        (Scope("1"), "x", "tonight", "not an ISO 8601 time"),
    ]:
        with pytest.raises((asyncpg.RaiseError, UserError), match=cause):
            await silences.enter(db, scope, reason, None, end)
    reader, operator = await connect_as("gbe_reader"), await connect_as("gbe_operator")
    alarm_id = await raise_alarm(db, "1")
    entry = await silences.enter(operator, Scope("1"), "Tender", None, HOUR)
    assert (await alarms.find(reader, alarm_id))["silenced_until"] == entry.ends
    assert (
        await reader.fetchval("select author from gbe.duty_log where subject = 'silence'")
        == "gbe_operator_login"
    )
    for statement in ("silence_alarms('x', 'tomorrow', '1')", "cancel_silence(1)", "hand_back_alarm(1)"):
        with pytest.raises(asyncpg.InsufficientPrivilegeError):
            await reader.execute(f"select gbe.{statement}")
    with pytest.raises(asyncpg.PostgresError):
        await operator.execute("delete from gbe.silences")


async def test_a_critical_alarm_is_repeated_and_escalated_until_it_is_acknowledged(db, told):
    rule = {"repeat_s": 600, "escalate_after_s": 900, "escalate_email": ("chief@example.org",)}
    dark = await raise_alarm(db, "1")
    await raise_alarm(db, "2", "heel")
    await raise_alarm(db, "3", live=False)
    assert await told(**rule) == ["duty 1 change True 1", "duty 2 change True 1"]
    assert await told(9, **rule) == []
    assert await told(2, **rule) == ["duty 1 repeat True 0"]
    assert await told(5, **rule) == ["chief 1 escalation True 1"]
    assert await told(11, deliver=False, **rule) == ["chief 1 escalation True 0", "duty 1 repeat True 0"]
    assert await told(11, **rule) == []
    await alarms.acknowledge(db, [dark])
    assert await told(60, **rule) == []
    await alarms.hand_back(db, [dark])
    assert await told(**rule) == []
    assert await told(11, **rule) == ["duty 1 repeat True 0"]
    assert await told(5, **rule) == ["chief 1 escalation True 0"]
    await end_alarm(db, dark)
    assert sorted(await told(60, **rule)) == ["chief 1 change False 0", "duty 1 change False 0"]


async def test_the_first_address_has_its_time_after_a_silence_and_the_second_is_told_once(db, told):
    rule = {"escalate_after_s": 900, "escalate_email": ("chief@example.org",), "groups": ("North",)}
    await silences.enter(db, Scope("1"), "Tender", None, HOUR)
    await raise_alarm(db, "1")
    await raise_alarm(db, "3")
    assert await told(**rule) == await told(50, **rule) == []
    assert await told(11, **rule) == ["duty 1 silence_ended True 1"]
    assert await told(16, **rule) == ["chief 1 escalation True 1"]
    assert await told(600, **rule) == []


async def test_a_silent_aid_is_acknowledged_with_its_link_for_as_long_as_it_stands_under_it(db):
    cause = await raise_link_alarm(db, "coast", ["1"])
    await alarms.acknowledge(db, [cause])
    silence = await raise_alarm(db, "1", "no_communication", under_alarm_id=cause)
    assert (await alarms.find(db, silence))["acknowledged_at"] is not None
    with pytest.raises(asyncpg.RaiseError, match=f"only as a part of alarm {cause}"):
        await alarms.hand_back(db, [silence])
    await db.execute("update gbe_store.alarm set under_alarm_id = null")
    assert (await alarms.find(db, silence))["acknowledged_at"] is None


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"escalate_after_s": 60}, "go together"),
        ({"escalate_webhook": "http://127.0.0.1/"}, "go together"),
        ({"escalate_after_s": 60, "escalate_webhook": "chief"}, "escalate_webhook must be"),
        ({"escalate_after_s": 60, "escalate_email": ["chief"]}, "not a plain e-mail address"),
        ({"escalate_after_s": 60, "escalate_email": ["chief@example.org"]}, "notify.smtp"),
        ({"repeat_s": 0}, "repeat_s"),
    ],
)
def test_a_rule_that_could_not_work_is_refused(keys, cause):
    with pytest.raises(msgspec.ValidationError, match=cause):
        msgspec.convert({"rules": [{"webhook": "http://127.0.0.1/", **keys}]}, NotifySettings)
