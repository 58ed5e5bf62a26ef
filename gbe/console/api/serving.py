"""What stands between a request and an operation: its token, its rights, its transaction and its errors."""

import base64
import importlib
import pkgutil
import re
from typing import Any, NamedTuple

import msgspec
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from gbe.console import accounts, api
from gbe.console.accounts import Account
from gbe.console.api import description, reading, versions
from gbe.console.api.operation import IDEMPOTENCY_KEY, JSON, ROOT, Call, Given, Operation, Problem
from gbe.console.api.ranges import AnswersInParts
from gbe.console.api.rate_limit import RateLimit, TooManyCalls
from gbe.console.frame.site import Site
from gbe.console.frame.visit import Forbidden, NotFound
from gbe.console.sign_in import guard
from gbe.errors import UserError
from gbe.store import applied_requests
from gbe.store.api_tokens import token_rights
from gbe.store.connection import explain
from gbe.store.database import Unreachable

log = structlog.get_logger()

# A module of this package that exports `operations` is found by itself.
OPERATIONS: list[Operation] = [
    one
    for module in pkgutil.iter_modules(api.__path__, f"{api.__name__}.")
    if module.name != __name__
    for one in getattr(importlib.import_module(module.name), "operations", ())
]

_HTTP_CAUSES = {
    404: f"there is no such path: {ROOT}{description.PATH} lists them",
    405: "this path does not take that method",
    413: f"the body may have {reading.LARGEST_BODY} bytes",
    415: f"send the header Content-Type: {JSON}",
}
_COMPRESS_FROM_BYTES = 8192
_GEOJSON = "application/geo+json"


class _NoValidToken(Exception):
    pass


class _Written(NamedTuple):
    """The answer to a call that changed something, as it is kept for a repeat."""

    content: Any
    location: str | None


def _answer(content: object, status: int = 200, media_type: str = JSON) -> web.Response:
    body = msgspec.json.encode(content)
    response = web.Response(body=body, status=status, content_type=media_type)
    if len(body) >= _COMPRESS_FROM_BYTES:
        response.enable_compression()
    return response


def _token(request: web.Request) -> str:
    """Never a cookie or the proxy's header, which a browser would send for any site that asked."""
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip()
    # For programs that can send only a name and a password.
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2].decode()
        except ValueError:
            raise _NoValidToken("the header Authorization is not valid Basic authentication") from None
    raise _NoValidToken("send a token, in the header Authorization: Bearer TOKEN")


async def _admit(site: Site, limit: RateLimit, operation: Operation, request: web.Request) -> Account:
    token = _token(request)
    async with site.pool.connection() as db:
        holder = await token_rights(db, token)
    if holder is None:
        log.warning("a token was refused", address=guard.client_address(site, request))
        raise _NoValidToken("the token is not known, or has been revoked or has expired")
    account = Account.of(holder)
    limit.count(account.name, site.settings.console.api_calls_a_minute)
    if not account.may(operation.role):
        raise Forbidden(
            f"that needs the {operation.role} role, and {account.name} has the {account.role} role"
        )
    return account


async def _read(site: Site, operation: Operation, request: web.Request) -> web.Response:
    path, query = reading.read_path(request), reading.read_query(request, operation.query)
    async with site.pool.connection() as db, db.transaction(isolation="repeatable_read", readonly=True):
        outcome = await operation.work(Call(db, path), *([query] if query else []))
    response = _answer(outcome, operation.status, operation.media_type)
    if version := versions.version_of(outcome):
        response.headers["ETag"] = version
    return response


def _idempotency_key(request: web.Request) -> str | None:
    keys = request.headers.getall(IDEMPOTENCY_KEY, [])
    if len(keys) > 1 or not all(re.fullmatch("[ -~]{1,255}", key) for key in keys):
        raise UserError(f"{IDEMPOTENCY_KEY}: give it once, as 1 to 255 ASCII characters")
    return keys[0] if keys else None


async def _apply(operation: Operation, call: Call, body: Given, if_match: str | None) -> _Written:
    if if_match is not None:
        await versions.refuse_outdated(call, versions.reader_of(operation, OPERATIONS), if_match)
    outcome: Any = await operation.work(call, body)
    return _Written(outcome, f"{ROOT}{operation.path}/{outcome.id}" if operation.status == 201 else None)


async def _apply_once(
    operation: Operation, call: Call, body: Given, if_match: str | None, key: str | None
) -> _Written:
    if key is None:
        return await _apply(operation, call, body, if_match)
    # As it was understood, so that the order of its fields and its spaces do not matter.
    asked = msgspec.json.encode([operation.method, operation.path, dict(call.path), body], order="sorted")
    if earlier := await applied_requests.claim(call.db, key, asked):
        if not earlier.is_the_same:
            raise UserError(f"this {IDEMPOTENCY_KEY} was used for another request: give each request its own")
        return _Written(*msgspec.json.decode(earlier.answer, type=tuple[msgspec.Raw, str | None]))
    written = await _apply(operation, call, body, if_match)
    is_a_trial = getattr(body, "dry_run", False)
    await applied_requests.keep_answer(call.db, key, None if is_a_trial else msgspec.json.encode(written))
    return written


async def _write(site: Site, operation: Operation, request: web.Request, account: Account) -> web.Response:
    assert operation.body is not None
    path, key = reading.read_path(request), _idempotency_key(request)
    reading.read_query(request, None)
    # No connection is held while a slow body comes in.
    body = await reading.read_body(request, operation.body)
    async with site.pool.connection() as db:
        try:
            async with db.transaction():
                await accounts.act_as(db, account)
                written = await _apply_once(
                    operation, Call(db, path), body, request.headers.get(versions.IF_MATCH), key
                )
        except versions.Outdated as error:
            return _answer(Problem(str(error)), 412)
        except guard.REFUSALS as error:
            return _answer(Problem(explain(error)), 404 if isinstance(error, NotFound) else 422)
    log.info("done", account=account.name, action=operation.work.__name__, path=request.path)
    site.unsettled.set()
    response = _answer(written.content, operation.status)
    if written.location:
        response.headers["Location"] = written.location
    return response


def _route(site: Site, limit: RateLimit, parts: AnswersInParts, operation: Operation) -> web.RouteDef:
    is_a_layer = operation.media_type == _GEOJSON

    async def handle(request: web.Request) -> web.Response:
        account = await _admit(site, limit, operation, request)
        if is_a_layer:
            reader = account.name, guard.client_address(site, request)
            return await parts.answer(request, reader, lambda: _read(site, operation, request))
        if operation.method == "GET":
            return await _read(site, operation, request)
        return await _write(site, operation, request, account)

    # aiohttp's own pattern leaves out braces, which an aid's number may hold.
    path = ROOT + operation.path.replace("}", ":[^/]+}")
    return web.get(path, handle, allow_head=True) if is_a_layer else web.route(operation.method, path, handle)


def api_routes(site: Site) -> list[web.RouteDef]:
    described = description.describe(OPERATIONS)
    limit, parts = RateLimit(), AnswersInParts()

    async def describe(_request: web.Request) -> web.Response:
        return _answer(described)

    return [
        web.get(ROOT + description.PATH, describe),
        *(_route(site, limit, parts, one) for one in OPERATIONS),
    ]


@web.middleware
async def json_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    if not f"{request.path}/".startswith("/api/"):
        return await handler(request)
    headers = {}
    try:
        return await handler(request)
    except _NoValidToken as error:
        status, cause = 401, str(error)
        headers["WWW-Authenticate"] = 'Bearer realm="GBE"'
    except TooManyCalls as error:
        status, cause = 429, str(error)
        headers["Retry-After"] = str(error.wait_s)
    except web.HTTPError as error:
        status, cause = error.status, _HTTP_CAUSES.get(error.status, error.reason)
        if "Allow" in error.headers:
            headers["Allow"] = error.headers["Allow"]
    except Exception as error:
        if isinstance(error, guard.REFUSALS) and not isinstance(error, Unreachable):
            status, cause = 404 if isinstance(error, NotFound) else 400, explain(error)
        else:
            status, cause = guard.failure(request, error)
    response = _answer(Problem(cause), status)
    response.headers.update(headers)
    return response
