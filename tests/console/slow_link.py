"""A link that takes requests to the console at once, and can hold its answers back."""

import asyncio
from contextlib import suppress


class SlowLink:
    def __init__(self, console):
        self._console = console
        self.open = asyncio.Event()
        self.open.set()
        self.posts = 0
        self._tasks = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._connect, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}/"
        return self

    async def __aexit__(self, *_error):
        self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _connect(self, reader, writer):
        self._tasks.add(asyncio.create_task(self._carry(reader, writer)))

    async def _carry(self, from_browser, to_browser):
        from_console, to_console = await asyncio.open_connection("127.0.0.1", self._console.address.port)

        async def pass_on(reader, writer, is_answer):
            with suppress(ConnectionError):
                while data := await reader.read(65536):
                    self.posts += data.startswith(b"POST ")
                    if is_answer:
                        await self.open.wait()
                    writer.write(data)
            writer.close()

        try:
            await asyncio.gather(
                pass_on(from_browser, to_console, False), pass_on(from_console, to_browser, True)
            )
        finally:
            to_browser.close()
            to_console.close()
