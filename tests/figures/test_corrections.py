from datetime import date

import asyncpg
import pytest

from gbe.errors import UserError
from gbe.figures.durations import parse_duration_ms
from tests.figures.days import DAY, HOUR, figures, put_day
from tests.support.register import add_aid


@pytest.fixture
async def aid(db):
    aid = await add_aid(db, "777", floating=True, key="secret")
    await put_day(
        db, aid, "2024-02-16", light_down_ms=2 * HOUR, light_unknown_ms=3 * HOUR, floating_ms=DAY,
        off_position_ms=HOUR, location_unknown_ms=HOUR, heel_service_ms=HOUR,
        heel_alert_ms=50, heel_unknown_ms=50,
    )  # fmt: skip
    return aid


async def correct(db, field, value_ms, comment="Flasher's log", number="777", day=date(2024, 2, 16)):
    await db.execute("select gbe.correct($1, $2, $3, $4, $5)", number, day, field, value_ms, comment)


async def test_the_command_takes_negative_values_as_typed_and_keeps_a_trail(gbe, db, aid):
    gbe("correct", "777", "2024-02-16", "light-down", "-5000", "--comment", "-1 is wrong")
    gbe("correct", "--comment", "=Pilot's report", "777", "2024-02-16", "light-down", "-1h30m")
    assert (await figures(db, "777", "month", "2024-02-01"))["light"] == 0.65
    trail = gbe.rows("corrections", "777", "2024-02")
    assert [(entry["old_ms"], entry["new_ms"], entry["comment"]) for entry in trail] == [
        (0, -5000, "-1 is wrong"),
        (-5000, -5_400_000, "=Pilot's report"),
    ]
    assert "the light was down for 2 h that day, so 3 h cannot be taken off" in gbe.refusal(
        "correct", "777", "2024-02-16", "light-down", "3h", "--comment", "Too much"
    )


async def test_each_field_is_subtracted_from_its_own_duration(db, aid):
    fields = ["light-down", "light-unknown", "off-position", "location-unknown", "heel", "heel-unknown"]
    for value_ms, field in enumerate(fields, 1):
        await correct(db, field, value_ms)
    stored = (
        "select lighterrcorr, lightnkcrr, outareacorr, locnkcorr, heelerrcorr, heelnkcorr from gbe.day_sum"
    )
    assert tuple(await db.fetchrow(stored)) == (1, 2, 3, 4, 5, 6)
    counted = """select light_down_ms, light_unknown_ms, off_position_ms, location_unknown_ms, heel_alert_ms,
                        heel_unknown_ms from gbe.availability where period = 'day'"""
    assert tuple(await db.fetchrow(counted)) == (2 * HOUR - 1, 3 * HOUR - 2, HOUR - 3, HOUR - 4, 45, 44)


async def test_bad_corrections_are_refused_and_leave_no_trace(db, aid):
    await put_day(db, aid, "2024-02-17")
    for arguments, cause in [
        (("light-down", 2 * HOUR + 1), "so 2 h 0.001 s cannot be taken off"),
        (
            ("light-down", -8 * HOUR - 1),
            "down for 2 h of the 10 h that count that day, so 8 h 0.001 s cannot",
        ),
        (("light-down", -(2**63)), "cannot be added"),
        (
            ("light-down", -5 * HOUR - 1),
            "light-unknown already takes 3 h of the 10 h .* no room for 7 h 0.001 s",
        ),
        (("light-down", None), "needs a value"),
        (("light-down", 1, " \n"), "comment is required"),
        (("gprs", 1), "cannot be corrected"),
        (("heel", 1, "Why", "778"), "no aid numbered"),
        (("heel", 1, "Why", "777", date(2024, 2, 18)), "no data for 2024-02-18"),
        (("heel", -1, "Why", "777", date(2024, 2, 17)), "no time to which heel applies"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await correct(db, *arguments)
    assert await db.fetchval("select count(*) from gbe.corrections") == 0
    await correct(db, "light-down", -5 * HOUR)
    assert (await figures(db, "777", "day", "2024-02-16"))["light_worst"] == 0


async def test_late_data_flags_a_corrected_day_which_stays_within_bounds(gbe, db, aid):
    await correct(db, "light-unknown", 3 * HOUR)
    await put_day(db, aid, "2024-02-16", light_unknown_ms=3 * HOUR, ais_sent=1)
    assert not await db.fetchval("select needs_review from gbe.day_sum")
    await put_day(db, aid, "2024-02-16", light_unknown_ms=HOUR)
    month = await figures(db, "777", "month", "2024-02-01")
    assert (month["light_uncertainty"], month["corrected_days"], month["review_days"]) == (0, 1, 1)
    [flagged] = gbe.rows("corrections", "--needs-review")
    assert (flagged["measured_then_ms"], flagged["measured_now_ms"]) == (3 * HOUR, HOUR)
    gbe("corrections", "777", "2024-02-16", "--confirm", "Still right")
    assert tuple(await db.fetchrow("select needs_review, lightnkcrr from gbe.day_sum")) == (False, 3 * HOUR)


async def test_a_day_that_shrinks_under_added_down_time_stays_within_bounds(db, aid):
    await correct(db, "light-down", -5 * HOUR)
    await put_day(db, aid, "2024-02-16", service_ms=6 * HOUR)
    day = await figures(db, "777", "day", "2024-02-16")
    assert (day["light"], day["light_uncertainty"], day["light_worst"]) == (0, 0, 0)
    await correct(db, "light-down", 0)
    assert not await db.fetchval("select needs_review from gbe.day_sum")


async def test_a_running_day_is_not_flagged_for_growing(db, aid):
    today = await db.fetchval("select gbe.today()")
    flagged = "select bool_or(needs_review) from gbe.day_sum"
    await put_day(db, aid, today, monitored_ms=HOUR, service_ms=HOUR, light_down_ms=1000)
    await correct(db, "light-down", 1000, day=today)
    await put_day(db, aid, today, monitored_ms=HOUR + 60, service_ms=HOUR + 60, light_down_ms=1060)
    assert not await db.fetchval(flagged)
    await put_day(db, aid, today, monitored_ms=HOUR + 120, service_ms=HOUR + 120, light_down_ms=9000)
    assert await db.fetchval(flagged)


async def test_uptime_can_be_corrected_even_on_a_day_without_a_row(gbe, db, aid):
    await db.execute("insert into gbe_store.run values (default, 'a', '2024-02-10', '2024-02-11', true)")
    gbe("correct", "GBE", "2024-02-16", "uptime", "-6h", "--comment", "The standby was running")
    assert (await figures(db, "777", "day", "2024-02-16"))["gbe"] == 0.25
    for day, value_ms, cause in [
        (16, 1, "cannot be"),
        (16, -DAY - 1, "cannot be"),
        (1, -1, "no uptime figure"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await db.execute("select gbe.correct_uptime($1, $2, 'Why')", date(2024, 2, day), value_ms)


async def test_not_even_the_owner_can_edit_the_trail(db, aid):
    await correct(db, "heel", 1)
    for edit in ("update {} set author = 'x'", "delete from {}", "truncate {}"):
        for trail in ("gbe_store.correction", "gbe_store.rule_change"):
            with pytest.raises(asyncpg.RaiseError, match="cannot be changed"):
                await db.execute(edit.format(trail))


async def test_each_role_may_do_its_own_work_and_no_more(db, aid, connect_as):
    await add_aid(db, "778")
    await add_aid(db, "779")
    await db.execute("select gbe.add_leading_line('Old', '{778,779}')")
    await db.execute("insert into gbe_store.run values (default, 'a', '2024-02-10', '2024-02-11', true)")
    await correct(db, "heel", 1)
    await put_day(db, aid, "2024-02-16", light_down_ms=HOUR)
    views = """day_sum gbe_uptime periods availability total_availability corrections days_to_review
               leading_lines settings rule_changes position_offsets fix_history communication_history
               ais_chain availability_between('2024-01-01','2025-01-01')
               total_availability_between('2024-01-01','2025-01-01')"""
    reading = [f"select * from gbe.{view}" for view in views.split()]
    reading.append("select * from gbe.means(array(select a from gbe.total_availability a))")
    correcting = [
        "select gbe.correct('777', '2024-02-16', 'heel', 2, 'Why')",
        "select gbe.correct_uptime('2024-02-16', -2, 'Why')",
        "select gbe.confirm_corrections('777', '2024-02-16', 'Why')",
    ]
    administering = [
        "select gbe.add_leading_line('New', '{778,779}')",
        "select gbe.change_leading_line('Old', name => 'Older')",
        "select gbe.remove_leading_line('Old')",
        "select gbe.change_setting('discontinued-time', 'down')",
    ]
    nobodys = ["delete from gbe_store.stale_day", "update gbe_store.period_sum set days = 0"]
    privileged = ["select key from gbe_store.aton", "update gbe_store.day set light_down_ms = 0"]
    for role, allowed, refused in [
        ("gbe_reader", reading, correcting + administering + nobodys + privileged),
        ("gbe_daemon", reading[:4], correcting + administering + nobodys),
        ("gbe_operator", correcting, administering + nobodys + privileged),
        ("gbe_admin", correcting + administering, nobodys),
    ]:
        connection = await connect_as(role)
        for statement in allowed:
            await connection.execute(f"begin; {statement}; rollback")
        for statement in refused:
            with pytest.raises(asyncpg.InsufficientPrivilegeError):
                await connection.execute(statement)


async def test_an_operator_is_recorded_under_their_own_name(db, aid, connect_as):
    operator = await connect_as("gbe_operator")
    await operator.execute("set gbe.actor = 'someone else'")
    await correct(operator, "heel", 1)
    assert await db.fetchval("select author from gbe.corrections") == "gbe_operator_login"


@pytest.mark.parametrize(
    ("text", "ms"),
    [("5937", 5937), ("-1h30m", -5_400_000), ("+1.5s", 1500), ("1d 2min 5ms", 86_520_005), ("0", 0)],
)
def test_durations_are_read_as_typed(text, ms):
    assert parse_duration_ms(text) == ms


@pytest.mark.parametrize("text", ["", "1h30", "1.5", "0.5ms", "1h-5m", "soon", "9" * 30])
def test_a_doubtful_duration_is_refused(text):
    with pytest.raises(UserError):
        parse_duration_ms(text)


async def test_a_flagged_day_is_listed_even_if_it_has_no_correction(db):
    await put_day(db, await add_aid(db, "pruned"), "2020-01-01", needs_review=True)
    assert list(map(tuple, await db.fetch("select number, field from gbe.days_to_review"))) == [
        ("pruned", None)
    ]
