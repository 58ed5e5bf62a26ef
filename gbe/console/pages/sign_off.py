"""Signing a year off: its totals, what to know first, and its signatures so far."""

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit, link, whole_number
from gbe.console.page_parts.availability_address import PATH
from gbe.figures import yearly, yearly_sign_off

page = Page("Sign off", "/availability/sign-off", place=11, under=PATH)

_LARGEST_ID = 2**31 - 1


@page.view()
async def show(visit: Visit) -> web.Response:
    this_year = visit.situation.today.year
    years = [year for year in await yearly.years_with_data(visit.db) if year < this_year] or [this_year - 1]
    year = whole_number("year", visit.query["year"] or str(years[0]), 9999)
    preview = await yearly_sign_off.preview(visit.db, year)
    return visit.render(
        "sign_off.html",
        year=year,
        years=sorted({year, *years}, reverse=True),
        preview=preview,
        concerns=yearly_sign_off.by_concern(preview.concerns),
        totals=[] if preview.obstacle else (await yearly.totals(visit.db, year)).rows,
        signatures=(await yearly_sign_off.signatures(visit.db, year)).rows,
    )


@page.action("sign", role="operator")
async def sign(visit: Visit) -> Done:
    form = visit.form
    year = whole_number("year", form["year"], 9999)
    replaces = whole_number("replaces", form["replaces"], _LARGEST_ID) if form["replaces"] else None
    await yearly_sign_off.sign(
        visit.db, year, form["comment"], replaces=replaces, fingerprint=form["fingerprint"]
    )
    return Done(f"{year} is signed off.", link("/availability/year", year=year))


@page.action("withdraw", role="operator")
async def withdraw(visit: Visit) -> Done:
    signature_id = whole_number("id", visit.form["id"], _LARGEST_ID)
    await yearly_sign_off.withdraw(visit.db, signature_id, visit.form["comment"])
    return Done("The signature is withdrawn.")
