"""The availability of any aid, leading line or total, for any period."""

import asyncio

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.availability_address import PATH, Question, closer, shortest_span, why
from gbe.errors import UserError
from gbe.figures.availability_rows import (
    ORDERS,
    PERIODS,
    SUBJECTS,
    all_rows,
    answer,
    find_subject,
    why_no_figure,
)
from gbe.figures.changed_verdicts import changed_verdicts, count_recently_changed
from gbe.figures.headings import MEANINGS
from gbe.figures.selection import Selection, check_names
from gbe.figures.settled import is_settled
from gbe.store.listing import groups

page = Page("Availability", PATH, place=30)


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["changed"] and (changed := await changed_verdicts(visit.db)):
        return visit.download(changed, "changed-verdicts")
    choices = {"groups": await groups(visit.db), "row_choices": SUBJECTS | PERIODS}
    try:
        question = Question.of(visit)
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
        return visit.render("availability.html", status=400, question=None, typed=visit.query, **choices)
    if visit.query["format"]:
        table = await all_rows(visit.db, question)
        return await asyncio.to_thread(
            visit.download, table, f"availability-{question.number or question.rows}"
        )
    first, last = question.first_day, question.last_day
    subject = await find_subject(visit.db, question.number)
    found = await answer(visit.db, question, visit.choice("order", *ORDERS), visit.offset)
    if subject and subject["kind"] == "aid" and found.means["availability"] is None:
        without_figure = [question.number]
    else:
        ranges = (row for row in found.rows if row["kind"] == "aid" and not question.by_period)
        without_figure = [row["number"] for row in ranges if row["availability"] is None]
    days = first or found.means["first_day"] or visit.situation.today, last or visit.situation.today
    return visit.render(
        "availability.html",
        question=question,
        typed={
            **visit.query,
            "rows": question.rows,
            **(shortest_span(first, last) if first and last else {}),
        },
        subject=subject,
        answer=found,
        no_figure=await why_no_figure(visit.db, without_figure, *days),
        closer=closer,
        why=why,
        meanings=MEANINGS,
        changed_verdicts=await count_recently_changed(visit.db),
        settled=await is_settled(visit.db),
        **choices,
    )
