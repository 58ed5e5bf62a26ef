"""Serving an answer in parts, as GDAL and so QGIS ask for a layer: first its size, then ranges of its bytes.

An answer changes from one moment to the next, and parts of two would not fit together. So all the parts of one
reading are cut from one copy.
"""

import secrets
import time
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass, field

from aiohttp import web

# A reading that begins this soon after a copy was made shares it, as the first range must with the size.
_SHARED_FOR_S = 10
_KEPT_FOR_S = 600
_MOST_BYTES = 256 * 2**20


@dataclass(frozen=True)
class _Copy:
    body: bytes
    media_type: str
    made_at: float = field(default_factory=time.monotonic)
    etag: str = field(default_factory=lambda: f'"{secrets.token_hex(8)}"')

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.made_at


def _wanted_range(request: web.Request) -> slice | None:
    """None if there is no Range header, or one that HTTP lets a server ignore, such as a list of ranges."""
    try:
        return request.http_range if "Range" in request.headers else None
    except ValueError:
        return None


class AnswersInParts:
    def __init__(self) -> None:
        # The oldest comes first.
        self._copies: dict[Hashable, _Copy] = {}

    async def answer(
        self, request: web.Request, reader: Hashable, whole: Callable[[], Awaitable[web.Response]]
    ) -> web.Response:
        """`reader` tells clients apart, and `whole` makes a fresh answer. A plain GET always gets a fresh one."""
        wanted = _wanted_range(request)
        if request.method == "GET" and wanted is None:
            return await whole()
        key, begins = (reader, request.path_qs), wanted is None or wanted.start == 0
        self._forget_old_copies()
        copy = self._copies.get(key)
        if begins and (copy is None or copy.age_s >= _SHARED_FOR_S):
            copy = self._keep(key, await whole())
        if copy is None or request.headers.get("If-Range", copy.etag) != copy.etag:
            # The copy that the earlier parts came from is gone.
            return await whole()
        return _part(copy, wanted)

    def _keep(self, key: Hashable, response: web.Response) -> _Copy:
        assert isinstance(response.body, bytes)
        # Another request may have made a copy meanwhile, and sent part of it.
        if not (copy := self._copies.get(key)) or copy.age_s >= _SHARED_FOR_S:
            self._copies.pop(key, None)
            copy = self._copies[key] = _Copy(response.body, response.content_type)
        return copy

    def _forget_old_copies(self) -> None:
        total = sum(len(copy.body) for copy in self._copies.values())
        for key, copy in list(self._copies.items()):
            if copy.age_s < _KEPT_FOR_S and (total <= _MOST_BYTES or len(self._copies) == 1):
                break
            total -= len(self._copies.pop(key).body)


def _part(copy: _Copy, wanted: slice | None) -> web.Response:
    size, headers = len(copy.body), {"Accept-Ranges": "bytes", "ETag": copy.etag}
    if wanted is None:
        return web.Response(body=copy.body, content_type=copy.media_type, headers=headers)
    start, stop, _ = wanted.indices(size)
    if start >= size:
        return web.Response(status=416, headers=headers | {"Content-Range": f"bytes */{size}"})
    headers["Content-Range"] = f"bytes {start}-{stop - 1}/{size}"
    return web.Response(status=206, body=copy.body[start:stop], content_type=copy.media_type, headers=headers)
