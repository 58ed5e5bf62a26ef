"""Having `native_reader` read copies of a user's files, in a folder that holds nothing else."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gbe.errors import UserError
from gbe.tables import limits

_PROGRAM = Path(__file__).with_name("native_reader.py")
_TIME_LIMIT_S = 120
_LIMITS = {"rows": limits.ROWS, "columns": limits.COLUMNS, "cells": limits.CELLS, "layers": limits.PARTS}
# The user's own settings for GDAL could allow what these forbid.
_NOT_PASSED_ON = ("GBE_", "PG", "GDAL_", "OGR_", "GML_", "CPL_", "SHAPE_", "SQLITE_", "SPATIALITE_")
_SETTINGS = {
    "GDAL_CONFIG_FILE": os.devnull,
    "GDAL_DRIVER_PATH": "disable",
    "GDAL_PYTHON_DRIVER_PATH": "disable",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_USE_SCHEMA_IMPORT": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    # Or aid 006 would be the number 6.
    "GML_FIELDTYPES": "ALWAYS_STRING",
    "SHAPE_RESTORE_SHX": "YES",
    "SPATIALITE_LOAD": "NO",
    "PROJ_NETWORK": "OFF",
    "OPENBLAS_NUM_THREADS": "1",
}


def read_natively(
    format_name: str, driver: str, files: Mapping[str, bytes], **more: Any
) -> list[dict[str, Any]]:
    """The sheets or layers of the first of `files`. Their names must be ours, and never the user's."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_NOT_PASSED_ON)}
    if "GDAL_DATA" in os.environ:
        environment["GDAL_DATA"] = os.environ["GDAL_DATA"]
    with tempfile.TemporaryDirectory(prefix="gbe-") as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        request = {"path": str(Path(folder, next(iter(files)))), "driver": driver, "limits": _LIMITS, **more}
        with tempfile.TemporaryFile() as printed:
            try:
                done = subprocess.run(
                    [sys.executable, "-P", _PROGRAM, json.dumps(request)],
                    cwd=folder,
                    env=environment | _SETTINGS,
                    stdin=subprocess.DEVNULL,
                    stdout=printed,
                    stderr=subprocess.DEVNULL,
                    timeout=_TIME_LIMIT_S,
                )
            except subprocess.TimeoutExpired:
                raise limits.TooLarge(_TIME_LIMIT_S, "seconds for reading") from None
            if done.returncode:
                raise UserError(
                    f"this is not a readable {format_name}: it is damaged, or needs too much memory"
                )
            limits.check(printed.seek(0, os.SEEK_END), limits.UNPACKED_BYTES, "unpacked")
            printed.seek(0)
            answer = json.load(printed)
    if "past" in answer:
        raise limits.TooLarge(_LIMITS[answer["past"]], answer["past"])
    if "error" in answer:
        raise UserError(f"this is not a readable {format_name} ({answer['error']})")
    tables: list[dict[str, Any]] = answer["tables"]
    return tables
