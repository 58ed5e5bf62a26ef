"""The router's port when it is full."""

from contextlib import AsyncExitStack

from gbe.router import listeners
from protocol.snme import Ping, Pong
from tests.router.test_service import connect, router_for


async def test_silent_connections_give_way_to_daemons(monkeypatch):
    monkeypatch.setattr(listeners, "_MAX_CLIENTS", 3)
    async with router_for() as router, AsyncExitStack() as stack:
        first = await stack.enter_async_context(connect(router.address))
        assert await first.ask(Ping()) == Pong()
        silent = [await stack.enter_async_context(connect(router.address)) for _ in range(5)]
        second = await stack.enter_async_context(connect(router.address))
        assert await second.ask(Ping()) == await first.ask(Ping()) == Pong()
        assert await silent[0].lines(1) == [b""]
