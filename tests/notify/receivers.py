"""Webhook receivers and a mail server on loopback, which answer as a test tells them to."""

import email
import email.policy
import inspect
from collections import defaultdict
from contextlib import asynccontextmanager, contextmanager

from aiohttp import web
from aiosmtpd.controller import Controller

from tests.support.processes import free_port


class Hooks:
    """`answers[PATH]` is given each request's JSON, and returns a response, or None to take it."""

    def __init__(self):
        self.answers, self.port = {}, None
        self.tried, self.taken, self.requests = defaultdict(list), defaultdict(list), defaultdict(list)

    def url(self, path):
        return f"http://127.0.0.1:{self.port}/{path}"

    async def handle(self, request):
        path, text = request.match_info["path"], await request.text()
        body = await request.json() if request.content_type == "application/json" else text
        self.tried[path].append(body)
        self.requests[path].append(request)
        answer = self.answers.get(path, lambda _body: None)(body)
        if (answer := await answer if inspect.isawaitable(answer) else answer) is not None:
            return answer
        self.taken[path].append(body)
        return web.Response(text="ok")


@asynccontextmanager
async def running_hooks():
    hooks, app = Hooks(), web.Application()
    app.add_routes([web.post("/{path:.*}", hooks.handle)])
    runner = web.AppRunner(app, shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    hooks.port = runner.addresses[0][1]
    try:
        yield hooks
    finally:
        await runner.cleanup()


class MailServer:
    """It knows no user "nobody", and takes the word "casino" for spam."""

    def __init__(self):
        self.port, self.texts = free_port(), []
        self.settings = f'[notify.smtp]\naddress = "127.0.0.1:{self.port}"\n'
        self.settings += 'sender = "gbe@example.org"\nsecurity = "none"\n'

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address.startswith("nobody@"):
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        text = email.message_from_bytes(envelope.content, policy=email.policy.default).get_content()
        if "casino" in text:
            return "554 spam"
        self.texts.append(text)
        return "250 queued"


@contextmanager
def running_mail_server():
    mail = MailServer()
    server = Controller(mail, hostname="127.0.0.1", port=mail.port, ready_timeout=30)
    server.start()
    try:
        yield mail
    finally:
        server.stop()
