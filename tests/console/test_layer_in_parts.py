"""The layer of aids, read in ranges as GDAL's /vsicurl/ reads it for QGIS."""

import asyncio
import json

import aiohttp
import pyogrio

from gbe.console.api import ranges
from gbe.store.api_tokens import add_token

ADD_AIDS = """
    insert into gbe_store.aton (number, name, latitude, longitude)
    select n, 'Aid ' || n, 59, 24 + n / 1000.0 from generate_series($1::int, $2::int) as n
"""


async def test_gdal_opens_a_large_layer_and_every_part_comes_from_one_copy(console, db, monkeypatch):
    await db.execute(ADD_AIDS, 1, 400)
    token, layer = await add_token(db, "map", "reader"), f"{console.address}/api/v1/aids.geojson"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    _, _, points, _ = await asyncio.to_thread(pyogrio.raw.read, f"/vsicurl/http://qgis:{token}@{layer}")
    assert len(points) == 400

    async def get(method="GET", token=token, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        headers["Authorization"] = f"Bearer {token}"
        async with aiohttp.request(method, f"http://{layer}", headers=headers) as answer:
            return answer.status, answer.headers, await answer.read()

    def aids_in(body):
        return len(json.loads(body)["features"])

    monkeypatch.setattr(ranges, "_SHARED_FOR_S", 0)
    status, headers, beginning = await get(Range="bytes=0-99")
    size = int(headers["Content-Range"].removeprefix("bytes 0-99/"))
    await db.execute(ADD_AIDS, 401, 401)
    assert aids_in((await get())[2]) == 401
    _, _, rest = await get(Range="bytes=100-", If_Range=headers["ETag"])
    assert (status, aids_in(beginning + rest), len(beginning + rest)) == (206, 400, size)
    assert (await get(Range="bytes=-2"))[2] == b"]}"
    assert (await get(Range=f"bytes={size}-"))[0] == 416
    assert (await get(Range="bytes=100-", token="gbe_0"))[0] == 401

    # A part that cannot be had from the same copy is never made up from another: the whole comes instead.
    assert (await get(Range="bytes=100-", token=await add_token(db, "other", "reader")))[0] == 200
    assert (await get(Range="bytes=0-1,5-6"))[0] == 200
    assert int((await get("HEAD"))[1]["Content-Length"]) > size
    assert (await get(Range="bytes=100-", If_Range=headers["ETag"]))[0] == 200
    monkeypatch.setattr(ranges, "_KEPT_FOR_S", 0)
    assert (await get(Range="bytes=100-"))[0] == 200
