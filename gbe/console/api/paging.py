"""Lists a page at a time.

A cursor holds the key of the last row that was given, so rows that come and go between pages shift no other.
"""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

import msgspec
from msgspec import Meta, Struct

from gbe.console.api.operation import Given, means
from gbe.console.api.reading import check_text
from gbe.errors import UserError

Key = TypeVar("Key")
Row = TypeVar("Row")

NextCursor = Annotated[str | None, means("The `cursor` of the next page. Null on the last.")]


class Paged(Given, kw_only=True):
    limit: Annotated[int, Meta(ge=1, le=1000, description="The most items on a page.")] = 100
    given_cursor: Annotated[
        str, means("The last page's `next_cursor`. Keep the other parameters the same.")
    ] = msgspec.field(default="", name="cursor")

    @property
    def rows_to_fetch(self) -> int:
        """One more than is given, which tells whether there is a next page."""
        return self.limit + 1


def unpaged(query: type[Paged]) -> type[Struct]:
    """Its filters alone. They cannot be a base of both, since a struct takes fields from only one base."""
    filters = [
        (field.name, field.type, msgspec.field(default=field.default, name=field.encode_name))
        for field in msgspec.structs.fields(query)
        if field.name not in Paged.__struct_fields__
    ]
    return msgspec.defstruct(f"Unpaged{query.__name__}", filters, bases=(Given,), kw_only=True)


@dataclass(frozen=True)
class Order(Generic[Key]):
    """The order of one list."""

    name: str
    key_type: Any
    key_of: Callable[[Any], Key]

    def after(self, query: Paged) -> Key | None:
        if not query.given_cursor:
            return None
        try:
            name, raw = msgspec.json.decode(
                base64.urlsafe_b64decode(query.given_cursor + "=="), type=tuple[str, msgspec.Raw]
            )
            key: Key = msgspec.json.decode(raw, type=self.key_type)
        except (ValueError, msgspec.DecodeError, RecursionError):
            name = None
        if name != self.name:
            raise UserError("cursor: it is not a next_cursor of this list")
        check_text("cursor", key)
        return key

    def page(self, rows: Sequence[Row], query: Paged) -> tuple[Sequence[Row], str | None]:
        """Of rows that follow the query's cursor: those to give, and the next cursor."""
        if len(rows) <= query.limit:
            return rows, None
        last_given = msgspec.json.encode((self.name, self.key_of(rows[query.limit - 1])))
        return rows[: query.limit], base64.urlsafe_b64encode(last_given).decode().rstrip("=")


def by_id(name: str) -> Order[int]:
    return Order(name, Annotated[int, Meta(ge=0, le=2**63 - 1)], lambda row: row["id"])
