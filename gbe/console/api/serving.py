"""What stands between a request and an operation: its token, its rights, its transaction and its errors."""

import base64
import importlib
import pkgutil
from typing import Any

import msgspec
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from gbe.console import accounts, api
from gbe.console.accounts import Account
from gbe.console.api import description, reading
from gbe.console.api.operation import JSON, ROOT, Call, Operation, Problem
from gbe.console.frame.site import Site
from gbe.console.frame.visit import Forbidden, NotFound
from gbe.console.sign_in import guard
from gbe.store.api_tokens import token_holder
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


class _NoValidToken(Exception):
    pass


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


async def _admit(site: Site, operation: Operation, request: web.Request) -> Account:
    token = _token(request)
    async with site.pool.connection() as db:
        holder = await token_holder(db, token)
    if holder is None:
        log.warning("a token was refused", address=guard.client_address(site, request))
        raise _NoValidToken("the token is not known, or has been revoked")
    account = Account(*holder)
    if not account.may(operation.role):
        raise Forbidden(
            f"that needs the {operation.role} role, and {account.name} has the {account.role} role"
        )
    return account


async def _read(site: Site, operation: Operation, request: web.Request) -> web.Response:
    path, query = reading.read_path(request), reading.read_query(request, operation.query)
    async with site.pool.connection() as db, db.transaction(isolation="repeatable_read", readonly=True):
        outcome = await operation.work(Call(db, path), *([query] if query else []))
    return _answer(outcome, operation.status, operation.media_type)


async def _write(site: Site, operation: Operation, request: web.Request, account: Account) -> web.Response:
    assert operation.body is not None
    path = reading.read_path(request)
    reading.read_query(request, None)
    # No connection is held while a slow body comes in.
    body = await reading.read_body(request, operation.body)
    async with site.pool.connection() as db:
        try:
            async with db.transaction():
                await accounts.act_as(db, account)
                outcome: Any = await operation.work(Call(db, path), body)
        except guard.REFUSALS as error:
            return _answer(Problem(explain(error)), 404 if isinstance(error, NotFound) else 422)
    log.info("done", account=account.name, action=operation.work.__name__, path=request.path)
    if operation.method != "GET":
        site.unsettled.set()
    response = _answer(outcome, operation.status)
    if operation.status == 201:
        response.headers["Location"] = f"{ROOT}{operation.path}/{outcome.id}"
    return response


def _route(site: Site, operation: Operation) -> web.RouteDef:
    async def handle(request: web.Request) -> web.Response:
        account = await _admit(site, operation, request)
        if operation.method == "GET":
            return await _read(site, operation, request)
        return await _write(site, operation, request, account)

    # aiohttp's own pattern leaves out braces, which an aid's number may hold.
    return web.route(operation.method, ROOT + operation.path.replace("}", ":[^/]+}"), handle)


def api_routes(site: Site) -> list[web.RouteDef]:
    described = description.describe(OPERATIONS)

    async def describe(_request: web.Request) -> web.Response:
        return _answer(described)

    return [web.get(ROOT + description.PATH, describe), *(_route(site, one) for one in OPERATIONS)]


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
