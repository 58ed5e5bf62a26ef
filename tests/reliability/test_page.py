import pytest
from playwright.async_api import async_playwright, expect

from gbe.console.accounts import add_account
from gbe.console.service import running_console
from gbe.settings import Settings
from gbe.settings.base import Address
from gbe.settings.console import ConsoleSettings
from tests.reliability.timelines import add_hourly_aid, hourly
from tests.support.needs import program

PASSWORD = "a long enough password"
ODD_NUMBER = "<i>2</i>"


@pytest.fixture
async def page(database, db, record):
    """An operator's, at a phone's width. The browser must have nothing to say of the content policy."""
    chromium = program("chromium")
    await add_hourly_aid(db, "1", group="Sound", category=3)
    await add_hourly_aid(db, ODD_NUMBER, group="Sound", category=3, serial="2")
    await record(hourly("1", 4, [(10, 16)]) + hourly("2", 4, [(20, 26), (60, 70)]))
    await db.execute(
        """insert into gbe_store.run values (default, 'a', '2024-02-01', '2024-02-05', true);
           insert into gbe_store.link_event values ('router', '2024-02-01', true), ('router', '2024-02-04', false)"""
    )
    await add_account(db, "duty", "operator", PASSWORD)
    settings = Settings(console=ConsoleSettings(listen=Address("127.0.0.1", 0)))
    async with running_console(settings, database) as console, async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = await browser.new_page(base_url=console.url, viewport={"width": 390, "height": 800})
        said = []
        page.on("console", lambda message: said.append(message.text))
        await page.goto("/reliability")
        await page.fill("[name=name]", "duty")
        await page.fill("[name=password]", PASSWORD)
        await submit(page, "Sign in")
        yield page
        await browser.close()
    assert [text for text in said if "Content Security Policy" in text] == []


async def submit(page, button):
    async with page.expect_navigation():
        await page.get_by_role("button", name=button, exact=True).click()


@pytest.mark.long
async def test_an_engineer_goes_through_every_tab(page, db):
    async def tab(name):
        assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url
        async with page.expect_navigation():
            await page.locator("main .tabs").get_by_role("link", name=name, exact=True).click()

    main, rows, alert = page.locator("main"), page.locator("tbody tr"), page.locator("main [role=alert]")
    assert (await rows.first.inner_text()).split()[:8] == [
        ODD_NUMBER,
        "light",
        "service",
        "2",
        "40",
        "h",
        "11.1",
        "h",
    ]
    await expect(page.locator("svg.plot")).to_contain_text(f"{ODD_NUMBER} light")
    await page.select_option("[name=group]", "Sound")
    await page.select_option("[name=by]", "fleet")
    await submit(page, "Show")
    await expect(rows).to_contain_text(["56.7 h"])

    await tab("Repairs")
    await page.fill(
        "[name=alarm]", str(await db.fetchval("select alarm_id from gbe.failures where number = '1'"))
    )
    await page.select_option("[name=milestone]", "arrived")
    await submit(page, "Store")
    await expect(alert).to_contain_text("after the outage ended")
    await page.fill("[name=at]", "2024-01-01T15:30")
    await submit(page, "Store")
    await expect(main).to_contain_text("30 min")
    assert await db.fetchval("select author from gbe.milestones") == "duty"

    await tab("Time to respond")
    await expect(rows.first).to_contain_text("44.2 min")
    await tab("Integrity")
    await expect(main).to_contain_text("until GBE knew")

    await tab("Passage")
    await expect(page.locator(".facts")).to_contain_text("0.78125")
    await page.fill("[name=mttr_after]", "30min")
    await submit(page, "Compare")
    await expect(rows).to_contain_text(["0.85714", "0.92307"])

    await tab("Links")
    await expect(page.locator("tr", has_text="router").first).to_contain_text("0.75000")

    await tab("System model")
    await expect(page.locator(".facts")).to_contain_text("GBE")
    await page.fill("textarea", 'name = "Mine"\navailability = 7')
    await submit(page, "Work it out")
    await expect(alert).to_contain_text("The description: 'Mine': 7")
    await page.fill("textarea", 'name = "Mine"\nmeasured = {aid = "1"}')
    await submit(page, "Work it out")
    await expect(page.locator(".facts")).to_contain_text("0.93750")

    await tab("Shore station")
    await expect(page.locator("svg.plot polyline")).to_have_count(2)
    await page.fill("[name=mu6]", "-1/h")
    await submit(page, "Work it out")
    await expect(alert).to_contain_text("is negative")
    await expect(page.locator("[name=mu6]")).to_have_value("-1/h")
    await tab("Failures")
