"""Leading lines."""

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import NotFound, Visit, whole_number
from gbe.register.leading_lines import add_line, change_line, find_line, page_of_lines, remove_line
from gbe.store.listing import groups

page = Page("Leading lines", "/lines", place=20, under="/register")


@page.view()
async def show(visit: Visit) -> web.Response:
    chosen = None
    if number := visit.query["number"]:
        chosen = await find_line(visit.db, number)
        if chosen is None:
            raise NotFound(f"there is no leading line numbered {number!r}")
    lines = await page_of_lines(visit.db, visit.offset)
    return visit.render("leading_lines.html", lines=lines, chosen=chosen, groups=await groups(visit.db))


@page.action("save", role="administrator")
async def save(visit: Visit) -> Done:
    form, existing = visit.form, visit.query["number"]
    number = existing or form["number"].strip()
    # A number may hold spaces and commas, so only a line's end can part two.
    members = [line.strip() for line in form["members"].splitlines() if line.strip()]
    category = whole_number("category", form["category"], 3) if form["category"] else 0
    name, group = form["name"].strip() or number, form["group"].strip()
    if existing:
        await change_line(visit.db, number, members, name, category, group)
    else:
        await add_line(visit.db, number, members, name, category or None, group)
    return Done(f"Leading line {number} is {'changed' if existing else 'added'}.", page.path)


@page.action("remove", role="administrator")
async def remove(visit: Visit) -> Done:
    await remove_line(visit.db, visit.query["number"])
    return Done(f"Leading line {visit.query['number']} is removed.", page.path)
