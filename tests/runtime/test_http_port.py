"""The limits of every HTTP port, on both event loops, with and without TLS."""

import asyncio
import ssl
from contextlib import suppress

import aiohttp
import pytest
import trustme
import uvloop
from aiohttp import web

from gbe.runtime import http_port
from gbe.settings.base import Address
from tests.support.processes import eventually

HEAD = b"POST / HTTP/1.1\r\nHost: x\r\n"


class Client:
    @classmethod
    async def sending(cls, address, data, tls=None):
        client = cls()
        client.reader, client.writer = await asyncio.open_connection(address.host, address.port, ssl=tls)
        client.writer.write(data)
        client.closed = asyncio.create_task(client.read_to_the_end())
        return client

    async def read_to_the_end(self):
        with suppress(OSError):
            await self.reader.read()
        self.writer.transport.abort()


async def trial(server_tls, trust, monkeypatch):
    working, may_finish = asyncio.Event(), asyncio.Event()

    async def echo(request):
        return web.Response(body=await request.read())

    async def slow_report(_request):
        working.set()
        await may_finish.wait()
        return web.Response(text="done")

    app = web.Application()
    app.add_routes([web.post("/", echo), web.post("/report", slow_report)])
    runner = http_port.runner_for(app, 0.1)
    async with http_port.serving_http(runner, "x.listen", Address("127.0.0.1", 0), 6, server_tls) as address:

        async def post(path, body=b""):
            url = f"{'https' if trust else 'http'}://{address}{path}"
            async with aiohttp.request("POST", url, data=body, ssl=trust or True) as answer:
                return await answer.read()

        report = asyncio.create_task(post("/report"))
        await working.wait()
        # Silent before any handshake, halfway through the headers, halfway through the body, and idle.
        kinds = [
            (b"", None),
            (HEAD, trust),
            (HEAD + b"Content-Length: 9\r\n\r\n1", trust),
            (HEAD + b"\r\n", trust),
        ]
        crowd = [await Client.sending(address, *kind) for kind in kinds * 4]
        assert await post("/", b"x" * 300_000) == b"x" * 300_000
        await eventually(lambda: sum(not client.closed.done() for client in crowd) == 4)

        monkeypatch.setattr(http_port, "HEADER_TIMEOUT_S", 0.5)
        monkeypatch.setattr(http_port, "BODY_STEP_TIMEOUT_S", 0.5)
        slow = [await Client.sending(address, *kind) for kind in kinds]
        await asyncio.sleep(0.1)
        # The idle one begins a second request, and never ends it.
        slow[-1].writer.write(HEAD)
        await eventually(lambda: all(client.closed.done() for client in slow))
        may_finish.set()
        assert await report == b"done"
    await asyncio.gather(*(client.closed for client in crowd))


@pytest.mark.parametrize("new_loop", [asyncio.SelectorEventLoop, uvloop.new_event_loop])
@pytest.mark.parametrize("with_tls", [False, True])
def test_slow_clients_give_way_or_run_out_of_time_and_cost_nobody_else_anything(
    new_loop, with_tls, monkeypatch
):
    monkeypatch.setattr(http_port, "_SWEEP_S", 0.05)
    server_tls = trust = None
    if with_tls:
        authority, server_tls, trust = (
            trustme.CA(),
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
            ssl.create_default_context(),
        )
        authority.issue_cert("127.0.0.1").configure_cert(server_tls)
        authority.configure_trust(trust)
    loop = new_loop()
    try:
        loop.run_until_complete(asyncio.wait_for(trial(server_tls, trust, monkeypatch), 30))
    finally:
        loop.close()
