"""Bringing a database up to this program's schema.

Migrations run once each, in order. Topics hold functions and views: when any changes, all are applied
again, in order. They replace and never drop, so users' own views on top of them survive.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import asyncpg

from gbe import __version__
from gbe.accounting.functions import FUNCTIONS
from gbe.errors import UserError
from gbe.runtime import bundled
from gbe.store.connection import Connection
from gbe.store.locks import MIGRATION_LOCK, holding

_OLDEST_SERVER = 15
_RETRIES_AFTER_DEADLOCK = 10
_BOOTSTRAP = """
    create schema if not exists gbe;
    create schema if not exists gbe_store;
    create table if not exists gbe_store.applied_file (
        name text primary key,
        digest text not null,
        program_version text not null,
        applied_at timestamptz not null default now()
    )
"""


def _topics() -> list[Path]:
    """In the order that topics/order.txt gives."""
    folder = bundled.SQL / "topics"
    lines = (folder / "order.txt").read_text(encoding="utf-8").splitlines()
    patterns = [line for line in lines if not line.startswith("#")]
    named = {folder / pattern for pattern in patterns}
    paths = (
        path
        for pattern in patterns
        for path in sorted(folder.glob(pattern))
        if path == folder / pattern or path not in named
    )
    return list(dict.fromkeys(paths))


@cache
def _files() -> dict[str, Path]:
    paths = [*sorted(bundled.SQL.glob("migrations/*.sql")), *_topics()]
    return {path.relative_to(bundled.SQL).as_posix(): path for path in paths}


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _text(name: str) -> str:
    """A file's SQL. One topic has a place for the table of monitored functions, which is filled in."""
    rows = (
        f"({place}, {_quoted(f.name)}, array[{', '.join(map(_quoted, f.faults))}]::text[], "
        f"{_quoted(f.alarm)}, {_quoted(f.severity)}, {_quoted(f.meaning)})"
        for place, f in enumerate(FUNCTIONS, 1)
    )
    before, place, after = _files()[name].read_text(encoding="utf-8").partition("{monitored functions}")
    return before + ", ".join(rows) + after if place else before


def _digest(name: str) -> str:
    return hashlib.sha256(_text(name).encode()).hexdigest()


def _release(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:3])


def refuse_newer(applied: Iterable[tuple[str, str]], what: str) -> None:
    """`applied` names each SQL file that a database has, with the version that applied it."""
    for name, version in applied:
        unknown_migration = name.startswith("migrations/") and name not in _files()
        if unknown_migration or _release(version) > _release(__version__):
            raise UserError(
                f"{what} is newer than this program ({__version__}): "
                f"it has {name} from GBE {version}. Upgrade GBE."
            )


async def _outstanding(connection: Connection) -> list[str]:
    rows = []
    if await connection.fetchval("select to_regclass('gbe_store.applied_file') is not null"):
        rows = await connection.fetch("select name, digest, program_version from gbe_store.applied_file")
    refuse_newer(((name, version) for name, _, version in rows), "the database")
    applied = {name: digest for name, digest, _ in rows}
    migrations = [name for name in _files() if name.startswith("migrations/") and name not in applied]
    topics = [name for name in _files() if name.startswith("topics/")]
    if migrations or any(applied.get(name) != _digest(name) for name in topics):
        return migrations + topics
    return []


async def bring_up_to_date(connection: Connection) -> None:
    if (major := connection.get_server_version().major) < _OLDEST_SERVER:
        raise UserError(f"GBE needs PostgreSQL {_OLDEST_SERVER} or later; this server is {major}")
    if not await _outstanding(connection):
        return
    try:
        async with holding(connection, MIGRATION_LOCK):
            # A reader's queries take the views in any order, and PostgreSQL may pick us to give way.
            for _ in range(_RETRIES_AFTER_DEADLOCK):
                with suppress(asyncpg.DeadlockDetectedError):
                    return await _apply_outstanding(connection)
            await _apply_outstanding(connection)
    except asyncpg.InsufficientPrivilegeError as error:
        raise UserError(
            f"the database needs setting up or upgrading, which this role may not do ({error}). "
            "Run any gbe command once as the database's owner."
        ) from None


async def _apply_outstanding(connection: Connection) -> None:
    async with connection.transaction():
        await connection.execute(_BOOTSTRAP)
        for name in await _outstanding(connection):
            await _apply(connection, name)


async def _apply(connection: Connection, name: str) -> None:
    try:
        await connection.execute(_text(name))
    except (asyncpg.InsufficientPrivilegeError, asyncpg.DeadlockDetectedError):
        raise
    except asyncpg.PostgresError as error:
        raise UserError(f"sql/{name} failed, and the database is unchanged: {error}") from None
    await connection.execute(
        """insert into gbe_store.applied_file (name, digest, program_version) values ($1, $2, $3)
           on conflict (name) do update set digest = $2, program_version = $3, applied_at = now()""",
        name,
        _digest(name),
        __version__,
    )
