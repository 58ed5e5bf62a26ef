"""axe-core on every page, in day and in night colours. A new page is found by itself."""

import re
from datetime import timedelta

import pytest
from axe_playwright_python.base import AXE_SCRIPT

from gbe.console.pages import find_pages
from gbe.notify import alarms
from tests.console.browser import leave_out_the_coast, sign_in
from tests.console.recordings import FAR, HOME, replay_reports
from tests.figures.days import HOUR, put_day
from tests.notify.raised import raise_alarm, raise_link_alarm
from tests.support.daemon import add_controlled_aid
from tests.support.register import add_aid

ASSETS = re.compile(r"<(?:script|link) [^>]*>")
# The rules on colours are the only ones that tell night from day, and they take most of the time.
# So they judge a text only if none that is dressed the same way has been judged before.
FINDINGS = """async (html) => {
    if (html) {
        const page = new DOMParser().parseFromString(html, "text/html");
        document.title = page.title;
        document.body.replaceWith(page.body);
        openScrollersToKeys();
    }
    document.querySelectorAll("details").forEach((fold) => (fold.open = true));
    const found = [];
    async function run(context, theme, options) {
        document.documentElement.dataset.theme = theme;
        const { violations } = await axe.run(context, { resultTypes: ["violations"], preload: false, ...options });
        found.push(...violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${theme}, ${id}: ${html}`)));
    }
    const colours = ["color-contrast", "link-in-text-block"];
    await run(document, "day", { rules: Object.fromEntries(colours.map((id) => [id, { enabled: false }])) });

    const hasText = (one) => [...one.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
    const backdrop = (one) => one ? getComputedStyle(one).backgroundColor.replace("rgba(0, 0, 0, 0)", "")
                                    + backdrop(one.parentElement) : "";
    function dress(one) {
        const { color, fontSize, fontWeight, textDecorationLine } = getComputedStyle(one);
        // A link without a line may pass or not, by the text around it.
        const block = textDecorationLine === "none" && one.closest("a")?.parentElement.closest(":not(b, span, small)");
        const setting = block && !block.matches("nav") ? block.textContent : "";
        return [color, fontSize, fontWeight, textDecorationLine, backdrop(one), setting].join();
    }
    window.judged ??= new Set();
    const unjudged = [...document.body.querySelectorAll("*")].filter((one) =>
        (hasText(one) || one.matches("input, select")) && one.checkVisibility()
        && judged.size < judged.add(dress(one)).size).map((one) => one.closest("a") ?? one);
    for (const theme of unjudged.length ? ["day", "night"] : []) await run(unjudged, theme, { runOnly: colours });
    return found;
}"""


async def fill(database, db, tmp_path):
    """Something for each page to show. Returns the alarm of a link."""
    buoy = await add_controlled_aid(db, "1", name="Keri", floating=True, category=1, group="North")
    await replay_reports(database, tmp_path, "C1", [("1", HOME), ("F", HOME), *[("F", FAR)] * 3])
    earlier = await db.fetchval("select gbe.today()") - timedelta(2)
    await put_day(db, buoy, earlier, light_down_ms=HOUR, ais_sent=4, ais_acked=3)
    await db.execute("select gbe.correct('1', $1, 'light-down', 5, 'Sensor')", earlier)
    for number in "23":
        await add_aid(db, number, category=2, latitude=59.5, logged_since=earlier)
    await db.execute(
        """select gbe.add_leading_line('L', '{2,3}', 'Line'), gbe.add_fault('2', 'racon', comment => 'Pilot'),
                  gbe.discontinue('3', 'Ice'), gbe.silence_alarms('Tender', now() + interval '1 hour', '1');
           insert into gbe_store.run values (default, 'first', now() - interval '1 h', now() - interval '1 min')"""
    )
    cause = await raise_link_alarm(db, "coast", ["1"])
    await raise_alarm(db, "1", "no_communication", under_alarm_id=cause)
    await alarms.acknowledge(db, [await raise_alarm(db, "2", "reset") for _ in range(10)], "Seen")
    return cause


@pytest.mark.long
async def test_axe_finds_nothing_on_any_page(database, db, tmp_path, start_console, tab):
    cause = await fill(database, db, tmp_path)
    console = await start_console(refresh_interval_s=600)
    await tab.route("**/axe.js", lambda route: route.fulfill(body=AXE_SCRIPT, content_type="text/javascript"))
    await leave_out_the_coast(tab)
    findings = {}

    async def judge(address):
        await tab.goto(console.url + address[1:])
        if address == "/":
            await tab.locator("#map .name").first.wait_for()
        await tab.add_script_tag(url="/axe.js")
        findings[address] = await tab.evaluate(FINDINGS)

    await judge("/sign-in")
    await sign_in(tab, console, "adele")
    # Loading axe costs as much as running it, so pages with no script or style of their own share one load.
    plain, frame = {}, ASSETS.findall(await (await tab.request.get(f"{console.url}situation")).text())
    subjects = {"/alarm": f"?id={cause}", "/warning": "?number=1"}
    for page in find_pages():
        for path in page.routes:
            for query in (subjects.get(path, ""), "?number=1", "?id=1"):
                if (answer := await tab.request.get(console.url + (address := path + query)[1:])).ok:
                    break
            assert answer.ok, f"{path} needs an entry in `subjects`"
            if "text/html" not in answer.headers["content-type"]:
                continue
            if ASSETS.findall(html := await answer.text()) == frame:
                plain[address] = html
            else:
                await judge(address)
    await judge("/aid?number=none")
    for address, html in plain.items():
        findings[address] = await tab.evaluate(FINDINGS, html)
    assert {"/", "/aid?number=1", "/alarms/log"} < set(findings)
    lines = [f"{address}: {finding}" for address, found in findings.items() for finding in found]
    assert not lines, "\n".join(lines)
