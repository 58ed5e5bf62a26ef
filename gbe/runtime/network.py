"""What every listener and link shares: clear errors on binding, and TLS."""

import errno
import os
import ssl
from collections.abc import Iterator
from contextlib import contextmanager

from gbe.errors import UserError
from gbe.settings.base import Address


@contextmanager
def binding(setting: str, address: Address) -> Iterator[None]:
    """Turns a failure to listen into a message that names the setting to change."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            cause = "the port is already in use"
        else:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
        raise UserError(f"{setting}: cannot listen on {address}: {cause}") from None


def server_tls(section: str, certificate: str | None, key: str | None) -> ssl.SSLContext | None:
    """From a section's `tls_certificate` and `tls_key`; None when there is no certificate."""
    if certificate is None:
        if key is not None:
            raise UserError(f"{section}.tls_key is set, but {section}.tls_certificate is not")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise UserError(
            f"{section}.tls_certificate: cannot load {certificate} and its key: {error}"
        ) from None
    return context


def client_tls(section: str, authority: str | None) -> ssl.SSLContext:
    """Trusts the section's `tls_ca` file, or else the system's authorities."""
    try:
        return ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise UserError(f"{section}.tls_ca: cannot load {authority}: {error}") from None
