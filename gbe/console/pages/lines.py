"""Leading lines."""

from aiohttp import web

from gbe.console.filtering import BY_NUMBER, groups
from gbe.console.page import Done, Page
from gbe.console.visit import ROWS_A_PAGE, NotFound, Visit, whole_number

page = Page("Leading lines", "/lines", place=20, under="/register")

_LINES = f"select * from gbe.leading_lines order by {BY_NUMBER} offset $1 limit {ROWS_A_PAGE}"


@page.view()
async def show(visit: Visit) -> web.Response:
    chosen = None
    if number := visit.query["number"]:
        chosen = await visit.db.fetchrow("select * from gbe.leading_lines where number = $1", number)
        if chosen is None:
            raise NotFound(f"there is no leading line numbered {number!r}")
    lines = await visit.db.fetch(_LINES, visit.offset)
    return visit.render("lines.html", lines=lines, chosen=chosen, groups=await groups(visit.db))


@page.action("save", role="administrator")
async def save(visit: Visit) -> Done:
    form, existing = visit.form, visit.query["number"]
    number = existing or form["number"].strip()
    # A number may hold spaces and commas, so only a line's end can part two.
    members = [line.strip() for line in form["members"].splitlines() if line.strip()]
    category = whole_number("category", form["category"], 3) if form["category"] else 0
    await visit.db.execute(
        f"select gbe.{'change' if existing else 'add'}_leading_line($1, $2, $3, $4, $5)",
        number,
        members,
        form["name"].strip() or number,
        category if existing else category or None,
        form["group"].strip(),
    )
    return Done(f"Leading line {number} is {'changed' if existing else 'added'}.", page.path, unsettles=True)


@page.action("remove", role="administrator")
async def remove(visit: Visit) -> Done:
    await visit.db.execute("select gbe.remove_leading_line($1)", visit.query["number"])
    return Done(f"Leading line {visit.query['number']} is removed.", page.path)
