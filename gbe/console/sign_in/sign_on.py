"""Single sign-on: the user whom a trusted proxy names in a header.

The proxy is asked anew at each request and no sign-in is stored, so nothing outlasts its own session.
"""

from ipaddress import IPv6Address, ip_address
from typing import NamedTuple

from aiohttp import web

from gbe.console import accounts
from gbe.console.accounts import Account
from gbe.console.frame.site import Site
from gbe.console.frame.visit import Forbidden
from gbe.console.sign_in import form_cookies
from gbe.settings.console import ConsoleSettings

# It signs nobody in. It only ties forms to one browser.
COOKIE = "gbe_sign_on"
# Apache sends this for a variable that is not set.
_NOBODY = ("", "(null)")


class SignedOn(NamedTuple):
    account: Account
    cookie: str

    @property
    def csrf_secret(self) -> str:
        """With the name, so that a form drawn for one user is not stored as the work of the next."""
        return f"{self.cookie} {self.account.name}"


def _comes_from_a_proxy(settings: ConsoleSettings, request: web.Request) -> bool:
    """By the socket's peer. Anyone can write X-Forwarded-For."""
    if not request.remote:
        return False
    peer = ip_address(request.remote)
    if isinstance(peer, IPv6Address):
        peer = peer.ipv4_mapped or peer
    return any(peer in network for network in settings.sign_on_networks)


def named_user(settings: ConsoleSettings, request: web.Request) -> str | None:
    """None if no trusted proxy speaks. A header that leaves any doubt is refused."""
    header = settings.sign_on_header
    if header is None or header not in request.headers or not _comes_from_a_proxy(settings, request):
        return None
    # A proxy that adds to the client's own header, instead of replacing it, gives one or the other.
    name, *others = ",".join(request.headers.getall(header)).strip().split(",")
    if others:
        raise Forbidden(f"The proxy named more than one user in {header}. Tell an administrator.")
    if name in _NOBODY:
        raise Forbidden(f"The proxy named no user in {header}. Sign on again, or tell an administrator.")
    if not name.isprintable():
        raise Forbidden(f"The name in {header} is not visible text in UTF-8. Tell an administrator.")
    return name


async def signed_on(site: Site, request: web.Request) -> SignedOn | None:
    settings = site.settings.console
    if (name := named_user(settings, request)) is None:
        return None
    async with site.pool.connection() as db:
        account = await accounts.sign_on(db, name, settings.sign_on_role)
    if account is None:
        raise Forbidden(
            f"You are signed on as {name}, who has no account here. Ask an administrator for one."
        )
    return SignedOn(account, form_cookies.kept_or_new(request, COOKIE))
