"""Keeping a form that was sent after its sign-in had ended, until the same person has signed in again.

It is then shown with what was typed, and with its file. It is never applied without being sent again.
"""

import secrets
from typing import NamedTuple

from aiohttp import web

from gbe.console.frame.site import Site
from gbe.console.frame.visit import Fields, Visit

COOKIE = "gbe_interrupted"
NOT_STORED = "what you typed was not stored. It is back in its form"


class _Sent(NamedTuple):
    address: str
    form: Fields
    files: dict[str, tuple[str, bytes]]


def keep(site: Site, request: web.Request, form: Fields, files: dict[str, tuple[str, bytes]]) -> str:
    """Returns the value for the cookie by which the browser claims the form."""
    key = secrets.token_hex(32)
    size = sum(len(name) + len(text) + 200 for name, text in form.items())
    size += sum(len(name) + len(content) + 200 for name, content in files.values())
    site.interrupted_forms.put(key, _Sent(request.path_qs, form, files), size)
    return key


def restore(visit: Visit) -> None:
    """Gives the visit the form that was kept for its browser, its address and its account, if there is one."""
    key = visit.request.cookies.get(COOKIE, "")
    sent = visit.site.interrupted_forms.get(key)
    if not isinstance(sent, _Sent) or sent.address != visit.request.path_qs:
        return
    visit.site.interrupted_forms.drop(key)
    if sent.form["drawn_for"] == visit.account.name:
        visit.form, visit.files, visit.problem = sent.form, sent.files, NOT_STORED
