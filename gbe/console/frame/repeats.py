"""Applying a form once, however often it is sent.

Each drawing of a page gives its forms a new hidden field `once`. A form that comes again with the same `once` and
the same content is a repeat, and gets the answer that the first got.
"""

import hashlib
from collections.abc import Awaitable, Callable

import msgspec
from aiohttp import web

from gbe.console.frame.page import Done
from gbe.console.frame.visit import Visit
from gbe.store import applied_requests


def _key(visit: Visit) -> str:
    # The CSRF token changes with each sign-in, which does not make it another form.
    fields = {name: value for name, value in visit.form.items() if name != "csrf"}
    files = {name: hashlib.sha256(content).hexdigest() for name, (_, content) in visit.files.items()}
    sent = [visit.account.name, visit.request.path_qs, fields, files]
    return hashlib.sha256(msgspec.json.encode(sent, order="sorted")).hexdigest()


async def applied_once(
    visit: Visit, act: Callable[[], Awaitable[Done | web.Response]]
) -> Done | web.Response:
    """Runs `act` unless this form has been applied. Call it in the action's transaction."""
    if not visit.form["once"]:
        return await act()
    key = _key(visit)
    if earlier := await applied_requests.claim(visit.db, key):
        notice, then = msgspec.json.decode(earlier.answer)
        return Done(notice, then, page=visit.site.answered_pages.get(key))
    outcome = await act()
    if not isinstance(outcome, Done):
        await applied_requests.keep_answer(visit.db, key, None)
        return outcome
    await applied_requests.keep_answer(visit.db, key, msgspec.json.encode([outcome.notice, outcome.then]))
    if outcome.page:
        visit.site.answered_pages.put(key, outcome.page, len(outcome.page))
    return outcome
