"""Using the console in Chromium, through the fixture `tab`."""

import gzip
import json

from playwright.async_api import expect

from tests.console.client import PASSWORD

expect.set_options(timeout=30_000)


async def sign_in(tab, console, name, path=""):
    await tab.goto(console.url + path)
    await tab.get_by_label("Name").fill(name)
    await tab.get_by_label("Password").fill(PASSWORD)
    await press(tab, "Sign in")
    await expect(tab.get_by_role("button", name="Sign out")).to_be_visible()


async def press(tab, name):
    await tab.get_by_role("button", name=name, exact=True).click()


async def follow(tab, name):
    await tab.get_by_role("link", name=name, exact=True).first.click()


async def leave_out_the_coast(tab):
    """The world's costs a second each time that a map opens."""
    sea = {"arcs": [], "objects": {"land": {"type": "GeometryCollection", "geometries": []}}}
    body = gzip.compress(json.dumps(sea).encode())
    await tab.route("**/land-10m.json.gz*", lambda route: route.fulfill(body=body))
