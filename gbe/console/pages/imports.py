"""The record of imports, and undoing one."""

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Forbidden, Visit, whole_number
from gbe.runtime.tables import named
from gbe.store import imports
from gbe.store.listing import ROWS_A_PAGE

page = Page("Imports", "/imports", place=15, under="/register")


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        return visit.download(await imports.list_imports(visit.db), "imports")
    table = await imports.list_imports(visit.db, visit.offset, ROWS_A_PAGE)
    return visit.render("imports.html", imports=named(table))


@page.action("undo", role="operator")
async def undo(visit: Visit) -> Done:
    import_id = whole_number("id", visit.form["id"], imports.LARGEST_ID)
    made = await imports.get_import(visit.db, import_id)
    if made["kind"] == "register" and not visit.account.may("administrator"):
        raise Forbidden("only an administrator may undo an import of the register")
    notes = await imports.undo_import(visit.db, import_id, visit.form["comment"])
    sentences = (f"{note[0].upper()}{note[1:]}." for note in notes)
    return Done(" ".join([f"Import {import_id}, of {made['file_name']}, is undone.", *sentences]))
