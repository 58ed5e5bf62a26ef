"""Backing GBE's two schemas up and restoring them, with PostgreSQL's own programs."""

import asyncio
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import IO

from gbe.errors import UserError
from gbe.runtime.logs import without_passwords
from gbe.store.database import Database
from gbe.store.lending import lent
from gbe.store.locks import ACCOUNTING_LOCK, try_lock
from gbe.store.migrate import refuse_newer
from gbe.store.programs import installed_programs

_SET_UP = "select to_regclass('gbe_store.aton') is not null"
_OUTSIDE_VIEWS = """
    select string_agg(distinct user_view.oid::regclass::text, ', ')
    from pg_depend d
    join pg_rewrite r on d.classid = 'pg_rewrite'::regclass and r.oid = d.objid
    join pg_class user_view on user_view.oid = r.ev_class,
    pg_identify_object(d.refclassid, d.refobjid, 0) as needed
    where needed.schema in ('gbe', 'gbe_store')
      and user_view.relnamespace::regnamespace::text not in ('gbe', 'gbe_store')
"""
_NOT_A_BACKUP = "{} is not a whole backup made by gbe db backup"
_BEFORE = b"begin; set client_min_messages = error; drop schema if exists gbe, gbe_store cascade;\n"
# A backup carries no rights, as its roles may not exist here. Applying the topics again grants them.
_AFTER = b"\ndelete from gbe_store.applied_file where name like 'topics/%'; commit;\n"


async def back_up(database: Database, path: Path) -> None:
    """Writes one consistent snapshot of the database as it is. An older schema is not upgraded first."""
    async with database.connection() as connection:
        if not await connection.fetchval(_SET_UP):
            raise UserError("there is nothing to back up: this database has never been used by GBE")
        # Use the oldest programs that can, since newer ones may write what the server's own cannot read.
        programs = installed_programs(at_least=connection.get_server_version().major)[0][1]
        async with lent(connection) as server:
            await asyncio.to_thread(_dump, programs, server, path)


async def restore(database: Database, path: Path, replace: bool) -> None:
    """Restores a backup wholly or not at all, and then upgrades the database to this program's schema."""
    programs, listing = _oldest_that_reads(path)
    applied = re.findall(r"^((?:migrations|topics)/\S+)\t\S+\t(\S+)", listing, re.MULTILINE)
    if not applied:
        raise UserError(_NOT_A_BACKUP.format(path))
    refuse_newer(applied, str(path))
    async with database.connection() as connection:
        if not await try_lock(connection, ACCOUNTING_LOCK):
            raise UserError("gbe serve is running on this database; stop it, and its standby, first")
        if not replace and await connection.fetchval(_SET_UP):
            aids = await connection.fetchval("select count(*) from gbe_store.aton")
            if aids:
                raise UserError(f"the database already holds {aids} aids; --replace discards what is in it")
        if views := await connection.fetchval(_OUTSIDE_VIEWS):
            raise UserError(f"restoring would drop these views of yours; save and drop them first: {views}")
        settings = await connection.fetchval("select array(select lower(name) from pg_settings)")
        failure = (
            f"{path} could not be restored{_if_from_newer(listing, connection.get_server_version().major)}"
        )
        async with (
            database.connection() as loading,
            database.evicting_readers(loading),
            lent(loading) as server,
        ):
            await asyncio.to_thread(_load, programs, server, path, settings, failure)
        await database.prepare()


def _environment() -> dict[str, str]:
    """The environment without libpq's variables, which describe the server and not a lent connection."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PG")}


def _dump(programs: Path, server: str, path: Path) -> None:
    command = [str(programs / "pg_dump"), "--format=custom", "--schema=gbe", "--schema=gbe_store"]
    try:
        # The file is private, since it holds the keys. It is renamed only when whole, so no good backup is lost.
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            draft = Path(folder) / "draft"
            draft.touch(mode=0o600)
            command += [f"--dbname={server}", f"--file={draft}"]
            dump = subprocess.run(command, env=_environment(), capture_output=True)
            if dump.returncode:
                raise _failure("the backup failed", dump.stderr)
            draft.replace(path)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None


def _oldest_that_reads(path: Path) -> tuple[Path, str]:
    """The folder of the oldest pg_restore that reads the backup, and its dump of gbe_store.applied_file."""
    try:
        with path.open("rb") as file:
            beginning = file.read(7)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    installed = installed_programs()
    for _, programs in installed:
        command = [
            str(programs / "pg_restore"),
            "--data-only",
            "--table=applied_file",
            "--file=-",
        ]
        listing = subprocess.run(
            [*command, path.absolute()], env=_environment() | {"LC_ALL": "C"}, capture_output=True
        )
        if listing.returncode == 0:
            return programs, listing.stdout.decode(errors="replace")
        if b"unsupported version" not in listing.stderr:
            raise _failure(_NOT_A_BACKUP.format(path), listing.stderr)
    raise UserError(
        f"{path} was made by a newer pg_dump than that of PostgreSQL {installed[-1][0]}, the newest here: its "
        f"format is {beginning[5]}.{beginning[6]}. Put a newer PostgreSQL's pg_dump, pg_restore and psql on PATH."
    )


def _if_from_newer(listing: str, major: int) -> str:
    source = re.search(r"^-- Dumped from database version ([0-9]+)", listing, re.MULTILINE)
    return f" from PostgreSQL {source[1]} into the older {major}" if source and int(source[1]) > major else ""


def _load(programs: Path, server: str, path: Path, settings: Collection[str], failure: str) -> None:
    unpack = [str(programs / "pg_restore"), "--no-owner", "--no-privileges", "--file=-", str(path.absolute())]
    run_script = [str(programs / "psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--set=VERBOSITY=terse"]
    with tempfile.TemporaryFile() as stderr:
        whole = False
        with (
            suppress(BrokenPipeError),
            subprocess.Popen(
                [*run_script, f"--dbname={server}"],
                env=_environment(),
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=stderr,
            ) as psql,
            subprocess.Popen(unpack, env=_environment(), stdout=subprocess.PIPE, stderr=stderr) as script,
        ):
            assert psql.stdin is not None and script.stdout is not None
            psql.stdin.write(_BEFORE)
            _copy_script(script.stdout, psql.stdin, settings)
            # Commit only a whole script. psql's --single-transaction would also commit one that broke off.
            if script.wait() == 0:
                psql.stdin.write(_AFTER)
                whole = True
        if psql.returncode or not whole:
            stderr.seek(0)
            raise _failure(f"{failure}, and the database is unchanged", stderr.read())


def _copy_script(script: IO[bytes], psql: IO[bytes], settings: Collection[str]) -> None:
    """Copies the script to psql, less the opening SETs of settings that an older server does not have."""
    for line in script:
        setting = re.match(rb"SET (\w+) = ", line)
        if not setting or setting[1].decode() in settings:
            psql.write(line)
        if line.startswith(b"-- Name: "):
            break
    shutil.copyfileobj(script, psql)


def _failure(what: str, stderr: bytes) -> UserError:
    cause = " ".join(stderr.decode(errors="replace").split())[:600]
    return UserError(without_passwords(f"{what}: {cause}" if cause else what))
