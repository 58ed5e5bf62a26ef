"""Corrections, and signing a year off."""

from datetime import date

from gbe.figures import yearly_sign_off
from tests.console.changing_routes import NOBODY, THE_AUTHORITY, Call, Form
from tests.figures.days import HOUR, put_day

WHY = {"comment": "The log says so"}
DAY = "/aid/day?number={number}&date=2026-03-02"
RUN = "insert into gbe_store.run values (default, $1, '2026-03-01 00:00Z', '2026-03-02 12:00Z', true)"


async def dark_day(db, number, hours=1):
    aid = await db.fetchval("select gbe_store.aton_id($1)", number)
    await put_day(db, aid, date(2026, 3, 2), light_down_ms=hours * HOUR)


async def day_to_review(db, number):
    await dark_day(db, number)
    await db.execute("select gbe.correct($1, '2026-03-02', 'light-down', 5, 'Lit')", number)
    await dark_day(db, number, 2)


def year_to_sign(year, sign=False):
    async def given(db, number):
        await put_day(db, await db.fetchval("select gbe_store.aton_id($1)", number), date(year, 3, 2))
        await db.execute("delete from gbe_store.pending_change")
        if not sign:
            return (await yearly_sign_off.preview(db, year)).fingerprint
        await yearly_sign_off.sign(db, year, "")
        return await db.fetchval("select max(id) from gbe_store.sign_off")

    return given


CASES = [
    Form(DAY, "correct", {"light-down": "5m"} | WHY, given=dark_day),
    Form(DAY, "confirm", WHY, given=day_to_review),
    Form(DAY, "drop", WHY, given=day_to_review),
    Call(
        "POST",
        "/days-to-review",
        {"number": "{number}", "date": "2026-03-02", "corrections": "keep"} | WHY,
        given=day_to_review,
    ),
    Form(
        "/system/uptime",
        "correct",
        {"date": "2026-03-02", "correction": "-1h"} | WHY,
        given=RUN,
        about=THE_AUTHORITY,
    ),
    Form(
        "/availability/sign-off",
        "sign",
        {"year": "2020", "fingerprint": "{id}"},
        given=year_to_sign(2020),
        about=THE_AUTHORITY,
    ),
    Form(
        "/availability/sign-off",
        "withdraw",
        {"id": "{id}"} | WHY,
        given=year_to_sign(2021, True),
        about=THE_AUTHORITY,
    ),
    Call("POST", "/sign-offs", {"year": 2022}, given=year_to_sign(2022), about=THE_AUTHORITY),
    Call("POST", "/sign-offs/{id}/withdraw", WHY, given=year_to_sign(2023, True), about=THE_AUTHORITY),
    Form("/reliability/system", "rate", about=NOBODY, stores=False),
]
