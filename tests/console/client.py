"""Using the console over plain HTTP, as a browser without scripts would."""

import html
import re
from typing import Any, NamedTuple

import aiohttp

PASSWORD = "mõõn ja tõus 1"


class Answer(NamedTuple):
    status: int
    path: str
    headers: Any
    body: bytes

    @property
    def html(self):
        return self.body.decode()

    @property
    def text(self):
        """What is read on the page, with single spaces."""
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.html)).split())

    def field(self, name):
        found = re.search(
            rf'<input[^>]* name="{name}"[^>]* value="([^"]*)"|name="{name}"[^>]*>\n([^<]*)</textarea',
            self.html,
        )
        return html.unescape(found[1] or found[2] or "")

    def hidden_fields(self):
        found = re.findall(r'<input type="hidden" name="([^"]*)" value="([^"]*)"', self.html)
        return {name: html.unescape(value) for name, value in found}

    def links(self):
        return {html.unescape(address) for address in re.findall(r'<a [^>]*href="(/[^"#]*)', self.html)}


class Client:
    def __init__(self, session):
        self.session = session
        self.csrf = ""

    async def request(self, method, address, **options):
        async with self.session.request(method, address, **options) as answer:
            return Answer(answer.status, answer.url.path, answer.headers, await answer.read())

    async def get(self, address, **options):
        return await self.request("GET", address, **options)

    async def sign_in(self, name, password=PASSWORD, address="/sign-in", **options):
        form = {"csrf": (await self.get("/sign-in")).field("csrf"), "name": name, "password": password}
        answer = await self.request("POST", address, data=form, **options)
        if "Sign out" in answer.html:
            self.csrf = answer.field("csrf")
        return answer

    async def post(self, address, action, /, file=None, headers=None, **fields):
        form = aiohttp.FormData({"csrf": self.csrf, "action": action} | fields)
        if file is not None:
            form.add_field("file", file, filename="register.csv")
        return await self.request("POST", address, data=form, headers=headers)
