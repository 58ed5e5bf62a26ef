"""gpsd reads what the router broadcasts, and GBE reads gpsd as a feed."""

import json
import shlex
import socket
import sys

import pytest

from tests.peers import manual
from tests.support import needs, wire
from tests.support.daemon import add_controlled_aid, serve
from tests.support.processes import eventually, free_port


async def until_open(port):
    def is_open():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    await eventually(is_open, 120)


async def test_a_broadcast_goes_through_gpsd_and_comes_back_as_heard(gbe, db, start):
    router, station, monitor, gpsd = (free_port() for _ in range(4))
    station_command, router_command = map(
        shlex.split, manual.blocks("router.md", "Try it", "sh")[0].splitlines()
    )
    start(sys.executable, *station_command[1:], "--port", station, cwd=needs.ROOT)
    changes = {"7521": router, "7530": station, "# monitor =": "monitor =", "7525": monitor}
    (gbe.folder / "config").mkdir()
    gbe.write("config/router.toml", manual.replaced((needs.ROOT / "config/router.toml").read_text(), changes))
    await until_open(station)
    gbe.start(*router_command[1:])
    await until_open(monitor)

    # gpsd's shared memory has fixed keys, so it gets a namespace in which to keep that.
    alone = ["unshare", "--ipc", needs.program("gpsd")]
    start(*alone, "-N", "-n", "-b", "-S", gpsd, f"tcp://127.0.0.1:{monitor}")
    await until_open(gpsd)
    plotter = start(needs.program("gpspipe"), "-w", f"127.0.0.1:{gpsd}")
    await plotter.says('"WATCH"')

    await add_controlled_aid(db, "1", name="Kari", ais="synthetic")
    settings = manual.replaced(
        manual.blocks("router.md", "Try it", "toml")[0] + manual.blocks("listening.md", "Live", "toml")[0],
        {"7521": router, "192.0.2.30:4002": f"127.0.0.1:{gpsd}"},
    )
    served = await serve(gbe, settings)

    async def is_heard():
        assert await wire.report(served.port, "C1", wire.status("F")) == ["STORED", "1"]
        return await db.fetchval("select sum(aisheardnum) from gbe.day_sum, pg_sleep(2)")

    await eventually(is_heard, 120)
    await plotter.says('"type":14')
    read = {one.get("type"): one for one in map(json.loads, plotter.output.split("\n")[:-1])}
    assert (read[21]["mmsi"], read[21]["name"], read[21]["virtual_aid"]) == (992_761_001, "KARI", False)
    assert (read[21]["lat"] / 600_000, read[21]["lon"] / 600_000) == pytest.approx(
        (59.656923, 24.871352), abs=1e-5
    )
    assert "KARI" in read[14]["text"] and "UNLIT" in read[14]["text"]
