"""The jobs of alarms and faults, and the form for one of them."""

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import NotFound, Visit, whole_number
from gbe.console.page_parts.work_forms import edited_fields
from gbe.store.listing import ROWS_A_PAGE
from gbe.work import jobs
from gbe.work.causes import list_causes

page = Page("Jobs", "/work/jobs", place=10, under="/work")


def _trouble(visit: Visit) -> jobs.Trouble:
    if visit.query["fault"]:
        return jobs.Trouble(fault_id=whole_number("fault", visit.query["fault"], jobs.LARGEST_FAULT_ID))
    return jobs.Trouble(whole_number("alarm", visit.query["alarm"], jobs.LARGEST_ALARM_ID))


@page.view()
async def show(visit: Visit) -> web.Response:
    assignees = await jobs.known_assignees(visit.db)
    if visit.query["alarm"] or visit.query["fault"]:
        return await _show_one(visit, assignees)
    search = jobs.JobSearch("", visit.choice("state", "", *jobs.STATES), visit.query["assigned_to"])
    if visit.query["format"]:
        return visit.download(await jobs.list_jobs(visit.db, search), "jobs")
    table = await jobs.list_jobs(visit.db, search, visit.offset, ROWS_A_PAGE)
    return visit.render("work/jobs.html", jobs=table.rows, states=jobs.STATES, assignees=assignees)


async def _show_one(visit: Visit, assignees: list[str]) -> web.Response:
    if (job := await jobs.find_job(visit.db, _trouble(visit))) is None:
        raise NotFound(f"there is no {_trouble(visit)}")
    causes = [
        name
        for _, name, withdrawn in (await list_causes(visit.db)).rows
        if not withdrawn or name == job["cause"]
    ]
    return visit.render("work/job.html", job=job, causes=causes, assignees=assignees)


@page.action("job", role="operator")
async def change_job(visit: Visit) -> Done:
    values = edited_fields(visit.form, (*jobs.FIELDS, *jobs.MILESTONES))
    await jobs.set_job(visit.db, _trouble(visit), values)
    return Done("The job is stored." if values else "Nothing was changed.")
