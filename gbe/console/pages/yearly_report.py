"""A year's availability, laid out for paper."""

from datetime import date

from aiohttp import web

from gbe.console.answering import ORDERS
from gbe.console.asking import PATH, closer
from gbe.console.page import Page
from gbe.console.visit import Visit, plausible, whole_number

page = Page("Yearly report", "/availability/year", place=10, under=PATH)

_YEARS = (
    "select date_part('year', period_start)::integer from gbe.periods where period = 'year' order by 1 desc"
)
_TOTALS = (
    "select * from gbe_store.totals_at_once($1, $2, $3, label => $4) order by array_position($3, kind), name"
)
_AIDS = f"""
    select * from gbe_store.aids_at_once($1, $2) where $3 or verdict in ('missed', 'cannot tell')
    order by {ORDERS["number"]}
"""


@page.view()
async def show(visit: Visit) -> web.Response:
    years = [year for (year,) in await visit.db.fetch(_YEARS)] or [visit.situation.today.year]
    year = whole_number("year", visit.query["year"] or str(years[0]), 9999)
    first, last = plausible(date(year, 1, 1)), date(year, 12, 31)
    listed = visit.choice("aids", "none", "short", "all")
    return visit.render(
        "yearly_report.html",
        year=year,
        years=years,
        listed=listed,
        totals=await visit.db.fetch(_TOTALS, first, last, ["fleet", "category", "group"], "year"),
        three_years=await visit.db.fetch(
            _TOTALS, date(year - 2, 1, 1), last, ["fleet", "category"], "3-year"
        ),
        aids=[] if listed == "none" else await visit.db.fetch(_AIDS, first, last, listed == "all"),
        closer=closer,
        settled=await visit.db.fetchval("select gbe.is_settled()"),
    )
