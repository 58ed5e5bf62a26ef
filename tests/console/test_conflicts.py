"""Two people edit one thing, and a form outlives its sign-in, without scripts."""

import asyncio

from tests.console.client import PASSWORD
from tests.console.test_forms import submit
from tests.support.register import add_aid

HERE = {"Sec-Fetch-Site": "same-origin"}


async def test_of_two_edits_at_once_one_is_stored_and_the_other_is_told(db, admin):
    await add_aid(db, "1", light="always")
    fault = await db.fetchval("select gbe.add_fault('1', 'unlit', 'Dark')")
    await db.execute("select gbe.discontinue('1', 'Works')")
    period = await db.fetchval("select id from gbe_store.out_of_service")
    for address, action, field in (
        (f"/fault?id={fault}", "change", "source"),
        ("/aid/entry?number=1", "save", "name"),
        (f"/aid/service?number=1&period={period}", "change", "comment"),
    ):
        shown = (await admin.get(address)).hidden_fields()
        # A browser sends every field, edited or not.
        form = shown | {
            name.removeprefix("was_").removesuffix("-was"): value
            for name, value in shown.items()
            if "was" in name
        }
        form |= {"action": action, "reason": "Known now"}
        answers = await asyncio.gather(
            *(admin.post(address, action, **form | {field: name}) for name in ("Ann", "Bo"))
        )
        assert sorted(answer.status for answer in answers) == [200, 409], address
        mine, theirs = ("Ann", "Bo") if answers[0].status == 409 else ("Bo", "Ann")
        told = max(answers, key=lambda answer: answer.status)
        assert f"is now “{theirs}”, and you typed “{mine}”" in told.text and told.field(field) == mine

    address = f"/fault?id={fault}"
    shown = await admin.get(address)
    await db.execute("""select gbe.change_fault($1, '{"kind": "missing"}', 'Gone')""", fault)
    told = await submit(admin, address, "withdraw", shown, comment="It is lit")
    assert told.status == 409 and "is now “missing of 1" in told.text
    await db.execute("select gbe.end_fault($1, 'Relaid')", fault)
    told = await submit(admin, address, "end", shown, comment="A new lamp")
    assert told.status == 422 and "you had typed: “A new lamp”" in told.text


async def test_a_form_comes_back_after_a_new_sign_in_but_only_to_its_author(db, console, client_of):
    await add_aid(db, "1")
    client, address = await client_of(console, "otto"), "/aid/faults?number=1"
    for name, comment in (("adele", ""), ("otto", "Dark at dusk")):
        await client.sign_in("otto")
        shown = await client.get(address)
        await db.execute("delete from gbe_store.sign_in")
        assert (
            await submit(client, address, "add", shown, kind="unlit", comment="Dark at dusk")
        ).path == "/sign-in"
        await client.sign_in(name, PASSWORD)
        assert (await client.get(address)).field("comment") == comment

    # This form was drawn before the new sign-in, as in another tab.
    stale = await submit(client, address, "add", shown, kind="unlit", comment="Still dark", headers=HERE)
    assert (stale.status, stale.field("comment")) == (403, "Still dark")
    foreign = await submit(
        client, address, "add", shown, comment="Planted", headers={"Sec-Fetch-Site": "cross-site"}
    )
    assert foreign.status == 403 and "Planted" not in foreign.text
    assert await db.fetchval("select count(*) from gbe.faults") == 0


async def test_a_filter_with_a_typo_stays_on_its_page(db, admin):
    await add_aid(db, "1", group="Bay")
    for address, typo in (
        ("/reliability?from=2026-13&to=2026-04", "2026-13"),
        ("/reliability/budget?travel=soon&repair=2h", "soon"),
        ("/availability/why?number=1&from=last+may", "last may"),
        ("/availability/functions?from=2026-13", "2026-13"),
        ("/availability/switching?q=Keri&category=7", "Keri"),
        ("/aid/day?number=1&date=2026-02-30", "2026-02-30"),
        ("/aid/sessions?number=1&date=2026-02-30", "2026-02-30"),
        ("/alarms?q=Keri&page=x", "Keri"),
        ("/faults?q=Keri&kind=dark", "Keri"),
    ):
        answer = await admin.get(address)
        assert answer.status in (400, 404) and "That did not work" not in answer.text, address
        assert 'role="alert"' in answer.html.partition("<main")[2], address
        if "date=" not in address:
            assert f'value="{typo}"' in answer.html, address
    assert "That did not work" in (await admin.get("/aid?number=99")).text
