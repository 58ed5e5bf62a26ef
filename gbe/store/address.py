"""Reading a database's address as libpq does.

asyncpg knows only some of libpq's options. In an address it takes the rest for the server's settings, and in
the environment or a service file it overlooks them, even those that ask for protection. It also splits an address
as a browser would, which libpq does not. So GBE reads the address itself, and writes asyncpg one that both read alike.
"""

import configparser
import re
import socket
import ssl
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import quote, unquote, urlencode

from gbe.errors import UserError

# The login ends at the first @ that comes before any /, so a password may hold ? and #.
_URL = re.compile(
    r"postgres(?:ql)?://(?:(?P<user>[^:@/]*)(?::(?P<password>[^@/]*))?@)?"
    r"(?P<servers>[^/?]*)(?:/(?P<dbname>[^?]*))?(?:\?(?P<query>.*))?",
    re.DOTALL | re.IGNORECASE,
)
_SERVER = re.compile(r"(?:\[(?P<ipv6>[^]]+)\]|(?P<host>[^:]*))(?::(?P<port>.*))?", re.DOTALL)
# What an empty place in a list of hosts or ports stands for.
_DEFAULT_HOST, _DEFAULT_PORT = "/var/run/postgresql", "5432"
_VARIABLES = {
    "channel_binding": "PGCHANNELBINDING",
    "connect_timeout": "PGCONNECT_TIMEOUT",
    "gssencmode": "PGGSSENCMODE",
    "min_protocol_version": "PGMINPROTOCOLVERSION",
    "require_auth": "PGREQUIREAUTH",
    "requirepeer": "PGREQUIREPEER",
    "requiressl": "PGREQUIRESSL",
    "service": "PGSERVICE",
    "ssl_max_protocol_version": "PGSSLMAXPROTOCOLVERSION",
    "ssl_min_protocol_version": "PGSSLMINPROTOCOLVERSION",
    "sslcert": "PGSSLCERT",
    "sslcertmode": "PGSSLCERTMODE",
    "sslcrl": "PGSSLCRL",
    "sslcrldir": "PGSSLCRLDIR",
    "sslkey": "PGSSLKEY",
    "sslmode": "PGSSLMODE",
    "sslrootcert": "PGSSLROOTCERT",
    "sslsni": "PGSSLSNI",
}
_VERIFY_INSTEAD = "To be sure of the server, use sslmode=verify-full with sslrootcert"
# Options that asyncpg cannot honour: the values that are harmless, and why any other is refused.
_LIMITED: dict[str, tuple[tuple[str, ...], str]] = {
    "channel_binding": (("disable", "prefer"), f"GBE cannot bind a login to TLS. {_VERIFY_INSTEAD}"),
    "gssencmode": (("disable", "prefer"), f"GBE cannot encrypt with GSSAPI. {_VERIFY_INSTEAD}"),
    "require_auth": ((), f"GBE cannot limit how the server asks for a password. {_VERIFY_INSTEAD}"),
    "requirepeer": ((), "GBE cannot check which user runs the server"),
    "sslcertmode": (("allow",), "GBE shows its certificate if it has one and the server asks"),
    "sslcrldir": ((), "GBE cannot read a folder of revocation lists. Name one file with sslcrl"),
    "sslsni": (("1",), "GBE always names the host when it begins TLS"),
    "min_protocol_version": (("3.0",), "GBE speaks version 3.0"),
    "requiressl": (("0", "1"), "use sslmode"),
    "ssl": (("true",), "use sslmode"),
    **dict.fromkeys(("scram_client_key", "scram_server_key"), ((), "GBE needs the password itself")),
    **dict.fromkeys(
        ("oauth_issuer", "oauth_client_id", "oauth_client_secret", "oauth_scope"),
        ((), "GBE cannot log in with OAuth"),
    ),
}
# These give no protection, and change nothing that GBE does.
_WITHOUT_EFFECT = (
    *("client_encoding", "fallback_application_name", "gssdelegation", "load_balance_hosts"),
    *("max_protocol_version", "sslcompression", "sslkeylogfile"),
)
# For each TCP option, its name in the module `socket` and the largest value that Linux takes.
_TCP_OPTIONS = {
    "keepalives_idle": ("TCP_KEEPIDLE", 32_767),
    "keepalives_interval": ("TCP_KEEPINTVL", 32_767),
    "keepalives_count": ("TCP_KEEPCNT", 127),
    "tcp_user_timeout": ("TCP_USER_TIMEOUT", 2**31 - 1),
}
_NOT_FOR_ASYNCPG = {*_LIMITED, *_WITHOUT_EFFECT, *_TCP_OPTIONS, "connect_timeout", "keepalives", "service"}
_ENCRYPTING_MODES = ("require", "verify-ca", "verify-full")


@dataclass(frozen=True, repr=False)
class ServerAddress:
    # The address, with only the options that asyncpg understands.
    dsn: str
    options: Mapping[str, str]
    # None if the address does not say, and 0 for no limit.
    connect_timeout_s: int | None
    socket_options: tuple[tuple[int, int, int], ...]

    @classmethod
    def read(cls, url: str, environment: Mapping[str, str]) -> Self:
        """Reads an address. Its own options override its service file's, and those override the environment's."""
        options = {name: value for name, known in _VARIABLES.items() if (value := environment.get(known))}
        given = _url_options(url)
        if service := given.get("service") or options.get("service"):
            given = _service_options(service, environment) | given
        options |= given
        _refuse_unsupported_options(options, given)
        _check_tls_options(options)
        if "hostaddr" in options:
            if "host" in options:
                raise _refusal("hostaddr", "give either it or the host, not both")
            options["host"] = options.pop("hostaddr")
        return cls(_dsn(options), options, _number(options, "connect_timeout"), _socket_options(options))

    def dsn_of_each_host(self) -> list[str]:
        if not (servers := _servers(self.options)):
            return [self.dsn]
        return [_dsn({**self.options, "host": host, "port": port}) for host, port in servers]

    def system_trust(self) -> ssl.SSLContext | None:
        """The TLS context for sslrootcert=system, which asyncpg lacks. It is not cached, as certificates change."""
        options, own_folder = self.options, Path("~/.postgresql").expanduser()
        if options.get("sslrootcert") != "system":
            return None

        def file(option: str, usual_name: str) -> str | Path | None:
            return options.get(option) or (usual if (usual := own_folder / usual_name).exists() else None)

        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_default_certs()
        context.set_alpn_protocols(["postgresql"])
        if revoked := file("sslcrl", "root.crl"):
            context.load_verify_locations(revoked)
            context.verify_flags |= ssl.VERIFY_CRL_CHECK_CHAIN
        if certificate := file("sslcert", "postgresql.crt"):
            password = options.get("sslpassword", "")
            context.load_cert_chain(certificate, file("sslkey", "postgresql.key"), lambda: password)
        context.minimum_version = _tls_version(options, "ssl_min_protocol_version", "TLSv1.2")
        context.maximum_version = _tls_version(options, "ssl_max_protocol_version", "MAXIMUM_SUPPORTED")
        return context


def _refusal(option: str, cause: str) -> UserError:
    """An error that names the option but not its value, which may be a secret."""
    return UserError(f"the database's address cannot be used: {option}: {cause}")


def _url_options(url: str) -> dict[str, str]:
    """Every part of an address, under libpq's name for it. An option after the ? overrides a part before it."""
    if not (parts := _URL.fullmatch(url.strip())):
        raise _refusal("its beginning", "it must be like postgresql://user:password@host/database")
    options = {name: parts[name] or "" for name in ("user", "password", "dbname")}
    servers = [found for server in parts["servers"].split(",") if (found := _SERVER.fullmatch(server))]
    options["host"] = ",".join(server["ipv6"] or server["host"] for server in servers)
    if any(ports := [server["port"] or "" for server in servers]):
        options["port"] = ",".join(ports)
    for option in filter(None, (parts["query"] or "").split("&")):
        name, equals, value = option.partition("=")
        if not equals:
            raise _refusal("after its ?", "each option must be written name=value, with & between")
        options[unquote(name)] = value
    # Unlike in a web address, a + is not a space.
    return {name: unquote(value) for name, value in options.items() if value}


def _servers(options: Mapping[str, str]) -> list[tuple[str, str]]:
    """Each host with its port, which is empty if none is given. One port serves for all hosts."""
    ports = [port.strip() for port in options.get("port", "").split(",")]
    if not all(re.fullmatch("[0-9]{0,5}", port) and 0 < int(port or _DEFAULT_PORT) < 2**16 for port in ports):
        raise _refusal("port", "it must be a number from 1 to 65535. In a password, write / as %2F")
    if "host" not in options:
        return []
    hosts = [host or _DEFAULT_HOST for host in options["host"].split(",")]
    if len(ports) == 1:
        return [(host, ports[0]) for host in hosts]
    if len(ports) != len(hosts):
        raise _refusal("port", "give one port, or one for each host")
    return [(host, port or _DEFAULT_PORT) for host, port in zip(hosts, ports, strict=True)]


def _dsn(options: Mapping[str, str]) -> str:
    """An address for asyncpg, with every character escaped that it might take for a separator."""
    rest = {name: value for name, value in options.items() if name not in _NOT_FOR_ASYNCPG}
    user, password, dbname = (quote(rest.pop(name, ""), safe="") for name in ("user", "password", "dbname"))
    login = f"{user}:{password}@" if password else f"{user}@" if user else ""
    servers = ",".join(f"{quote(host, safe='')}:{port}".removesuffix(":") for host, port in _servers(options))
    if servers:
        rest = {name: value for name, value in rest.items() if name not in ("host", "port")}
    dsn = f"postgresql://{login}{servers}" + (f"/{dbname}" if dbname else "")
    return f"{dsn}?{urlencode(rest, quote_via=quote)}" if rest else dsn


def _service_options(service: str, environment: Mapping[str, str]) -> dict[str, str]:
    paths = [Path(environment.get("PGSERVICEFILE") or "~/.pg_service.conf").expanduser()]
    if folder := environment.get("PGSYSCONFDIR"):
        paths.append(Path(folder) / "pg_service.conf")
    for path in paths:
        services = configparser.ConfigParser(interpolation=None, strict=False)
        try:
            services.read(path, encoding="utf-8")
        except (configparser.Error, UnicodeError):
            raise _refusal("service", f"{path} is not a service file") from None
        if services.has_section(service):
            return {name: value for name, value in services[service].items() if value}
    raise _refusal("service", f"there is no [{service}] in {' or '.join(map(str, paths))}")


def _refuse_unsupported_options(options: Mapping[str, str], given: Mapping[str, str]) -> None:
    for name, (allowed, cause) in _LIMITED.items():
        if name in options and options[name] not in allowed:
            source = name if name in given else f"{name} (from {_VARIABLES[name]})"
            choice = f"may only be {' or '.join(allowed)}" if allowed else "must be left out"
            raise _refusal(f"{source} {choice}", cause)


def _check_tls_options(options: dict[str, str]) -> None:
    if (
        options.get("sslrootcert") == "system"
        and options.setdefault("sslmode", "verify-full") != "verify-full"
    ):
        # Anybody can get a certificate that the system trusts, for a name of their own.
        raise _refusal("sslrootcert=system", "it needs sslmode=verify-full")
    older_spelling = options.get("requiressl") == "1" or "ssl" in options
    if older_spelling and options.get("sslmode") not in _ENCRYPTING_MODES:
        options["sslmode"] = "require"
    if options.get("sslmode") in _ENCRYPTING_MODES:
        for name in ("sslrootcert", "sslcrl", "sslcert"):
            if options.get(name, "system") != "system" and not Path(options[name]).exists():
                raise _refusal(name, f"there is no file {options[name]}")


def _tls_version(options: Mapping[str, str], name: str, default: str) -> ssl.TLSVersion:
    try:
        return ssl.TLSVersion[options.get(name, default).replace(".", "_")]
    except KeyError:
        raise _refusal(name, "it must be a version such as TLSv1.3") from None


def _number(options: Mapping[str, str], name: str, most: int = 2**31 - 1) -> int | None:
    if name not in options:
        return None
    try:
        if (number := int(options[name])) <= most:
            return max(number, 0)
    except ValueError:
        pass
    raise _refusal(name, f"it must be a whole number, up to {most}")


def _socket_options(options: Mapping[str, str]) -> tuple[tuple[int, int, int], ...]:
    chosen = [(socket.SOL_SOCKET, socket.SO_KEEPALIVE, int(_number(options, "keepalives") != 0))]
    for name, (constant, most) in _TCP_OPTIONS.items():
        # 0 stands for the system's default.
        if (value := _number(options, name, most)) and hasattr(socket, constant):
            chosen.append((socket.IPPROTO_TCP, getattr(socket, constant), value))
    return tuple(chosen)
