"""Backing GBE's two schemas up and restoring them, with PostgreSQL's own programs."""

import asyncio
import os
import re
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from gbe.errors import UserError
from gbe.runtime.logs import without_passwords
from gbe.store.connection import Connection
from gbe.store.database import Database
from gbe.store.locks import ACCOUNTING_LOCK
from gbe.store.migrate import refuse_newer
from gbe.store.server_account import bundled_programs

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
_BEFORE = b"begin; set client_min_messages = error; drop schema if exists gbe, gbe_store cascade;\n"
# A backup carries no rights, as its roles may not exist here. Applying the topics again grants them.
_AFTER = b"\ndelete from gbe_store.applied_file where name like 'topics/%'; commit;\n"


async def back_up(database: Database, path: Path) -> None:
    """One consistent snapshot, of the database as it is: an older one is not upgraded first."""
    async with database.connection() as connection:
        if not await connection.fetchval(_SET_UP):
            raise UserError("there is nothing to back up: this database has never been used by GBE")
        programs = _programs_for(connection)
    await asyncio.to_thread(_dump, programs, database.url, path)


async def restore(database: Database, path: Path, replace: bool) -> None:
    """All or nothing. Afterwards the database is upgraded to this program's schema."""
    async with database.connection() as connection:
        programs = _programs_for(connection)
        refuse_newer(_applied_files(programs, path), str(path))
        if not await connection.fetchval("select pg_try_advisory_lock($1)", ACCOUNTING_LOCK):
            raise UserError("gbe serve is running on this database; stop it, and its standby, first")
        if not replace and await connection.fetchval(_SET_UP):
            aids = await connection.fetchval("select count(*) from gbe_store.aton")
            if aids:
                raise UserError(f"the database already holds {aids} aids; --replace discards what is in it")
        if views := await connection.fetchval(_OUTSIDE_VIEWS):
            raise UserError(f"restoring would drop these views of yours; save and drop them first: {views}")
        await asyncio.to_thread(_load, programs, database.url, path)
        await database.prepare()


def _programs_for(connection: Connection) -> Path:
    """The oldest that is not older than the server: a newer one may write what the server cannot read."""
    needed = connection.get_server_version().major
    folders = [Path(f"/usr/lib/postgresql/{needed}/bin")]
    if on_path := shutil.which("pg_dump"):
        folders.append(Path(on_path).parent)
    with suppress(UserError):
        folders[:0] = sorted(bundled_programs().parent.parent.glob("pginstall*/bin"))
    usable = [(major, folder) for folder in folders if (major := _major_version(folder)) >= needed]
    if not usable:
        raise UserError(f"pg_dump, pg_restore and psql of PostgreSQL {needed} or later must be on PATH")
    return min(usable, key=lambda found: found[0])[1]


def _major_version(folder: Path) -> int:
    if not all((folder / name).exists() for name in ("pg_dump", "pg_restore", "psql")):
        return 0
    version = subprocess.run([folder / "pg_dump", "--version"], capture_output=True, text=True).stdout
    return int(match[0]) if (match := re.search(r"[0-9]+", version)) else 0


def _login(url: str) -> tuple[list[str], dict[str, str]]:
    """Arguments and environment. The password goes in the latter, out of sight of `ps`."""
    environment = {"PGTARGETSESSIONATTRS": "primary", **os.environ} if "," in url else dict(os.environ)
    if match := re.fullmatch(r"([a-z]+://[^:/@]*):([^/]*)(@.*)", url):
        url, environment["PGPASSWORD"] = match[1] + match[3], unquote(match[2])
    return ["--no-password", f"--dbname={url}"], environment


def _dump(programs: Path, url: str, path: Path) -> None:
    login, environment = _login(url)
    command = [str(programs / "pg_dump"), "--format=custom", "--schema=gbe", "--schema=gbe_store", *login]
    try:
        # Private, since it holds the keys; and renamed only when whole, so no good backup is ever lost.
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            draft = Path(folder) / "draft"
            draft.touch(mode=0o600)
            dump = subprocess.run([*command, f"--file={draft}"], env=environment, capture_output=True)
            if dump.returncode:
                raise _failure("the backup failed", dump.stderr)
            draft.replace(path)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None


def _applied_files(programs: Path, path: Path) -> list[tuple[str, str]]:
    """Each SQL file that the backed-up database had, with the version that applied it."""
    command = [str(programs / "pg_restore"), "--data-only", "--table=applied_file", "--file=-"]
    listing = subprocess.run([*command, path.absolute()], capture_output=True)
    rows = re.findall(r"^((?:migrations|topics)/\S+)\t\S+\t(\S+)", listing.stdout.decode(), re.MULTILINE)
    if listing.returncode or not rows:
        raise _failure(f"{path} is not a whole backup made by gbe db backup", listing.stderr)
    return rows


def _load(programs: Path, url: str, path: Path) -> None:
    login, environment = _login(url)
    unpack = [str(programs / "pg_restore"), "--no-owner", "--no-privileges", "--file=-", str(path.absolute())]
    run_script = [str(programs / "psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--set=VERBOSITY=terse"]
    with tempfile.TemporaryFile() as complaints:
        with subprocess.Popen(
            [*run_script, *login],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=complaints,
            bufsize=0,
        ) as psql:
            assert psql.stdin is not None
            whole = False
            with suppress(BrokenPipeError):
                psql.stdin.write(_BEFORE)
                # psql's own single transaction would commit a script that broke off.
                if subprocess.run(unpack, stdout=psql.stdin, stderr=complaints).returncode == 0:
                    psql.stdin.write(_AFTER)
                    whole = True
        if psql.returncode or not whole:
            complaints.seek(0)
            raise _failure(f"{path} could not be restored, and the database is unchanged", complaints.read())


def _failure(what: str, complaints: bytes) -> UserError:
    cause = " ".join(complaints.decode(errors="replace").split())[:600]
    return UserError(without_passwords(f"{what}: {cause}" if cause else what))
