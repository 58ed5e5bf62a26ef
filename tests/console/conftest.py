"""A running console, connected as a login that has only the role gbe_console."""

from contextlib import AsyncExitStack

import aiohttp
import pytest
from argon2 import PasswordHasher
from playwright.async_api import async_playwright

from gbe.console import accounts
from gbe.console.service import running_console
from gbe.settings import Settings
from gbe.settings.base import Address
from gbe.settings.console import ConsoleSettings
from gbe.store.database import Database
from tests.console.client import PASSWORD, Client
from tests.support.needs import program

NAMES = {"reader": "rita", "operator": "otto", "administrator": "adele"}
FLAGS = """--disable-gpu --disable-quic --no-first-run --disable-background-networking
           --disable-component-update --disable-sync"""


@pytest.fixture
async def stack():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
async def start_console(stack, database, db, connect_as, monkeypatch):
    # The cheapest hashes. test_user_command.py has the real ones.
    monkeypatch.setattr(accounts, "_hasher", PasswordHasher(1, 8, 1))
    for role, name in NAMES.items():
        await accounts.add_account(db, name, role, PASSWORD)
    await connect_as("gbe_console")
    restricted = Database(database.url.replace("//postgres@", "//gbe_console_login@"))
    assert restricted.url != database.url

    async def start(as_owner=False, within=stack, **settings):
        chosen = Settings(console=ConsoleSettings(listen=Address("127.0.0.1", 0), **settings))
        return await within.enter_async_context(running_console(chosen, database if as_owner else restricted))

    return start


@pytest.fixture
async def console(start_console):
    return await start_console()


@pytest.fixture
def client_of(stack):
    async def make(console, name=None, **options):
        session = aiohttp.ClientSession(console.url, cookie_jar=aiohttp.CookieJar(unsafe=True), **options)
        client = Client(await stack.enter_async_context(session))
        if name:
            assert (await client.sign_in(name)).path == "/"
        return client

    return make


@pytest.fixture
async def admin(console, client_of):
    return await client_of(console, "adele")


@pytest.fixture
async def tab():
    """Any script error, breach of the policy or request beyond loopback fails the test."""
    chromium, faults = program("chromium"), []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=FLAGS.split())
        tab = await browser.new_page()
        tab.on("pageerror", faults.append)
        tab.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        tab.on(
            "request", lambda sent: sent.url.startswith(("http://127.0.0.1", "data:")) or faults.append(sent)
        )
        yield tab
        await browser.close()
    assert faults == []
