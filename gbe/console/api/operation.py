"""How an operation of the API is declared.

Its types are all that is said of it: they check the request, shape the answer and make the OpenAPI description.

    @operations.add("POST", "/tides/{id}/notes", role="operator")
    async def note_tide(call: Call, body: Note) -> Tide:
        '''The summary. Any further paragraphs are its description.'''

A GET may take a `query` and reads in one snapshot. Any other takes a `body`, and runs in one transaction in
the token's name. Neither holds SQL.

Every call that changes something takes an Idempotency-Key, and is kept to the token's own aids, with no code of its
own. Give each new one a case in tests/console/changing_routes.
"""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, get_type_hints

import msgspec
from asyncpg import Record
from msgspec import Meta, Struct

from gbe.console.accounts import Role
from gbe.store.connection import Connection

ROOT = "/api/v1"
JSON = "application/json"
IDEMPOTENCY_KEY = "Idempotency-Key"

Shape = TypeVar("Shape", bound=Struct)
Work = TypeVar("Work", bound=Callable[..., Awaitable[Struct]])


class Given(Struct, kw_only=True, forbid_unknown_fields=True):
    """A query or a body. A misspelt name is refused, because ignoring it would answer another question."""


class Problem(Struct):
    """Why a request was refused or failed. Nothing was stored."""

    error: str


class Call(NamedTuple):
    db: Connection
    path: Mapping[str, str]


@dataclass(frozen=True)
class Operation:
    method: str
    path: str
    work: Callable[..., Awaitable[Struct]]
    role: Role
    status: int
    media_type: str
    # Ignored: the figures are recomputed after every call that needs it.
    unsettles: bool
    query: type[Given] | None
    body: type[Given] | None
    answer: type[Struct]


class Operations(list[Operation]):
    def add(
        self,
        method: str,
        path: str,
        *,
        role: Role = "reader",
        status: int = 200,
        media_type: str = JSON,
        unsettles: bool = False,
    ) -> Callable[[Work], Work]:
        def declare(work: Work) -> Work:
            types = get_type_hints(work)
            shapes = types.get("query"), types.get("body"), types["return"]
            self.append(Operation(method, path, work, role, status, media_type, unsettles, *shapes))
            return work

        return declare


def means(description: str) -> Meta:
    return Meta(description=description)


def one_of(choices: Iterable[str], description: str | None = None) -> Meta:
    """For choices that are listed elsewhere, which Literal cannot take. A query is held to them."""
    return Meta(description=description, extra_json_schema={"enum": list(choices)})


def shaped(shape: type[Shape], row: Record | Mapping[str, Any], **more: Any) -> Shape:
    """Only the columns that the shape names, so that a view can grow without changing the API."""
    return msgspec.convert(dict(row) | more, shape)
