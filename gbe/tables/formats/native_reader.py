"""A program that reads one file with GDAL or calamine, and prints its cells as JSON.

Both are native code, and the file may be anyone's. Apart from GBE, a crash or a runaway costs only this process.
It is run by its path, and imports nothing of GBE's. Its one argument is a JSON object of `main`'s arguments.
"""

import json
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

_MEMORY_BYTES = 2 * 2**30
_POINT, _MULTI_POINT, _COLLECTION = 1, 4, 7
_MAY_HOLD_POINTS = (None, "Unknown", "Point", "MultiPoint", "GeometryCollection")


class _Past(Exception):
    """Its argument names the limit."""


def _cap_memory() -> None:
    if sys.platform != "win32":
        import resource

        # It fails if the cap is lower already.
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _sheets(path: str) -> Iterator[dict[str, Any]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_path(path)
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        texts = [[cell if isinstance(cell, str) else "" for cell in row] for row in rows]
        yield {"name": name, "rows": texts}


def _point(wkb: bytes | None) -> tuple[float, float] | bool | None:
    """False for any other shape."""
    if not wkb:
        return None
    order = "<" if wkb[0] else ">"
    kind, count = struct.unpack_from(f"{order}II", wkb, 1)
    if kind == _POINT:
        return struct.unpack_from(f"{order}dd", wkb, 5)
    return _point(wkb[9:]) if kind in (_MULTI_POINT, _COLLECTION) and count == 1 else False


def _keep_only(driver: str) -> None:
    import pyogrio

    # pyogrio has no argument for this. GDAL drops the drivers in GDAL_SKIP whenever it registers them.
    pyogrio.set_gdal_config_options({"GDAL_SKIP": ",".join(pyogrio.list_drivers().keys() - {driver})})
    pyogrio.core._register_drivers()
    if list(pyogrio.list_drivers()) != [driver]:
        raise RuntimeError(f"GDAL cannot be held to its {driver} driver")


def _layers(
    path: str, driver: str, layer: str | None, limits: dict[str, int], **options: str
) -> Iterator[Any]:
    import pyogrio

    _keep_only(driver)
    listed = pyogrio.list_layers(path)
    if len(listed) > limits["layers"]:
        raise _Past("layers")
    cells = 0
    for name, shape in listed:
        if layer is None and (shape and shape.split()[0]) not in _MAY_HOLD_POINTS:
            continue
        if layer is not None and name.strip().casefold() != layer.strip().casefold():
            yield {"name": name}
            continue
        info = pyogrio.read_info(path, layer=name, force_feature_count=True, **options)
        cells += info["features"] * len(info["fields"])
        for what, count in (("rows", info["features"]), ("columns", len(info["fields"])), ("cells", cells)):
            if count > limits[what]:
                raise _Past(what)
        meta, ids, shapes, columns = pyogrio.raw.read(
            path, layer=name, force_2d=True, datetime_as_string=True, return_fids=True, **options
        )
        fields = dict(zip(meta["fields"], columns, strict=True))
        if info["fid_column"]:
            fields.setdefault(info["fid_column"], ids)
        yield {
            "name": name,
            "crs": meta["crs"] or "",
            "dated": [
                field for field, kind in zip(info["fields"], info["dtypes"], strict=True) if "date" in kind
            ],
            "fields": {field: values.tolist() for field, values in fields.items()},
            "points": None if shapes is None else [_point(wkb) for wkb in shapes],
        }


def main(path: str, driver: str, **more: Any) -> None:
    _cap_memory()
    answer: dict[str, Any]
    try:
        answer = {"tables": list(_sheets(path) if driver == "XLS" else _layers(path, driver, **more))}
    except _Past as past:
        answer = {"past": past.args[0]}
    # calamine's panics are no Exception.
    except BaseException as error:
        answer = {
            "error": f"{type(error).__name__}: {str(error).replace(path, 'the file').partition(';')[0][:200]}"
        }
    sys.stdout.write(json.dumps(answer, default=lambda _: []))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
