"""An AIS receiver's feed: a TCP server that stamps its lines, and lags or drops to order."""

import asyncio
import time
from typing import Self

from protocol import capture


class SimulatedFeed:
    def __init__(self, port: int = 0, lag_s: float = 0) -> None:
        self.port = port
        self.lag_s = lag_s
        self.clients: list[asyncio.StreamWriter] = []
        self._server: asyncio.Server | None = None

    async def __aenter__(self) -> Self:
        await self.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    async def open(self) -> None:
        """Also after `close`, on the same port."""
        self._server = await asyncio.start_server(
            lambda _reader, writer: self.clients.append(writer), "127.0.0.1", self.port
        )
        self.port = self._server.sockets[0].getsockname()[1]

    def close(self) -> None:
        if self._server is not None:
            self._server.close()
        while self.clients:
            self.clients.pop().close()

    def send(self, *lines: bytes) -> None:
        """Each with a TAG block, which says that it was heard `lag_s` ago."""
        heard_ms = round((time.time() - self.lag_s) * 1000)
        for client in self.clients:
            client.writelines(capture.encode_line(heard_ms, line) for line in lines)
