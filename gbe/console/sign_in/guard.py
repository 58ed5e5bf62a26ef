"""What stands between a request and a page: sign-in, rights, CSRF, and the headers of every answer."""

import hmac
import secrets
from datetime import timedelta
from urllib.parse import quote, unquote

import asyncpg
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from gbe.console import accounts
from gbe.console.accounts import Account, Role
from gbe.console.frame.page import Done, Page, Route
from gbe.console.frame.site import Site
from gbe.console.frame.situation import Situation
from gbe.console.frame.visit import BadFields, Fields, Forbidden, NotFound, Visit, link
from gbe.console.sign_in import sign_on
from gbe.errors import UserError
from gbe.settings.console import ConsoleSettings
from gbe.store.connection import DATABASE_ERRORS, explain
from gbe.store.database import Unreachable

log = structlog.get_logger()

SIGN_IN_COOKIE = "gbe_sign_in"
LARGEST_REQUEST_MB = 32
NOTICE_COOKIE = "gbe_notice"
_LONGEST_NOTICE = 300
# A function's own refusal, or a value that PostgreSQL cannot take.
REFUSALS = (UserError, asyncpg.RaiseError, asyncpg.DataError, asyncpg.IntegrityConstraintViolationError)
_HTTP_CAUSES = {
    404: "There is no such page.",
    413: "That is too large to send. Zip the file, or split it.",
}


def security_headers(settings: ConsoleSettings) -> dict[str, str]:
    images = f"'self' data: {settings.tile_server}".strip()
    policy = (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        f"img-src {images}; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    )
    return {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "strict-origin",
        "Cross-Origin-Opener-Policy": "same-origin",
        "Server": "GBE",
    }


def set_cookie(site: Site, response: web.StreamResponse, name: str, value: str) -> None:
    console = site.settings.console
    secure = console.behind_proxy or console.tls_certificate is not None
    response.set_cookie(name, value, httponly=True, samesite="Lax", secure=secure)


def redirect(address: str) -> web.Response:
    return web.Response(status=303, headers={"Location": address})


def client_address(site: Site, request: web.Request) -> str:
    # Only the last entry is the proxy's own. The client may have made up the others.
    forwarded = ",".join(request.headers.getall("X-Forwarded-For", [])).rpartition(",")[2].strip()
    return (site.settings.console.behind_proxy and _storable(forwarded)) or request.remote or ""


def csrf_token(cookie: str) -> str:
    return hmac.new(cookie.encode(errors="replace"), b"csrf", "sha256").hexdigest()


def check_csrf(request: web.Request, form: Fields, cookie: str) -> None:
    # Cookies are shared between the ports of a host, so the browser's own word on the origin counts too.
    own = request.headers.get("Sec-Fetch-Site", "same-origin") in ("same-origin", "none")
    if not (own and cookie and secrets.compare_digest(form["csrf"].encode(), csrf_token(cookie).encode())):
        raise Forbidden("This form is out of date, or came from another site. Reload its page and try again.")


def _storable(text: str) -> str:
    return text.replace("\0", "").replace("\r\n", "\n").encode(errors="replace").decode()


def read_query(request: web.Request) -> Fields:
    return Fields({name: _storable(value) for name, value in request.query.items()})


async def read_form(request: web.Request) -> tuple[Fields, dict[str, tuple[str, bytes]]]:
    form, files = Fields(), {}
    try:
        posted = await request.post()
    except (ValueError, LookupError):
        raise web.HTTPBadRequest from None
    for name, value in posted.items():
        if isinstance(value, web.FileField):
            with value.file:
                files[name] = (_storable(value.filename), value.file.read())
        elif isinstance(value, str):
            form[name] = _storable(value)
    return form, files


def read_notice(request: web.Request) -> str:
    """What the last action said. A page that refreshes itself in another tab must not use it up."""
    is_refresh = request.headers.get("Sec-Fetch-Dest", "document") != "document"
    return "" if is_refresh else unquote(request.cookies.get(NOTICE_COOKIE, ""))


def _require(visit: Visit, role: Role) -> None:
    if not visit.account.may(role):
        raise Forbidden(f"That needs the {role} role. You are signed in with the {visit.account.role} role.")


def guarded(site: Site, page: Page, route: Route) -> Handler:
    most_idle = timedelta(hours=site.settings.console.idle_sign_out_h)

    async def handle(request: web.Request) -> web.StreamResponse:
        # The proxy's word comes before any cookie, which the browser's last user may have left.
        if vouched := await sign_on.signed_on(site, request):
            response = await serve(request, vouched.account, vouched.csrf_secret, by_sign_on=True)
            if request.cookies.get(sign_on.COOKIE) != vouched.cookie:
                set_cookie(site, response, sign_on.COOKIE, vouched.cookie)
            return response
        token = request.cookies.get(SIGN_IN_COOKIE, "")
        async with site.pool.connection() as db:
            account = await accounts.signed_in(db, token, most_idle)
        if account is None:
            return redirect(link("/sign-in", then=None if request.path_qs == "/" else request.path_qs))
        return await serve(request, account, token, by_sign_on=False)

    async def serve(
        request: web.Request, account: Account, csrf_secret: str, *, by_sign_on: bool
    ) -> web.StreamResponse:
        # No connection is held while a slow upload comes in.
        form, files = await read_form(request) if request.method == "POST" else (Fields(), {})
        async with site.pool.connection() as db:
            situation = await Situation.read(db)
            visit = Visit(
                site,
                page,
                request,
                db,
                account,
                situation,
                csrf_token(csrf_secret),
                read_query(request),
                form,
                files,
                by_sign_on=by_sign_on,
            )
            try:
                _require(visit, route.role)
                if request.method == "POST":
                    check_csrf(request, form, csrf_secret)
                    return await _act(visit, route)
                return await _show(visit, route)
            except Forbidden as error:
                log.warning("refused", account=account.name, path=request.path, cause=str(error))
                return visit.render("error.html", status=403, cause=str(error))
            except REFUSALS as error:
                status = 404 if isinstance(error, NotFound) else 400
                return visit.render("error.html", status=status, cause=explain(error))

    return handle


async def _show(visit: Visit, route: Route) -> web.Response:
    visit.notice = read_notice(visit.request)
    async with visit.db.transaction(isolation="repeatable_read", readonly=True):
        response = await route.view(visit)
    if visit.notice:
        response.del_cookie(NOTICE_COOKIE)
    return response


async def _act(visit: Visit, route: Route) -> web.Response:
    if visit.form["action"] not in route.actions:
        raise UserError("this page has no such action")
    role, action = route.actions[visit.form["action"]]
    _require(visit, role)
    try:
        async with visit.db.transaction():
            await accounts.act_as(visit.db, visit.account)
            outcome = await action(visit)
    except REFUSALS as error:
        visit.problem = explain(error)
        visit.field_problems = error.causes if isinstance(error, BadFields) else {}
        response = await _show(visit, route)
        response.set_status(422)
        return response
    if not isinstance(outcome, Done):
        return outcome
    log.info("done", account=visit.account.name, action=visit.form["action"], path=visit.request.path_qs)
    visit.site.unsettled.set()
    response = redirect(outcome.then or visit.request.raw_path)
    set_cookie(visit.site, response, NOTICE_COOKIE, quote(outcome.notice[:_LONGEST_NOTICE], safe=""))
    return response


def failure(request: web.Request, error: Exception) -> tuple[int, str]:
    """The status and the cause to answer with. What the user cannot put right is logged."""
    if isinstance(error, Forbidden):
        log.warning("refused", path=request.path, cause=str(error))
        return 403, str(error)
    if isinstance(error, web.HTTPError):
        return error.status, _HTTP_CAUSES.get(error.status, error.reason)
    if isinstance(error, asyncpg.QueryCanceledError):
        return 503, "The database took too long over that. Ask for fewer aids or periods."
    if isinstance(error, (*DATABASE_ERRORS, Unreachable)):
        log.error("the database failed", path=request.path, cause=explain(error))
        return 503, "The database does not answer, so nothing is known of the aids."
    log.exception("a page failed", path=request.path)
    return 500, "This page failed. The console's log has the cause."


def error_pages(site: Site) -> Middleware:
    @web.middleware
    async def answer(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            return await handler(request)
        except Exception as error:
            status, cause = failure(request, error)
        return site.render("error.html", status=status, cause=cause, visit=None)

    return answer
