"""The HTTP transport: POST /in/NAME, answered with 2xx only once the journal holds the report."""

import asyncio
import hmac
import json
import ssl
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, quote_plus, unquote, unquote_plus

import structlog
from aiohttp import HttpVersion11, web

from gbe.runtime.http_port import IDLE_TIMEOUT_S, HttpPort
from gbe.runtime.network import server_tls
from gbe.settings.telemetry import TelemetrySettings
from gbe.sources.telemetry.credentials import read_token
from gbe.sources.telemetry.payload import MAX_BODY_BYTES, Message, TooLarge, query_without_token
from gbe.sources.telemetry.receiver import Declined, Receiver

log = structlog.get_logger()

_PREFIX = "/in/"
_BODY_TIMEOUT_S = 10
# A device that nobody has registered yet is no fault of the sender's, which may suspend a webhook that fails.
_STATUS = {"ignored": 202, "unknown_device": 202, "unreadable": 400, "ambiguous_device": 409}


def _answer(status: int, text: str, **headers: str) -> web.Response:
    headers |= {"Content-Type": "text/plain; charset=utf-8", "X-Content-Type-Options": "nosniff"}
    return web.Response(status=status, body=f"{text}\n".encode(), headers=headers)


def _busy() -> web.Response:
    return _answer(503, "GBE cannot store reports now", **{"Retry-After": "5"})


class _Gate:
    """A source's token: who has it, and what is left of a request without it."""

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        token = read_token(receiver.mapping.settings)
        self._token = token.encode()
        in_addresses = quote(token), quote(token, safe=""), quote_plus(token)
        in_json = json.dumps(token)[1:-1]
        self._spellings = {
            text.encode() for text in (token, *in_addresses, in_json, in_json.replace("/", "\\/"))
        }

    def admits(self, authorization: str, in_path: str, query: str) -> bool:
        scheme, _, credentials = authorization.partition(" ")
        offered = [credentials.strip()] if scheme.lower() == "bearer" else []
        if in_path:
            offered += [unquote(in_path), unquote(in_path.removesuffix("/"))]
        for pair in query.split("&") if query else ():
            if pair.startswith("token="):
                # A plus may stand for itself or for a space.
                offered += [decode(pair.removeprefix("token=")) for decode in (unquote, unquote_plus)]
        return any(hmac.compare_digest(text.encode(errors="replace"), self._token) for text in offered)

    def message(self, body: bytes, query: str) -> Message:
        """Some senders repeat their address, or its parameters, in the body."""
        if query:
            query = self._without_token(query_without_token(query).encode(errors="replace")).decode()
        return Message(self._without_token(body), query)

    def _without_token(self, data: bytes) -> bytes:
        for spelling in self._spellings:
            data = data.replace(spelling, b"***")
        return data


class _Connection(web.RequestHandler):
    """aiohttp would log and echo a request that it cannot parse, and with it the token."""

    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = 500,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        if status >= 500:
            log.error("a telemetry request failed", exc_info=exc)
        answer = _answer(status, "the request is not HTTP" if status < 500 else "GBE has failed")
        answer.force_close()
        return answer

    def log_exception(self, *args: Any, **kw: Any) -> None:
        log.debug("a telemetry connection broke off", cause=type(kw.get("exc_info")).__name__)


class _Server(web.Server):
    def __call__(self) -> web.RequestHandler:
        return _Connection(
            self,
            loop=asyncio.get_running_loop(),
            access_log=None,  # type: ignore[arg-type]
            keepalive_timeout=IDLE_TIMEOUT_S,
            auto_decompress=False,
        )


class WebPort:
    def __init__(self, settings: TelemetrySettings, receivers: Iterable[Receiver]) -> None:
        self.address = settings.listen
        self._settings = settings
        self._gates = {receiver.name.lower(): _Gate(receiver) for receiver in receivers}
        self._tls: ssl.SSLContext | None = server_tls("telemetry", settings.tls_certificate, settings.tls_key)
        self._server: _Server | None = None
        self._port: HttpPort | None = None

    async def open(self) -> None:
        if self._port is not None or not self._gates:
            return
        self._server = _Server(self.handle)
        port = HttpPort(self._server, self._settings.max_connections, self._tls)
        self.address = await port.open("telemetry.listen", self._settings.listen)
        self._port = port
        log.info("listening for telemetry", address=str(self.address), tls=self._tls is not None)

    async def close(self) -> None:
        if self._port is not None and self._server is not None:
            self._port.close()
            self._port = None
            self._server.pre_shutdown()
            await self._server.shutdown(0.5)

    async def handle(self, request: web.BaseRequest) -> web.Response:
        path, _, query = request.raw_path.partition("?")
        name, _, in_path = path.removeprefix(_PREFIX).partition("/")
        if (gate := self._gates.get(name.lower())) is None:
            return _answer(404, f"no source has this address; post to {_PREFIX}NAME")
        receiver, headers = gate.receiver, request.headers
        if not gate.admits(headers.get("Authorization", ""), in_path, query):
            refusal = receiver.decline("unauthorized", f"a wrong or missing token from {request.remote}")
            return _answer(401, refusal.reason, **{"WWW-Authenticate": "Bearer"})
        if self._port is not None:
            self._port.trust(request)
        if request.method != "POST" and not (request.method == "GET" and receiver.mapping.preset.forms):
            return _answer(405, "use POST", Allow="GET, POST" if receiver.mapping.preset.forms else "POST")
        if headers.get("Content-Encoding", "identity").lower() != "identity":
            return _answer(415, receiver.decline("unreadable", "body: it must not be compressed").reason)
        try:
            body = await _read_body(request)
        except TooLarge as error:
            return _answer(413, receiver.decline("unreadable", str(error)).reason)
        except (OSError, web.RequestPayloadError):
            return _answer(408, receiver.decline("unreadable", "body: it did not arrive whole").reason)

        verdict = receiver.receive(gate.message(body, query))
        if isinstance(verdict, Declined):
            status = _STATUS[verdict.outcome]
            if verdict.outcome == "unreadable" and not receiver.mapping.preset.understands_refusals:
                return _answer(202, verdict.reason)
            return _answer(status, verdict.reason) if status >= 400 or receiver.can_store else _busy()
        committed: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        receiver.submit(verdict, lambda stored: None if committed.done() else committed.set_result(stored))
        if not await committed:
            return _busy()
        return _answer(200, "already stored" if verdict.lookup.is_repeat else "stored")


async def _read_body(request: web.BaseRequest) -> bytes:
    content = request.content
    if content.is_eof():
        body = content.read_nowait()
    else:
        if (request.content_length or 0) > MAX_BODY_BYTES:
            raise TooLarge
        if request.version == HttpVersion11 and request.headers.get("Expect", "").lower() == "100-continue":
            await request.writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        body = b""
        async with asyncio.timeout(_BODY_TIMEOUT_S):
            while len(body) <= MAX_BODY_BYTES and (chunk := await content.readany()):
                body += chunk
    if len(body) > MAX_BODY_BYTES:
        raise TooLarge
    return body
