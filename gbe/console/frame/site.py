"""What all requests share: the settings, the database's pools and the templates."""

import asyncio
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from aiohttp import web

from gbe.console.frame.kept import Kept
from gbe.console.frame.navigation import Destination
from gbe.console.frame.pool import Pool
from gbe.settings import Settings

STATIC = Path(__file__).parents[1] / "static"


@cache
def static_url(name: str) -> str:
    """It changes with the file, so browsers may keep what they have fetched."""
    return f"/static/{name}?v={hashlib.sha256((STATIC / name).read_bytes()).hexdigest()[:10]}"


@dataclass(frozen=True)
class Site:
    settings: Settings
    pages: Sequence[Destination]
    templates: jinja2.Environment
    pool: Pool
    # For work outside a request's own transaction. Its times are Unix milliseconds, as the accounting's are.
    side_pool: Pool
    unsettled: asyncio.Event = field(default_factory=asyncio.Event)
    # The pages with which actions answered, for a repeat of their forms. One may show a new token.
    answered_pages: Kept[str] = field(default_factory=lambda: Kept(600, 8 * 2**20))
    # The forms that wait for a new sign-in. One may hold a password, or an upload.
    interrupted_forms: Kept[object] = field(default_factory=lambda: Kept(3600, 64 * 2**20))
    # Anyone can send such a form, so only a few are read at a time.
    reading_interrupted: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(4))

    def render(self, template: str, /, *, status: int = 200, **values: Any) -> web.Response:
        text = self.templates.get_template(template).render(site=self, **values)
        return web.Response(text=text, status=status, content_type="text/html")
