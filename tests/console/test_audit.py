"""The quality manager's work: the yearly report, why an aid missed, corrections and discontinuations."""

import csv
import io
import re
from datetime import date

import openpyxl
import pytest
from playwright.async_api import expect
from python_calamine import CalamineWorkbook

from gbe.console.frame.typed_durations import typed_duration_ms
from gbe.console.frame.visit import Fields
from gbe.errors import UserError
from gbe.tracking.recomputing import recompute
from tests.console.axe import assert_accessible
from tests.console.browser import follow, press, sign_in
from tests.figures.days import DAY, HOUR, put_day
from tests.support.register import add_aid


def sheet(content, name):
    """Its remarks, and its rows by heading, as a reader other than the one that wrote it sees them."""
    lines = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(name).to_python()
    blank = next(place for place, line in enumerate(lines) if not any(line))
    rows = [dict(zip(lines[blank + 1], line, strict=True)) for line in lines[blank + 2 :]]
    return " ".join(line[0] for line in lines[:blank]), rows


@pytest.mark.long
async def test_an_audit_from_the_yearly_report_to_the_workbook(database, db, console, tab):
    year = await db.fetchval("select date_part('year', gbe.today())::integer - 1")
    since = date(year, 12, 22)
    await add_aid(db, "1", name="Keri", category=1, light="always", logged_since=since)
    await add_aid(db, "2", name="Sorgu", category=2, light="none", floating=True, logged_since=since)
    await add_aid(db, "3", name="Ruhnu", category=3)
    await db.execute(
        f"""select gbe.add_fault('1', 'unlit', 'Lamp blown', '{year}-12-23 01:00Z', '{year}-12-23 01:40Z'),
                   gbe.add_fault('1', 'unlit', 'Mains cut', '{year}-12-25 01:00Z', '{year}-12-25 01:06Z'),
                   gbe.add_fault('2', 'off-station', 'Dragged by ice', '{year}-12-27Z', '{year}-12-27 01:00Z',
                                 last_seen_working => '{year}-12-26Z');
            select gbe.discontinue('2', 'New chain', '{year}-12-30Z');
            select gbe.re_establish('2', 'Laid again', '{year + 1}-01-01Z')"""
    )
    await recompute(database)

    await sign_in(tab, console, "otto", f"availability/year?year={year}")
    main, rows = tab.locator("main"), tab.get_by_role("row")
    await expect(main).to_contain_text(f"It covers {year}-12-22 to {year}-12-31.")
    await expect(rows.filter(has_text="Category 2").first).to_contain_text("cannot tell location not known")
    await follow(tab, "Which?")
    await expect(tab.locator("#left-out")).to_contain_text(re.compile("Ruhnu.*had no telemetry", re.S))
    await tab.get_by_label("List aids").select_option("Target not met")
    await rows.filter(has_text="Keri").get_by_role("link", name="missed").click()

    await expect(tab.get_by_role("heading", level=1)).to_have_text("1 Keri: why it missed")
    losses = tab.locator("#down tbody tr")
    await expect(losses).to_contain_text(
        [re.compile(r"40\smin.*0.278.*Lamp blown", re.S), "Mains cut", "100.000 − 0.319 = 99.681% overall"]
    )
    await follow(tab, f"{year}-12-23 01:00")
    await tab.get_by_label("Correction of: Light down").fill("30")
    await tab.get_by_label("Why").fill("The standby lamp came on after ten minutes")
    await press(tab, "Store corrections")
    await expect(main).to_contain_text("30 needs a unit")
    await tab.get_by_label("Unit for Light down").select_option("minutes")
    await press(tab, "Store corrections")
    await expect(tab.locator(".trail")).to_contain_text("0 → 30m")

    await follow(tab, "What this day lost")
    for end in ("From", "To"):
        await tab.get_by_label(end, exact=True).fill(str(year))
    await press(tab, "Show")
    await expect(losses).to_contain_text(
        [re.compile(r"−30\smin.*10\smin.*The standby lamp", re.S), "Mains cut", "= 99.889% overall"]
    )
    await assert_accessible(tab)

    await tab.goto(f"{console.url}availability/discontinuations?from={year}&to={year}")
    await expect(rows.filter(has_text="Sorgu")).to_contain_text(
        re.compile("48.0.*New chain.*Laid again", re.S)
    )
    await follow(tab, "Yearly report")
    await tab.get_by_label("Year").select_option(str(year))
    await expect(tab.get_by_role("heading", level=1)).to_contain_text(str(year))
    async with tab.expect_download() as download:
        await follow(tab, "Download the workbook")
    remarks, totals = sheet((await (await download.value).path()).read_bytes(), str(year))
    assert f"It covers {year}-12-22 to {year}-12-31." in remarks
    shown = (
        "Total",
        "Overall",
        "Verdict",
        "Why it cannot be told",
        "Location not known, hours",
        "Aids left out",
    )
    assert [tuple(map(total.get, shown)) for total in totals[1:]] == [
        ("Category 1", 0.9988, "met", "", 0, 0),
        ("Category 2", 0.9947, "cannot tell", "location not known", 24, 0),
        ("Category 3", "", "", "", 0, 1),
    ]


async def test_users_text_stays_text_in_the_workbook_and_per_cent_never_flatters(db, admin):
    texts = ["=1+1", '+cmd|" /c"!A0', "@SUM(1)", "#N/A", "007", "_x0041_ <b>&", "bell\x07 and\rreturn"]
    for text in texts:
        aid = await add_aid(db, text, group=text, category=1)
        await put_day(db, aid, "2026-03-02", light_down_ms=72_100)
        await db.execute("select gbe.discontinue($1, $1, '2026-03-03Z')", text)
    content = (await admin.get("/availability/year?year=2026&format=xlsx")).body
    for name, headings in (("Aids", ("Number", "Name", "Group")), ("Out of service", ("Why",))):
        for heading in headings:
            assert {row[heading] for row in sheet(content, name)[1]} == set(texts), heading
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert {cell.data_type for page in book for row in page for cell in row} == {"s", "n", "d"}
    overall, _, target, verdict = book["Aids"][5][6:10]
    assert (overall.value, overall.number_format, target.value, verdict.value) == (
        0.9979,
        "0.00%",
        0.998,
        "missed",
    )


async def test_a_light_that_was_never_reported_is_the_cause_for_its_aid_and_its_totals(db, admin):
    aid = await add_aid(db, "1", floating=True, ais="real", mmsi=992761001, category=1)
    await put_day(db, aid, "2026-03-02", service_ms=0, floating_ms=DAY)
    both = await add_aid(db, "2", floating=True, category=2)
    await put_day(
        db, both, "2026-03-02", floating_ms=DAY, light_unknown_ms=HOUR, location_unknown_ms=2 * HOUR
    )
    text = (await admin.get("/availability/year?year=2026&aids=short")).text
    assert re.findall(r"\? cannot tell ([a-z][a-z ,1]+) (?:–|100)", text) == [
        "light never reported for 1 aid",
        "location not known, light not known",
        "light never reported",
        "location not known, light not known",
    ]


async def test_a_long_list_of_losses_still_adds_up_on_the_page_and_in_its_download(db, admin):
    aid = await add_aid(db, "1")
    for day in range(1, 61):
        await put_day(
            db, aid, date.fromordinal(date(2026, 1, 1).toordinal() + 2 * day), light_unknown_ms=HOUR
        )
    address = "/availability/why?number=1&from=2026&to=2026"
    text = (await admin.get(address)).text
    assert "10 more, which the download lists 10 h 1.667 points Together 60 h 10.000 points" in text
    rows = list(
        csv.DictReader(io.StringIO((await admin.get(f"{address}&format=csv")).body.decode("utf-8-sig")))
    )
    assert sum(float(row["Off the worst case, percentage points"]) for row in rows) == pytest.approx(10)
    for query, status, said in (
        ("number=1&from=&to=", 200, "2026-01-03 to 2026-05-01"),
        ("number=1&from=2020&to=2020", 200, "It has no figure for that time."),
        ("number=2", 400, "no aid or leading line numbered '2'"),
        ("number=1&from=March", 400, "is not a date"),
    ):
        answer = await admin.get(f"/availability/why?{query}")
        assert answer.status == status and said in answer.text, query


async def test_a_long_yearly_report_says_that_it_is_cut_and_can_be_had_whole(db, admin):
    await put_day(db, await add_aid(db, "logged"), "2026-03-02")
    await db.execute(
        """insert into gbe_store.aton (number, name, latitude, longitude)
           select n, 'Unheard', 59, 24 from generate_series(1, 201) n"""
    )
    cut = await admin.get("/availability/year?year=2026&aids=left-out")
    assert "the first 200 of 201" in cut.text and cut.text.count("Unheard") == 200
    [whole] = (address for address in cut.links() if "whole" in address and "aids=left-out" in address)
    assert (await admin.get(whole)).text.count("Unheard") == 201


async def test_a_day_to_review_that_has_no_correction_is_listed(db, admin):
    await put_day(db, await add_aid(db, "1"), "2026-03-02", needs_review=True)
    assert "1 2026-03-02 Fault not counted – – – –" in (await admin.get("/availability/corrections")).text


@pytest.mark.parametrize(
    "typed, unit, expected",
    [
        ("30", "min", 1_800_000),
        ("-1,5", "h", -5_400_000),
        ("1h 30m", "s", 5_400_000),
        ("0", "", 0),
        ("", "", 0),
        ("30", "", "30 needs a unit"),
        ("0.5", "", "0.5 needs a unit"),
        ("1,500", "s", "is not a duration"),
    ],
)
def test_a_number_needs_its_unit(typed, unit, expected):
    form = Fields({"heel": typed, "heel-unit": unit})
    if isinstance(expected, int):
        assert typed_duration_ms(form, "heel") == expected
    else:
        with pytest.raises(UserError, match=expected):
            typed_duration_ms(form, "heel")
