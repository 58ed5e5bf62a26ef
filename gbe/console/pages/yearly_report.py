"""A year's availability, laid out for paper or as a workbook."""

import asyncio
from datetime import date

from aiohttp import web

from gbe import __version__
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit, attachment, plausible, whole_number
from gbe.console.page_parts.availability_address import PATH, closer, why
from gbe.figures import time_to_warn, yearly, yearly_sign_off
from gbe.figures.functions import FUNCTIONS
from gbe.figures.headings import MEANINGS
from gbe.figures.settled import is_settled
from gbe.figures.yearly_workbook import as_workbook, read_contents

page = Page("Yearly report", "/availability/year", place=10, under=PATH)


@page.view()
async def show(visit: Visit) -> web.Response:
    years = await yearly.years_with_data(visit.db) or [visit.situation.today.year]
    year = whole_number("year", visit.query["year"] or str(years[0]), 9999)
    plausible(date(year, 1, 1))
    now, zone = visit.situation.now, visit.situation.zone
    made = f"Made by GBE {__version__} for {visit.account.name} at {now.astimezone(zone):%Y-%m-%d %H:%M}, {zone}."
    if visit.choice("format", "", "xlsx"):
        content = await asyncio.to_thread(as_workbook, await read_contents(visit.db, year), zone, made)
        return attachment(content, f"yearly-report-{year}", "xlsx")
    listed = visit.choice("aids", "none", "short", "all", "left-out")
    return visit.render(
        "yearly_report.html",
        year=year,
        years=years,
        made=made,
        listed=listed,
        on_one_page=bool(visit.choice("whole", "", "yes")),
        totals=await yearly.totals(visit.db, year),
        three_years=await yearly.three_year_totals(visit.db, year),
        aids=await yearly.aids(visit.db, year, every=listed == "all") if listed in ("short", "all") else None,
        function_totals=await yearly.function_totals(visit.db, year),
        three_year_functions=await yearly.function_totals(visit.db, year, 3),
        aid_functions=await yearly.functions_of_aids(visit.db, year, every=listed == "all")
        if listed in ("short", "all")
        else [],
        functions=FUNCTIONS,
        time_to_warn=await time_to_warn.totals(visit.db, year),
        time_to_warn_explained=time_to_warn.EXPLANATION,
        signed=await yearly_sign_off.compare_year(visit.db, year),
        title_of=yearly_sign_off.title_of,
        left_out=await yearly.aids_left_out(visit.db, year) if listed == "left-out" else [],
        closer=closer,
        why=why,
        meanings=MEANINGS,
        settled=await is_settled(visit.db),
    )
