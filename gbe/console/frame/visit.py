"""One request of a signed-in user: what it asked for, and the ways to answer it."""

import codecs
import mimetypes
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple
from urllib.parse import urlencode

import asyncpg
from aiohttp import web

from gbe.console.accounts import Account
from gbe.console.frame.navigation import Destination
from gbe.console.frame.site import Site
from gbe.console.frame.situation import Situation
from gbe.errors import UserError
from gbe.figures.dates import parse_day
from gbe.runtime.tables import WRITERS, Table
from gbe.store.connection import Connection
from gbe.store.listing import ROWS_A_PAGE

_DOWNLOADS = ("csv", "xlsx", "json")
# A function's own refusal, or a value that PostgreSQL cannot take.
REFUSALS = (UserError, asyncpg.RaiseError, asyncpg.DataError, asyncpg.IntegrityConstraintViolationError)


class NotFound(UserError):
    """The address names something that does not exist."""


class Forbidden(Exception):
    """Whoever asks may not do that."""


class BadFields(UserError):
    """A form's problems, each shown beside its field."""

    def __init__(self, causes: Mapping[str, str]) -> None:
        self.causes = causes
        # A cause that concerns no one field has no other place to be shown.
        super().__init__(causes.get("") or "nothing was stored: change what is marked below")


class Fields(dict[str, str]):
    """A query or a form. What is absent reads as empty."""

    def __missing__(self, name: str) -> str:
        return ""


class Drawn(NamedTuple):
    """A stored value as a form shows it. `was` names the hidden field that carries it back."""

    action: str
    name: str
    was: str
    label: str
    value: str
    # Whether a colleague's change stops the action even if this field was left alone.
    must_be_seen: bool


def link(path: str, /, **query: object) -> str:
    """An address on this console. Empty values are left out."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


# Without a repr, so that no traceback can show a password from its form.
@dataclass(repr=False)
class Visit:
    site: Site
    page: Destination
    request: web.Request
    db: Connection
    account: Account
    situation: Situation
    csrf_token: str
    query: Fields
    form: Fields = field(default_factory=Fields)
    files: Mapping[str, tuple[str, bytes]] = field(default_factory=dict)
    notice: str = ""
    # Why the posted form was refused.
    problem: str = ""
    field_problems: Mapping[str, str] = field(default_factory=dict)
    # Whether a proxy vouches for the user, who then gave no password here.
    by_sign_on: bool = False
    # Tells this drawing of the page's forms from every other.
    once: str = field(default_factory=lambda: secrets.token_hex(16))
    # The actions whose forms the template has drawn, and the stored values that they show.
    drawn_actions: list[str] = field(default_factory=list)
    drawn: list[Drawn] = field(default_factory=list)
    # The query for the template to show, if the view was given one without its typo.
    typed_query: Fields | None = None

    def render(self, template: str, /, **values: Any) -> web.Response:
        shown = self if self.typed_query is None else replace(self, query=self.typed_query)
        return self.site.render(template, visit=shown, **values)

    def draws_form(self, action: str) -> str:
        """For the macro `form`: notes that the page offers the action, and returns its name."""
        self.drawn_actions.append(action)
        return action

    def draws(self, action: str, name: str, was: str, label: str, value: object, must_be_seen: bool) -> str:
        """For the macro `was`: notes a stored value, and returns the one that the person's edit began from."""
        text = "" if value is None else str(value)
        self.drawn.append(Drawn(action, name, was, label, text, must_be_seen))
        return self.form.get(was, text) if self.form["action"] == action else text

    def here(self, **changes: object) -> str:
        """This address with some of its query changed."""
        return link(self.request.path, **{**self.query, "page": None, **changes})

    def choice(self, name: str, *choices: str) -> str:
        """The first choice is the default."""
        if (text := self.query[name] or choices[0]) not in choices:
            raise UserError(f"{name} must be one of {', '.join(filter(None, choices))}, not {text!r}")
        return text

    @property
    def category(self) -> int | None:
        return int(self.choice("category", "", "1", "2", "3") or 0) or None

    def day(self, name: str = "date") -> date:
        """Today unless the query says otherwise."""
        return plausible(parse_day(self.query[name])) if self.query[name] else self.situation.today

    @property
    def offset(self) -> int:
        """How many rows come before the page that is asked for."""
        return (whole_number("page", self.query["page"] or "1", 1_000_000) - 1) * ROWS_A_PAGE

    def download(self, table: Table, stem: str) -> web.Response:
        """In the format that the query names."""
        ending = self.choice("format", *_DOWNLOADS)
        return attachment(WRITERS[ending](table), stem, ending)


def whole_number(name: str, text: str, most: int) -> int:
    if not re.fullmatch(r"[0-9]{1,19}", text.strip()) or not 1 <= int(text) <= most:
        raise UserError(f"{name} must be a whole number from 1 to {most}, not {text!r}")
    return int(text)


def plausible(day: date) -> date:
    if not 1970 <= day.year <= 2200:
        raise UserError(f"{day} is not between 1970 and 2200")
    return day


def attachment(content: bytes, stem: str, ending: str) -> web.Response:
    name = f"{re.sub(r'[^A-Za-z0-9.]+', '-', stem)}.{ending}"
    return web.Response(
        # Without the mark, Excel reads a CSV file in the system's code page.
        body=codecs.BOM_UTF8 + content if ending == "csv" else content,
        content_type=mimetypes.guess_type(name)[0] or "application/octet-stream",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )
