"""The only pages that need no sign-in: those that begin and end one."""

import re

import structlog
from aiohttp import web

from gbe.console import accounts
from gbe.console.frame.site import Site
from gbe.console.sign_in import form_cookies, guard, sign_on

log = structlog.get_logger()

# Ties the sign-in form to one browser, so that another site cannot sign it in as someone else.
_FORM_COOKIE = "gbe_form"
_LARGEST_FORM = 16_384
# Browsers read //host and /\host as another site.
_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


def _go_on(request: web.Request) -> web.Response:
    then = request.query.get("then", "")
    return guard.redirect(then if _OWN_ADDRESS.fullmatch(then) else "/")


class SigningIn:
    def __init__(self, site: Site) -> None:
        self._site = site

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/sign-in", self._show),
            web.post("/sign-in", self._sign_in),
            web.post("/sign-out", self._sign_out),
        ]

    def _is_signed_on(self, request: web.Request) -> bool:
        return sign_on.named_user(self._site.settings.console, request) is not None

    async def _show(
        self, request: web.Request, name: str = "", problem: str = "", status: int = 200
    ) -> web.Response:
        if self._is_signed_on(request):
            return _go_on(request)
        cookie = form_cookies.kept_or_new(request, _FORM_COOKIE)
        async with self._site.pool.connection() as db:
            has_accounts = await accounts.has_accounts(db)
        notice = guard.read_notice(request)
        response = self._site.render(
            "sign_in.html",
            status=status,
            visit=None,
            csrf_token=guard.csrf_token(cookie),
            name=name,
            problem=problem,
            has_accounts=has_accounts,
            notice=notice,
        )
        if notice:
            response.del_cookie(guard.NOTICE_COOKIE)
        guard.set_cookie(self._site, response, _FORM_COOKIE, cookie)
        return response

    async def _sign_in(self, request: web.Request) -> web.Response:
        if self._is_signed_on(request):
            return _go_on(request)
        form, _ = await guard.read_form(request.clone(client_max_size=_LARGEST_FORM))
        guard.check_csrf(request, form, request.cookies.get(_FORM_COOKIE, ""))
        name, address = form["name"].strip(), guard.client_address(self._site, request)
        try:
            async with self._site.pool.connection() as db:
                token = await accounts.sign_in(db, name, form["password"], address)
        except accounts.Throttled as error:
            response = await self._show(request, name, str(error), 429)
            response.headers["Retry-After"] = str(error.wait_s)
            return response
        if token is None:
            log.warning("a sign-in failed", address=address)
            return await self._show(request, name, "the name or the password is wrong", 403)
        log.info("signed in", account=name, address=address)
        response = _go_on(request)
        guard.set_cookie(self._site, response, guard.SIGN_IN_COOKIE, token)
        return response

    async def _sign_out(self, request: web.Request) -> web.Response:
        form, _ = await guard.read_form(request.clone(client_max_size=_LARGEST_FORM))
        token = request.cookies.get(guard.SIGN_IN_COOKIE)
        if vouched := await sign_on.signed_on(self._site, request):
            guard.check_csrf(request, form, vouched.csrf_secret)
            response = self._leave_to_the_proxy()
        else:
            response = guard.redirect("/sign-in")
            if token:
                guard.check_csrf(request, form, token)
        if token:
            async with self._site.pool.connection() as db:
                await accounts.sign_out(db, token)
            response.del_cookie(guard.SIGN_IN_COOKIE)
        return response

    def _leave_to_the_proxy(self) -> web.Response:
        """Only the proxy can end its session."""
        response = self._site.render("sign_out.html", visit=None)
        if address := self._site.settings.console.sign_out_url:
            # Not a redirect: the content security policy lets no form lead to another site.
            response.headers["Refresh"] = f"0; url={address}"
        return response
