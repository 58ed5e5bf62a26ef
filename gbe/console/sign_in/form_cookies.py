"""The cookies that sign nobody in, and only tie forms to one browser."""

import re
import secrets

from aiohttp import web


def kept_or_new(request: web.Request, name: str) -> str:
    """The browser's own if it looks like one of ours, so that the forms in its other tabs stay good."""
    cookie = request.cookies.get(name, "")
    return cookie if re.fullmatch(r"[0-9a-f]{64}", cookie) else secrets.token_hex(32)
