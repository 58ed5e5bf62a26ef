"""Finding PostgreSQL's programs for backups: the bundled ones, the distribution's, and those on PATH."""

import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

from gbe.errors import UserError
from gbe.store.server_account import bundled_programs


def installed_programs(at_least: int = 15) -> list[tuple[int, Path]]:
    """Each release that has pg_dump, pg_restore and psql here, oldest first, with its folder."""
    folders = [*Path("/usr/lib/postgresql").glob("*/bin"), *Path("/usr").glob("pgsql-*/bin")]
    if on_path := shutil.which("pg_dump"):
        folders.insert(0, Path(on_path).parent)
    with suppress(UserError):
        folders += bundled_programs().parent.parent.glob("pginstall*/bin")
    by_release = {_major_version(folder): folder for folder in folders}
    if usable := sorted(found for found in by_release.items() if found[0] >= at_least):
        return usable
    raise UserError(f"pg_dump, pg_restore and psql of PostgreSQL {at_least} or later must be on PATH")


def _major_version(folder: Path) -> int:
    if not all((folder / name).exists() for name in ("pg_dump", "pg_restore", "psql")):
        return 0
    version = subprocess.run([folder / "pg_dump", "--version"], capture_output=True, text=True).stdout
    return int(match[0]) if (match := re.search(r"[0-9]+", version)) else 0
