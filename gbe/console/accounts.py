"""Accounts, their passwords, and signing in."""

import asyncio
import hashlib
import math
import secrets
import unicodedata
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import cache
from typing import Literal, NamedTuple, get_args

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from asyncpg import Record

from gbe.errors import UserError
from gbe.runtime.tables import Table
from gbe.store import own_aids
from gbe.store.connection import Connection, fetch_table

Role = Literal["reader", "operator", "administrator"]
# Each has the rights of those before it.
ROLES: tuple[Role, ...] = get_args(Role)
SHORTEST_PASSWORD = 10

_hasher = PasswordHasher()
# Each hash takes 64 MiB, so a burst of attempts must queue.
_hashing = ThreadPoolExecutor(2, "argon2")


class Account(NamedTuple):
    name: str
    role: Role
    # It may change only the aids of these districts and of these owners. With neither, it may change all.
    districts: Sequence[str] = ()
    owners: Sequence[str] = ()

    @classmethod
    def of(cls, row: Record) -> "Account":
        return cls(row["name"], row["role"], tuple(row["districts"]), tuple(row["owners"]))

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    @property
    def own_aids(self) -> str:
        """Such as "district North". Empty if every aid is its own."""
        return own_aids.in_words(self.districts, self.owners)


class Throttled(UserError):
    def __init__(self, wait: timedelta) -> None:
        self.wait_s = math.ceil(wait.total_seconds())
        super().__init__(f"too many failed attempts: try again in {math.ceil(self.wait_s / 60)} min")


def _normal(text: str) -> str:
    """Keyboards differ in whether they send õ as one character or two."""
    return unicodedata.normalize("NFC", text)


async def _hash(password: str | None) -> str | None:
    if password is None:
        return None
    if len(password) < SHORTEST_PASSWORD:
        raise UserError(f"a password needs at least {SHORTEST_PASSWORD} characters")
    return await asyncio.get_running_loop().run_in_executor(_hashing, _hasher.hash, _normal(password))


async def add_account(connection: Connection, name: str, role: str, password: str | None) -> None:
    """Without a password, only single sign-on can use it."""
    await connection.execute("select gbe.add_account($1, $2, $3)", _normal(name), role, await _hash(password))


async def set_password(connection: Connection, name: str, password: str | None) -> None:
    """Also signs the account out everywhere. None takes the password away."""
    await connection.execute("select gbe.set_account_password($1, $2)", _normal(name), await _hash(password))


async def set_role(connection: Connection, name: str, role: str) -> None:
    await connection.execute("select gbe.set_account_role($1, $2)", name, role)


async def limit_account(
    connection: Connection, name: str, districts: Sequence[str], owners: Sequence[str]
) -> None:
    await connection.execute("select gbe.limit_account($1, $2, $3)", _normal(name), districts, owners)


async def remove_account(connection: Connection, name: str) -> None:
    await connection.execute("select gbe.remove_account($1)", name)


async def all_accounts(connection: Connection, *, ignoring_case: bool = False) -> Table:
    """In the order of their names."""
    order = "lower(name)" if ignoring_case else "name"
    return await fetch_table(connection, f"select * from gbe.accounts order by {order}")


async def has_accounts(connection: Connection) -> bool:
    return bool(await connection.fetchval("select exists (select from gbe.accounts)"))


async def latest_changes(connection: Connection) -> list[Record]:
    return await connection.fetch("select * from gbe.account_changes order by id desc limit 20")


async def is_same_name(connection: Connection, one: str, other: str) -> bool:
    """By the database's own rules of case, which are those that find an account."""
    return bool(await connection.fetchval("select lower($1) = lower($2)", one, other))


@cache
def _decoy_hash() -> str:
    return _hasher.hash(secrets.token_bytes())


def _matches(stored_hash: str | None, password: str) -> bool:
    try:
        # An unknown name takes as long as a known one.
        return _hasher.verify(stored_hash or _decoy_hash(), _normal(password))
    except (VerificationError, InvalidHashError):
        return False


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


async def sign_in(connection: Connection, name: str, password: str, address: str) -> str | None:
    """The new sign-in's token, or None. Call it outside a transaction, so that a failure stays counted."""
    name = _normal(name)
    [(wait, stored_hash)] = await connection.fetch(
        "select * from gbe_store.begin_attempt($1, $2)", name, address
    )
    if wait is not None:
        raise Throttled(wait)
    if not await asyncio.get_running_loop().run_in_executor(_hashing, _matches, stored_hash, password):
        return None
    token = secrets.token_urlsafe()
    query = "select gbe_store.sign_in($1, $2, $3, $4)"
    return token if await connection.fetchval(query, name, address, stored_hash, _digest(token)) else None


async def signed_in(connection: Connection, token: str, most_idle: timedelta) -> Account | None:
    row = await connection.fetchrow("select * from gbe_store.signed_in($1, $2)", _digest(token), most_idle)
    return None if row is None else Account.of(row)


async def sign_on(connection: Connection, name: str, first_role: Role | None) -> Account | None:
    """The account of a user whom a proxy vouches for. With `first_role`, a name never seen before gets one."""
    row = await connection.fetchrow("select * from gbe_store.sign_on($1, $2)", _normal(name), first_role)
    return None if row is None else Account.of(row)


async def sign_out(connection: Connection, token: str) -> None:
    await connection.execute("select gbe_store.sign_out($1)", _digest(token))


async def act_as(connection: Connection, account: Account) -> None:
    """Until the transaction ends, the trails carry its name, and only its own aids can be changed."""
    await connection.execute("select set_config('gbe.actor', $1, true)", account.name)
    await own_aids.keep_to(connection, account.districts, account.owners)
