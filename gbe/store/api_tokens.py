"""Making, listing, revoking and recognising the API's tokens."""

import hashlib
import secrets
import unicodedata
from collections.abc import Sequence
from datetime import datetime

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table

TOKEN_ROLES = ("reader", "operator", "administrator")
# So that people and secret scanners can tell what they have found.
_PREFIX = "gbe_"


def _digest(token: str) -> bytes:
    """What is stored of a token. It is 256 random bits, so unlike a password it needs no slow hash."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


async def add_token(
    connection: Connection,
    name: str,
    role: str,
    *,
    expires_at: datetime | None = None,
    districts: Sequence[str] = (),
    owners: Sequence[str] = (),
) -> str:
    """Makes a token and returns it. Only its digest is stored, so it cannot be shown again."""
    token = _PREFIX + secrets.token_hex(32)
    name = unicodedata.normalize("NFC", name)
    query = "select gbe.add_api_token($1, $2, $3, $4, $5, $6)"
    await connection.execute(query, name, role, _digest(token), expires_at, districts, owners)
    return token


async def revoke_token(connection: Connection, name: str) -> None:
    await connection.execute("select gbe.revoke_api_token($1)", unicodedata.normalize("NFC", name))


async def list_tokens(connection: Connection, *, with_revoked: bool = False) -> Table:
    query = "select * from gbe.api_tokens where $1 or revoked_at is null order by lower(name), added_at"
    return await fetch_table(connection, query, with_revoked)


async def token_holder(connection: Connection, token: str) -> Record | None:
    """The token's name, as the trails give it, and its role. None unless the token is valid."""
    return await connection.fetchrow("select name, role from gbe_store.token_holder($1)", _digest(token))


async def token_rights(connection: Connection, token: str) -> Record | None:
    """As `token_holder`, with the token's districts and owners."""
    return await connection.fetchrow("select * from gbe_store.token_holder($1)", _digest(token))
