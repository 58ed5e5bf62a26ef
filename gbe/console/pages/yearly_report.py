"""A year's availability, laid out for paper."""

from datetime import date
from typing import Any

from aiohttp import web

from gbe.console.asking import PATH, closer
from gbe.console.page import Page
from gbe.console.visit import Visit, plausible, whole_number
from gbe.figures.selection import Selection, fetch_figures

page = Page("Yearly report", "/availability/year", place=10, under=PATH)

_YEARS = (
    "select date_part('year', period_start)::integer from gbe.periods where period = 'year' order by 1 desc"
)
_TOTALS = """
    select * from gbe.total_availability where period = $1 and period_start = $2 and kind = any ($3)
    order by array_position($3, kind), name
"""


@page.view()
async def show(visit: Visit) -> web.Response:
    years = [year for (year,) in await visit.db.fetch(_YEARS)] or [visit.situation.today.year]
    year = whole_number("year", visit.query["year"] or str(years[0]), 9999)
    first_day = plausible(date(year, 1, 1))
    part = visit.choice("part", "totals", "three-years", "short", "all")
    totals: list[Any] = []
    aids: list[Any] = []
    if part == "three-years":
        totals = await visit.db.fetch(
            _TOTALS, "3-year", first_day.replace(year=year - 2), ["fleet", "category"]
        )
    else:
        totals = await visit.db.fetch(_TOTALS, "year", first_day, ["fleet", "category", "group"])
    if part in ("short", "all"):
        aids = list((await fetch_figures(visit.db, Selection("year", first_day, first_day))).rows)
    return visit.render(
        "yearly_report.html",
        year=year,
        years=years,
        part=part,
        totals=totals,
        aids=aids,
        closer=closer,
        settled=await visit.db.fetchval("select gbe.is_settled()"),
    )
