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
from gbe.console.frame.conflicts import Conflict, refuse_conflicts
from gbe.console.frame.page import Done, Page, Route
from gbe.console.frame.repeats import applied_once
from gbe.console.frame.site import Site
from gbe.console.frame.situation import Situation
from gbe.console.frame.typos import without_the_typo
from gbe.console.frame.visit import REFUSALS as REFUSALS
from gbe.console.frame.visit import BadFields, Fields, Forbidden, NotFound, Visit, link
from gbe.console.sign_in import interrupted, sign_on
from gbe.errors import UserError
from gbe.settings.console import ConsoleSettings
from gbe.store import own_aids
from gbe.store.connection import DATABASE_ERRORS, explain
from gbe.store.database import Unreachable

log = structlog.get_logger()

SIGN_IN_COOKIE = "gbe_sign_in"
LARGEST_REQUEST_MB = 32
NOTICE_COOKIE = "gbe_notice"
_LONGEST_NOTICE = 300
_FREE_TEXTS = ("comment", "reason", "text")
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


def _passes_csrf(request: web.Request, form: Fields, cookie: str) -> bool:
    # Cookies are shared between the ports of a host, so the browser's own word on the origin counts too.
    own = request.headers.get("Sec-Fetch-Site", "same-origin") in ("same-origin", "none")
    return own and bool(cookie) and secrets.compare_digest(form["csrf"].encode(), csrf_token(cookie).encode())


def _is_from_a_page_here(request: web.Request) -> bool:
    """By the browser's own word. Such a form may be shown again though its sign-in is over, but not applied."""
    own_origin = request.headers.get("Origin", "").partition("://")[2] == request.host
    return request.headers.get("Sec-Fetch-Site", "same-origin" if own_origin else "") == "same-origin"


def check_csrf(request: web.Request, form: Fields, cookie: str) -> None:
    if not _passes_csrf(request, form, cookie):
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


def _is_refresh(request: web.Request) -> bool:
    return request.headers.get("Sec-Fetch-Dest", "document") != "document"


def read_notice(request: web.Request) -> str:
    """What the last action said. A page that refreshes itself in another tab must not use it up."""
    return "" if _is_refresh(request) else unquote(request.cookies.get(NOTICE_COOKIE, ""))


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
            return await _ask_to_sign_in(site, request, token)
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
                if request.method != "POST":
                    return await _look(visit, route)
                is_own_form = form["drawn_for"] == account.name and _is_from_a_page_here(request)
                if is_own_form and not _passes_csrf(request, form, csrf_secret):
                    # It was drawn before a new sign-in in another tab.
                    return await _show_refusal(visit, route, UserError(interrupted.NOT_STORED), 403)
                check_csrf(request, form, csrf_secret)
                return await _act(visit, route)
            except Forbidden as error:
                log.warning("refused", account=account.name, path=request.path, cause=str(error))
                return visit.render("error.html", status=403, cause=str(error))
            except REFUSALS as error:
                status = 404 if isinstance(error, NotFound) else 400
                return visit.render("error.html", status=status, cause=explain(error))

    return handle


async def _ask_to_sign_in(site: Site, request: web.Request, old_token: str) -> web.Response:
    response = redirect(link("/sign-in", then=None if request.path_qs == "/" else request.path_qs))
    may_be_ours = request.method == "POST" and (old_token or _is_from_a_page_here(request))
    if may_be_ours and not site.reading_interrupted.locked():
        async with site.reading_interrupted:
            form, files = await read_form(request)
        if form["drawn_for"] and (_is_from_a_page_here(request) or _passes_csrf(request, form, old_token)):
            set_cookie(site, response, interrupted.COOKIE, interrupted.keep(site, request, form, files))
    return response


async def _look(visit: Visit, route: Route) -> web.Response:
    if not _is_refresh(visit.request):
        interrupted.restore(visit)
    try:
        return await _show(visit, route)
    except REFUSALS as error:
        if (response := await without_the_typo(visit, route.view, explain(error))) is None:
            raise
        response.set_status(404 if isinstance(error, NotFound) else 400)
        return response


async def _show(visit: Visit, route: Route) -> web.Response:
    visit.notice = read_notice(visit.request)
    async with visit.db.transaction(isolation="repeatable_read", readonly=True):
        # So that lists can put the account's own aids first.
        await own_aids.keep_to(visit.db, visit.account.districts, visit.account.owners)
        response = await route.view(visit)
    if visit.notice:
        response.del_cookie(NOTICE_COOKIE)
    return response


async def _show_refusal(visit: Visit, route: Route, error: Exception, status: int) -> web.Response:
    """The view again, with the cause and with what was typed."""
    visit.problem = explain(error)
    visit.field_problems = error.causes if isinstance(error, BadFields) else {}
    visit.drawn_actions.clear()
    response = await _show(visit, route)
    # Such as the form that ends a fault which a colleague has just ended.
    words = " ".join(filter(None, (visit.form[name].strip() for name in _FREE_TEXTS)))
    if words and visit.form["action"] not in visit.drawn_actions:
        visit.problem = f"{visit.problem.removesuffix('.')}. Its form is gone, and you had typed: “{words}”"
        response = await _show(visit, route)
    response.set_status(status)
    return response


async def _act(visit: Visit, route: Route) -> web.Response:
    if visit.form["action"] not in route.actions:
        raise UserError("this page has no such action")
    role, action = route.actions[visit.form["action"]]
    _require(visit, role)

    async def act() -> Done | web.Response:
        await refuse_conflicts(visit, route.view)
        return await action(visit)

    try:
        async with visit.db.transaction():
            await accounts.act_as(visit.db, visit.account)
            outcome = await applied_once(visit, act)
    except REFUSALS as error:
        return await _show_refusal(visit, route, error, 409 if isinstance(error, Conflict) else 422)
    except asyncpg.InsufficientPrivilegeError as error:
        if not own_aids.is_refusal(error):
            raise
        log.warning("refused", account=visit.account.name, path=visit.request.path, cause=explain(error))
        return await _show_refusal(visit, route, error, 403)
    if not isinstance(outcome, Done):
        return outcome
    log.info("done", account=visit.account.name, action=visit.form["action"], path=visit.request.path_qs)
    visit.site.unsettled.set()
    if outcome.page:
        return web.Response(text=outcome.page, content_type="text/html")
    # For a script that stays on its page.
    if visit.form["in_place"]:
        return web.Response(text=outcome.notice)
    response = redirect(outcome.then or visit.request.raw_path)
    set_cookie(visit.site, response, NOTICE_COOKIE, quote(outcome.notice[:_LONGEST_NOTICE], safe=""))
    return response


def failure(request: web.Request, error: Exception) -> tuple[int, str]:
    """The status and the cause to answer with. What the user cannot put right is logged."""
    if isinstance(error, Forbidden) or own_aids.is_refusal(error):
        log.warning("refused", path=request.path, cause=explain(error))
        return 403, explain(error)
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
