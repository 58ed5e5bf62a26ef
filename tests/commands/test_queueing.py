"""Sending, listing and cancelling, with no daemon."""

import asyncpg
import pytest

from tests.support.daemon import add_controlled_aid


async def heard(db, aton_id, version=2, challenge=",0123456789abcdef"):
    await db.execute(
        """insert into gbe_store.session
           values (0, clock_timestamp(), null, null, 0, $1, 0, 0, 0, $2, true, false, null, null, $3)""",
        aton_id,
        version,
        f"$PTFC,HELLO,C,{version},20260621T213000Z{challenge}*00".encode(),
    )


async def send(db, number, verb, *arguments):
    return await db.fetchval("select gbe.send_command($1, $2, $3)", number, verb, arguments)


async def test_an_operator_sends_and_cancels_and_a_reader_only_looks(db, connect_as):
    await add_controlled_aid(db, "1", floating=True)
    operator, reader = await connect_as("gbe_operator"), await connect_as("gbe_reader")
    command_id = await send(operator, "1", "set-guard-ring", " 075")
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await send(reader, "1", "reset")
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await operator.execute("select gbe.upload_firmware('1.0', 'image')")
    assert await operator.fetchval("select gbe.cancel_command($1)", command_id) is True
    with pytest.raises(asyncpg.RaiseError, match="no longer waiting: its state is cancelled"):
        await operator.execute("select gbe.cancel_command($1)", command_id)
    assert tuple(
        await reader.fetchrow("select arguments, state, asked_by, cancelled_by from gbe.commands")
    ) == (
        "75 59.656923 24.871352",
        "cancelled",
        "gbe_operator_login",
        "gbe_operator_login",
    )
    for view in ("commands", "command_verbs", "controllers", "firmware", "rollouts", "firmware_progress"):
        assert "key of" not in str(await reader.fetch(f"select * from gbe.{view}"))


async def test_each_bad_command_is_refused_with_its_cause(db):
    await heard(db, await add_controlled_aid(db, "1"))
    await heard(db, await add_controlled_aid(db, "2"), version=1)
    await add_controlled_aid(db, "3", key=None)
    await add_controlled_aid(db, "4", serial=None)
    await add_controlled_aid(db, "5", retired=True)
    for command, cause in [
        (("9", "reset"), "no aid numbered '9'"),
        (("1", "dance"), "no verb 'dance'"),
        (("1", "load-firmware", "x"), "no verb"),
        (("1", "reset", "now"), "reset takes no arguments"),
        (("1", "set-interval"), "set-interval takes SECONDS"),
        (("1", "set-interval", "0"), "from 1 to 604800, not '0'"),
        (("1", "set-interval", "60,reset"), "whole number"),
        (("1", "set-interval", "99999999999"), "whole number"),
        (("1", "set-interval", None), "not NULL"),
        (("1", "set-heel-thresholds", "30", "20"), "UPPER must be a whole number from 31 to 90"),
        (("1", "read-log", "yesterday"), "FROM must be an ISO 8601 time"),
        (("1", "read-log", "2026-01-01", "2026-02-30"), "TO must be an ISO 8601 time"),
        (("1", "read-log", "2999-01-01"), "in the past"),
        (("1", "set-guard-ring", "50"), "fixed aid"),
        (("2", "set-heel-thresholds", "10", "20"), "version 1, which lacks set-heel-thresholds"),
        (("3", "reset"), "no key"),
        (("4", "reset"), "no controller"),
        (("5", "reset"), "retired"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await send(db, *command)
    assert await db.fetchval("select count(*) from gbe.commands") == 0


async def test_a_log_is_asked_for_in_local_time_unless_an_offset_is_given(db):
    await db.execute("select gbe.set_time_zone('Europe/Tallinn')")
    await add_controlled_aid(db, "1")
    await send(db, "1", "read-log", "2025-06-21", "2025-06-21T12:30+01:00")
    assert await db.fetchval("select arguments from gbe.commands") == "20250620T210000Z 20250621T113000Z"


async def test_a_group_command_goes_to_the_aids_that_can_take_it(db):
    await heard(db, await add_controlled_aid(db, "1", group="Bay"))
    await heard(db, await add_controlled_aid(db, "2", group="Bay"), version=1)
    await heard(db, await add_controlled_aid(db, "3", group="Bay"), challenge="")
    await add_controlled_aid(db, "4", group="Sound")
    rows = await db.fetch("select * from gbe.send_group_command('Bay', 'set-heel-thresholds', '{10,30}')")
    assert [(row["number"], bool(row["id"]), bool(row["refusal"]), bool(row["warning"])) for row in rows] == [
        ("1", True, False, False),
        ("2", False, True, False),
        ("3", True, False, True),
    ]
    with pytest.raises(asyncpg.RaiseError, match="no aid in a group named 'bay'"):
        await db.execute("select gbe.send_group_command('bay', 'reset')")


async def test_the_command_line_warns_of_a_controller_that_takes_no_commands(gbe, db):
    await heard(db, await add_controlled_aid(db, "1"), challenge="")
    sent = gbe.run("command", "send", "1", "reset")
    assert sent.returncode == 0 and sent.stderr.startswith("Warning: aid 1: ")


async def test_a_new_controller_inherits_neither_the_commands_nor_the_version_of_the_old(db):
    await heard(db, await add_controlled_aid(db, "1"), version=1)
    await send(db, "1", "reset")
    await db.execute("select gbe.replace_controller('1', 'D1')")
    await send(db, "1", "set-heel-thresholds", "10", "20")
    assert [tuple(row) for row in await db.fetch("select state, result from gbe.commands order by id")] == [
        ("cancelled", "the controller was replaced"),
        ("waiting", None),
    ]


async def test_a_command_reads_as_expired_with_no_daemon_to_say_so(db):
    await add_controlled_aid(db, "1")
    await send(db, "1", "reset")
    await db.execute("update gbe_store.command set expires_at = now()")
    assert await db.fetchval("select state = 'expired' and finished_at = expires_at from gbe.commands")


async def test_a_roll_out_begins_with_its_trial_and_says_whom_it_leaves_out(db):
    for number, category in (("1", 1), ("2", 3), ("3", 2)):
        await heard(db, await add_controlled_aid(db, number, group="Bay", category=category))
    await heard(db, await add_controlled_aid(db, "4", group="Bay"), version=1)
    await heard(db, await add_controlled_aid(db, "5", group="Bay"), challenge="")
    await add_controlled_aid(db, "6", group="Bay")
    digest = await db.fetchval("select gbe.upload_firmware('2.0', 'abc', 2)")
    assert digest == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180's example
    with pytest.raises(asyncpg.RaiseError, match="already firmware named"):
        await db.execute("select gbe.upload_firmware('2.0', 'abd', 2)")
    await db.execute("""select gbe.start_rollout('2.0', "group" => 'Bay', trial_aids => 1)""")
    assert dict(await db.fetch("select number, coalesce(note, state) from gbe.firmware_progress")) == {
        "1": "pending",
        "2": "loading",
        "3": "pending",
        "4": "its controller speaks version 1",
        "5": "its controller has not said that it takes commands",
        "6": "its controller has never been heard",
    }
    with pytest.raises(asyncpg.RaiseError, match="Aid 1: it is in roll-out 1"):
        await db.execute("select gbe.start_rollout('2.0', '{1}')")
    await db.execute("select gbe.cancel_rollout(1)")
    assert await db.fetchval("select (state, skipped) from gbe.rollouts") == ("cancelled", 6)
    assert await db.fetchval("select state from gbe.commands") == "cancelled"
