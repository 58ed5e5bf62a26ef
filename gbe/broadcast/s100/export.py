"""Reading what is to be published, and making the files of either format."""

import asyncio
import io
import zipfile
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from asyncpg import Record

from gbe.broadcast.s100 import s124, s125
from gbe.settings.warnings import NO_PRODUCER_CODE, WarningSettings
from gbe.store.connection import Connection

FORMATS = ("s124", "s125")

_IN_FORCE_AND_LATEST = """
    select * from (select *, rank() over (partition by series order by year desc, serial desc) as from_the_end
                   from gbe_store.published_warning) w
    where state = 'in force' or from_the_end = 1 order by series, year, serial
"""


class Exported(NamedTuple):
    # By name.
    files: dict[str, bytes]
    notes: list[str]


async def export(connection: Connection, format_name: str, settings: WarningSettings) -> Exported:
    now = await connection.fetchval("select now()")
    notes = []
    if settings.producer_code == NO_PRODUCER_CODE:
        notes.append(f"the files are named for no producer ({NO_PRODUCER_CODE}): set warnings.producer_code")
    if format_name == "s125":
        aids = await connection.fetch("select * from gbe_store.aid_changes")
        return Exported(await asyncio.to_thread(s125.exchange_set, settings, aids, now), notes)
    messages = await connection.fetch(
        "select * from gbe_store.published_warning order by series, year, serial"
    )
    files = await asyncio.to_thread(s124_files, settings, messages, messages, now)
    notes += [
        f"{name} is over S-124's limit of 50 kB. It is whole, since a part would say that the rest is not in force"
        for name, content in files.items()
        if len(content) > s124.LARGEST_BYTES
    ]
    return Exported(files, notes)


def s124_files(
    settings: WarningSettings, messages: Sequence[Record], for_bulletins: Sequence[Record], now: datetime
) -> dict[str, bytes]:
    datasets = {s124.file_name(settings, one): s124.dataset(settings, one) for one in messages}
    return datasets | s124.bulletins(settings, for_bulletins, now)


async def in_force_and_latest(connection: Connection) -> list[Record]:
    """The warnings in force, and the latest message of each series, which a bulletin needs."""
    return await connection.fetch(_IN_FORCE_AND_LATEST)


async def record_version(connection: Connection) -> int:
    """A number that changes whenever the record of warnings does."""
    return int(await connection.fetchval("select coalesce(max(id), 0) from gbe.warning_changes"))


def zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
