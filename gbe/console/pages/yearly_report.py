"""A year's availability, laid out for paper."""

from datetime import date

from aiohttp import web

from gbe.console.availability_address import PATH, closer
from gbe.console.page import Page
from gbe.console.visit import Visit, plausible, whole_number
from gbe.figures import yearly
from gbe.figures.settled import is_settled

page = Page("Yearly report", "/availability/year", place=10, under=PATH)


@page.view()
async def show(visit: Visit) -> web.Response:
    years = await yearly.years_with_data(visit.db) or [visit.situation.today.year]
    year = whole_number("year", visit.query["year"] or str(years[0]), 9999)
    plausible(date(year, 1, 1))
    listed = visit.choice("aids", "none", "short", "all")
    return visit.render(
        "yearly_report.html",
        year=year,
        years=years,
        listed=listed,
        totals=await yearly.totals(visit.db, year),
        three_years=await yearly.three_year_totals(visit.db, year),
        aids=[] if listed == "none" else await yearly.aids(visit.db, year, every=listed == "all"),
        closer=closer,
        settled=await is_settled(visit.db),
    )
