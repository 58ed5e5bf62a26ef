"""How a page declares its place in the navigation, its routes and the role that each needs.

A page is a module in gbe/console/pages that exports `page`, and a template that extends base.html:

    page = Page("Tides", "/tides", place=50)

    @page.view()
    async def show(visit: Visit) -> web.Response:
        return visit.render("tides.html", rows=await tides.latest(visit.db))

    @page.action("note", role="operator")
    async def note(visit: Visit) -> Done:
        await tides.add_note(visit.db, visit.form["comment"])
        return Done("Noted.")

A page holds no SQL: its queries stand in the package of their subject, where commands can use them too.

A view reads in one snapshot. An action is a form posted to a view's address: it runs in one transaction,
in the signed-in name. If it raises UserError, or SQL refuses it, the view is shown again with the cause
and with what was typed.

An action that has changed something returns Done, and the frame then ignores any repeat of its form. One that
has stored nothing, such as a preview, returns a response. The database keeps each account to its own aids, and
the macro `was` of forms.html guards an edit against a colleague's. Give each new action a case in
tests/console/changing_routes.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from aiohttp import web

from gbe.console.accounts import Role
from gbe.console.frame.navigation import Destination
from gbe.console.frame.visit import Visit
from gbe.tables.advice import advising_a_page


class Done(NamedTuple):
    notice: str
    # Where to go next, if not back to the same view.
    then: str | None = None
    # Ignored: the figures are recomputed after every action that needs it.
    unsettles: bool = False
    # The HTML to answer with, for what must not go into a cookie or the database. It is kept in memory for ten
    # minutes. A later repeat of the form gets the notice.
    page: str | None = None


View = Callable[[Visit], Awaitable[web.Response]]
Action = Callable[[Visit], Awaitable[Done | web.Response]]


@dataclass
class Route:
    role: Role
    view: View
    actions: dict[str, tuple[Role, Action]] = field(default_factory=dict)


@dataclass
class Page(Destination):
    routes: dict[str, Route] = field(default_factory=dict)

    def view(self, path: str | None = None, *, role: Role | None = None) -> Callable[[View], View]:
        def add(view: View) -> View:
            self.routes[path or self.path] = Route(role or self.role, view)
            return view

        return add

    def action(self, name: str, *, role: Role, path: str | None = None) -> Callable[[Action], Action]:
        def add(action: Action) -> Action:
            async def act(visit: Visit) -> Done | web.Response:
                with advising_a_page():
                    return await action(visit)

            self.routes[path or self.path].actions[name] = (role, act)
            return action

        return add
