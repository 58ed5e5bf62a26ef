"""ETag and If-Match, by which a program changes something only as it last read it.

Whatever is read with its `trail` has a version, since every change adds to that trail.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

import msgspec

from gbe.console.api.operation import Call, Operation
from gbe.errors import UserError
from gbe.store.applied_requests import take_turn_to_edit

IF_MATCH = "If-Match"


class Outdated(UserError):
    """The thing has been changed since the caller read it."""


def version_of(answer: object) -> str | None:
    if (trail := getattr(answer, "trail", None)) is None:
        return None
    return f'"{hashlib.sha256(msgspec.json.encode(trail)).hexdigest()[:32]}"'


def reader_of(change: Operation, operations: Sequence[Operation]) -> Operation | None:
    """The GET that gives the version of what the operation changes. Of several, the one with the longest path."""
    for one in sorted(operations, key=lambda one: -len(one.path)):
        has_version = one.method == "GET" and not one.query and "trail" in one.answer.__struct_fields__
        if has_version and f"{change.path}/".startswith(f"{one.path}/"):
            return one
    return None


async def refuse_outdated(call: Call, reader: Operation | None, if_match: str) -> None:
    if reader is None:
        raise UserError(f"{IF_MATCH}: what this call changes has no ETag")
    await take_turn_to_edit(call.db, reader.path.format(**call.path))
    present: Any = await reader.work(call)
    # A proxy that compresses an answer marks its ETag as weak.
    given = {tag.strip().removeprefix("W/") for tag in if_match.split(",")}
    if given.isdisjoint({"*", version_of(present)}):
        latest = max(reversed(present.trail), key=lambda entry: entry.at, default=None)
        change = f". The latest change: {msgspec.json.encode(latest).decode()}" if latest else ""
        raise Outdated(f"it has been changed since that ETag was read, so read it again{change}")
