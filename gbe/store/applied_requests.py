"""Remembering which forms and API calls have been applied, and letting edits of one thing take turns.

Each function must run in the transaction that makes the change, after the actor has been named.
"""

import hashlib
import hmac
from typing import NamedTuple

from gbe.store.connection import Connection


class Earlier(NamedTuple):
    """The request that used a key first."""

    is_the_same: bool
    answer: bytes


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()


async def claim(connection: Connection, key: str, request: bytes = b"") -> Earlier | None:
    """None if the key is new. If another request with it is under way, this waits for that one's end."""
    # Only the key's digest is stored, so what is stored does not help to guess a secret in the request.
    request_digest = hmac.digest(key.encode(errors="replace"), request, "sha256")
    row = await connection.fetchrow(
        "select * from gbe_store.claim_request($1, $2)", _digest(key), request_digest
    )
    return None if row is None else Earlier(*row)


async def keep_answer(connection: Connection, key: str, answer: bytes | None) -> None:
    """Keeps what a repeat is to be told. None frees the key, for a request that stored nothing."""
    await connection.execute("select gbe_store.keep_answer($1, $2)", _digest(key), answer)


async def take_turn_to_edit(connection: Connection, subject: str) -> None:
    """Waits until no other transaction is editing the subject."""
    await connection.execute("select gbe_store.take_turn_to_edit($1)", subject)
