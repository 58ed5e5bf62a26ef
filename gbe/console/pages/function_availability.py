"""The figure of each function apart from the others, for any period, aid or total."""

import asyncio

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.availability_address import PATH, Question, shortest_span
from gbe.errors import UserError
from gbe.figures.availability_rows import PERIODS, SUBJECTS
from gbe.figures.functions import FUNCTIONS, function_rows
from gbe.figures.selection import Selection, check_names
from gbe.figures.settled import is_settled
from gbe.runtime.tables import named
from gbe.store.listing import ROWS_A_PAGE, groups

page = Page("By function", f"{PATH}/functions", place=3, under=PATH)

_WORST_FIRST = {"missed": 0, "cannot tell": 1}


@page.view()
async def show(visit: Visit) -> web.Response:
    choices = {"groups": await groups(visit.db), "row_choices": SUBJECTS | PERIODS, "functions": FUNCTIONS}
    try:
        question, function = Question.of(visit), visit.choice("function", "", *FUNCTIONS)
        numbers = (question.number,) if question.number else ()
        await check_names(
            visit.db,
            Selection(
                numbers=numbers,
                group=question.group or None,
                district=question.district,
                owner=question.owner,
            ),
        )
    except UserError as error:
        visit.problem = str(error)
        return visit.render("functions.html", status=400, question=None, typed=visit.query, **choices)
    table = await function_rows(visit.db, question, function)
    if visit.query["format"]:
        return await asyncio.to_thread(visit.download, table, f"availability-{function or 'functions'}")
    rows, first, last = named(table), question.first_day, question.last_day
    if not question.by_period:
        rows.sort(key=lambda row: _WORST_FIRST.get(row["verdict"], 2))
    return visit.render(
        "functions.html",
        question=question,
        typed={
            **visit.query,
            "rows": question.rows,
            **(shortest_span(first, last) if first and last else {}),
        },
        rows=rows[visit.offset : visit.offset + ROWS_A_PAGE],
        total=len(rows),
        settled=await is_settled(visit.db),
        **choices,
    )
