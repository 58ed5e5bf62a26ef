"""The warnings in force, for anyone to read without signing in. It is off unless warnings.public_feed is set.

It reads only gbe_store.published_warning, which holds no comments and no names of staff.
"""

import asyncio
import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import msgspec
from aiohttp import web
from asyncpg import Record

from gbe.broadcast.s100 import gml, s124
from gbe.broadcast.s100.export import in_force_and_latest, record_version, s124_files
from gbe.console.frame.site import Site

ROOT = "/public/warnings"
CACHE_CONTROL = "public, max-age=60"


class _Document(NamedTuple):
    content: bytes
    media_type: str
    etag: str


class PublicFeed:
    def __init__(self, site: Site) -> None:
        self._site = site
        # Requests take turns, so that the public never holds more than one of the console's connections.
        self._turn = asyncio.Lock()
        self._version: int | None = None
        self._documents: dict[str, _Document] = {}

    def routes(self) -> list[web.RouteDef]:
        paths = (
            (ROOT, f"{ROOT}.geojson", f"{ROOT}/{{name}}") if self._site.settings.warnings.public_feed else ()
        )
        return [web.get(path, self._serve) for path in paths]

    async def _serve(self, request: web.Request) -> web.Response:
        if (document := (await self._current()).get(request.path)) is None:
            return web.Response(status=404, text="No such warning is in force.\n")
        if any(tag.value in (document.etag, "*") for tag in request.if_none_match or ()):
            response = web.Response(status=304)
        else:
            response = web.Response(body=document.content, content_type=document.media_type, charset="utf-8")
        response.etag = document.etag
        response.headers["Access-Control-Allow-Origin"] = "*"
        return response

    async def _current(self) -> dict[str, _Document]:
        """The documents by path. They are made again only when the record has changed."""
        async with self._turn, self._site.pool.connection() as db:
            if (version := await record_version(db)) != self._version:
                self._documents = await asyncio.to_thread(self._make, await in_force_and_latest(db))
                self._version = version
            return self._documents

    def _make(self, messages: Sequence[Record]) -> dict[str, _Document]:
        settings = self._site.settings.warnings
        in_force = [message for message in messages if message["state"] == "in force"]
        in_force.sort(key=lambda message: message["issued_at"], reverse=True)
        files = s124_files(settings, in_force, messages, datetime.now(UTC))
        listed = [self._properties(message) for message in in_force]
        page = self._site.templates.get_template("warnings/public.html").render(
            authority=settings.authority, warnings=listed, root=ROOT, bulletins=list(files)[len(in_force) :]
        )
        features = [
            {
                "type": "Feature",
                "id": message["reference"],
                "geometry": {"type": "Point", "coordinates": [message["longitude"], message["latitude"]]},
                "properties": properties,
            }
            for message, properties in zip(in_force, listed, strict=True)
        ]
        collection = msgspec.json.encode({"type": "FeatureCollection", "features": features})
        contents = {
            ROOT: (page.encode(), "text/html"),
            f"{ROOT}.geojson": (collection, "application/geo+json"),
            **{f"{ROOT}/{name}": (content, "application/gml+xml") for name, content in files.items()},
        }
        return {
            path: _Document(content, media_type, hashlib.sha256(content).hexdigest()[:32])
            for path, (content, media_type) in contents.items()
        }

    def _properties(self, message: Record) -> dict[str, Any]:
        return {
            "reference": message["reference"],
            "issued_at": gml.utc_time(message["issued_at"]),
            "text": message["text"],
            "number": message["aid_number"],
            "name": message["aid_name"],
            "troubles": message["troubles"],
            "s124": f"{ROOT}/{s124.file_name(self._site.settings.warnings, message)}",
        }
