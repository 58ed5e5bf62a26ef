"""The report's figure 2, for any period, aid, leading line or total."""

import asyncio
from collections import Counter
from typing import Any

from aiohttp import web

from gbe.console.asking import PATH, PERIODS, SUBJECTS, Question, closer, shortest_span
from gbe.console.filtering import groups
from gbe.console.page import Page
from gbe.console.visit import ROWS_A_PAGE, Visit
from gbe.errors import UserError
from gbe.figures.selection import check_names, fetch_figures, with_open_ends_closed

page = Page("Availability", PATH, place=30)

_SUBJECT = """
    select s.number, s.name, s.kind, l.members
    from gbe_store.subject s left join gbe.leading_lines l using (number) where s.number = $1
"""
_MEANS = "select * from gbe.means($1::gbe.availability[])"
_VERDICTS = {"missed": 0, "cannot tell": 1}


def _worst_first(row: Any) -> tuple[int, float, float]:
    figures = (2 if row[name] is None else row[name] for name in ("availability", "worst_case"))
    return _VERDICTS.get(row["verdict"], 2), next(figures), next(figures)


@page.view()
async def show(visit: Visit) -> web.Response:
    choices = {"groups": await groups(visit.db), "row_choices": SUBJECTS | PERIODS}
    try:
        question = Question.of(visit)
        subject = await visit.db.fetchrow(_SUBJECT, question.number)
        selection = question.selection((subject and subject["members"]) or [])
        await check_names(visit.db, selection)
    except UserError as error:
        visit.problem = str(error)
        return visit.render("availability.html", status=400, question=None, typed=visit.query, **choices)
    selection = await with_open_ends_closed(visit.db, selection)
    table = await fetch_figures(visit.db, selection)
    if visit.query["format"]:
        return await asyncio.to_thread(
            visit.download, table, f"availability-{question.number or question.rows}"
        )

    rows: list[Any] = list(table.rows)
    if question.by_period:
        rows.reverse()
    elif visit.choice("order", "worst", "number") == "worst" and not question.number:
        rows.sort(key=_worst_first)
    # A line beside its own members is no set to take the mean of.
    has_means = rows and (question.by_period or not question.number)
    first, last = question.first_day, question.last_day
    return visit.render(
        "availability.html",
        question=question,
        typed={
            **visit.query,
            "rows": question.rows,
            **(shortest_span(first, last) if first and last else {}),
        },
        subject=subject,
        rows=rows[visit.offset : visit.offset + ROWS_A_PAGE],
        total=len(rows),
        means=await visit.db.fetchrow(_MEANS, [tuple(row) for row in rows]) if has_means else None,
        verdicts=Counter(row["verdict"] for row in rows if row["verdict"]),
        closer=closer,
        settled=await visit.db.fetchval("select gbe.is_settled()"),
        **choices,
    )
