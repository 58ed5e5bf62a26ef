"""The manual's example of single sign-on, with real nginx, Chromium and GDAL's ogrinfo.

Debian has no oauth2-proxy, so a stand-in answers for it. Its provider remembers the user, and asks nothing.
"""

import asyncio
import getpass
import os
import re

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from playwright.async_api import async_playwright, expect

from gbe.store.api_tokens import add_token
from tests.console.conftest import FLAGS
from tests.peers import manual
from tests.peers.debian import run
from tests.support import needs
from tests.support.processes import eventually, free_port

USER = "duty@example.org"


def stand_in_for_oauth2_proxy():
    def go_on(request):
        """Where oauth2-proxy leads afterwards: to `rd`, or else to what this header names, or else to /."""
        place = request.query.get("rd") or request.headers.get("X-Auth-Request-Redirect") or "/"
        return web.Response(status=302, headers={"Location": place})

    async def answer(request):
        if request.match_info["step"] == "auth":
            if "session" not in request.cookies:
                return web.Response(status=401)
            return web.Response(status=202, headers={"X-Auth-Request-Email": USER})
        response = go_on(request)
        if request.match_info["step"] == "start":
            response.set_cookie("session", "1")
        else:
            response.del_cookie("session")
        return response

    application = web.Application()
    application.router.add_route("*", "/oauth2/{step:auth|start|sign_out}", answer)
    return TestServer(application, host="127.0.0.1")


@pytest.fixture
async def site(gbe, db, start, tmp_path):
    """The address of nginx, before a console with 400 aids."""
    nginx, console, front = needs.program("nginx"), f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    await db.execute(
        """insert into gbe_store.aton (number, name, latitude, longitude)
           select n, 'Buoy ' || n, 59, 24 + n / 1000.0 from generate_series(1, 400) as n"""
    )
    settings = manual.blocks("api.md", "An example", "toml")[0]
    gbe.configure(manual.replaced(settings, {"10.0.0.6:7523": console, "10.0.0.5": "127.0.0.1"}))
    gbe(*manual.arguments("api.md", f"gbe user add {USER}"))
    gbe.start("console")
    async with stand_in_for_oauth2_proxy() as proxy:
        changes = {"10.0.0.6:7523": console, "4180": proxy.port}
        example = manual.replaced(manual.blocks("api.md", "An example", "nginx")[0], changes)
        folders = (
            f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        gbe.write(
            "nginx.conf",
            f"""daemon off; pid nginx.pid; user {getpass.getuser()}; events {{ }}
                http {{ access_log off; {" ".join(folders)} server {{ listen {front};\n{example} }} }}""",
        )
        start(nginx, "-p", tmp_path, "-e", "stderr", "-c", "nginx.conf")

        async def answers():
            try:
                async with aiohttp.request("GET", f"http://{front}/api/v1/openapi.json") as answer:
                    return answer.ok
            except aiohttp.ClientConnectionError:
                return False

        await eventually(answers, 120)
        yield f"http://{front}"


async def test_a_link_to_an_aid_survives_signing_on_and_signing_out_lasts(site):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=needs.program("chromium"), args=FLAGS.split()
        )
        tab = await browser.new_page()
        await tab.goto(link := f"{site}/aid?number=159&from=a%26b")
        assert tab.url == link
        await expect(tab.get_by_role("heading", level=1)).to_contain_text("Buoy 159")
        await tab.get_by_role("button", name="Sign out").click()
        await expect(tab.locator("body")).to_contain_text("You are signed out", timeout=30_000)
        assert "session" not in {cookie["name"] for cookie in await tab.context.cookies()}
        await tab.get_by_role("link", name="Sign in again").click()
        await expect(tab.get_by_role("button", name="Sign out")).to_be_visible(timeout=30_000)


async def test_gdal_opens_the_manuals_address_as_qgis_does(site, db):
    [path] = set(re.findall(r"https://gbe\.example\.org(\S+\.geojson)", manual.text("api.md")))
    address = site.replace("//", f"//qgis:{await add_token(db, 'map', 'reader')}@") + path
    ogrinfo = [needs.program("ogrinfo"), "-ro", "-al", f"/vsicurl/{address}"]
    shown = await asyncio.to_thread(run, *ogrinfo, env=os.environ | {"no_proxy": "127.0.0.1"})
    assert (shown.stdout.count("POINT ("), shown.stderr) == (400, "")
