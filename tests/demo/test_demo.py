"""The demo, run from the wheel and far from the source tree."""

import asyncio
import re
import signal
import subprocess
import sys
import zipfile

import aiohttp
import psutil
import pytest

from gbe.store.database import Database
from tests.support.daemon import until_true
from tests.support.needs import ROOT


def leftovers(folder, processes):
    return [*folder.glob("gbe-demo-*"), *(process for process in processes if process.is_running())]


@pytest.mark.long
async def test_the_wheel_runs_the_whole_demo_and_ctrl_c_leaves_nothing(embedded_gbe, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={tmp_path}"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "installed")
    embedded_gbe.environment |= {
        "PYTHONPATH": str(tmp_path / "installed"),
        "TMPDIR": str(tmp_path),
        "GBE_DATABASE_URL": "postgresql://127.0.0.1:1/never-the-users-own",
    }
    demo = embedded_gbe.start("demo")
    await demo.says("Commands", timeout_s=150)
    port = int(re.search(r"OpenCPN +127.0.0.1:([0-9]+)", demo.output)[1])
    plotter, writer = await asyncio.open_connection("127.0.0.1", port)
    async with asyncio.timeout(60):
        assert (await plotter.readline()).startswith(b"!AIVDM")
    writer.close()
    await demo.says("to 276000001: 254 SIM RUSSALKA MADALA POHJAPOI UNLIT")
    assert re.search(r"^159 +SIM Nygrundi põhjapoi +2[123] +[0-9.]+", demo.output, re.MULTILINE)
    async with aiohttp.request("GET", re.search(r"Console +(\S+)", demo.output)[1]) as page:
        assert page.status == 200 and 'type="password"' in await page.text()

    async with Database(re.search(r"GBE_DATABASE_URL='?([^' ]+)", demo.output)[1]).connection() as db:
        await until_true(db, "select state = 'working' from gbe.aton_status where number = 'T1'")
        alarms = {tuple(row) for row in await db.fetch("select number, kind from gbe.alarms where active")}
        assert {("415", "position_doubted"), ("S3", "light_degraded"), ("L2", "reported_fault")} < alarms
        assert {("185", "battery_failing"), ("861", "mooring_creeping")} < alarms
        bases = "select count(distinct basis) = 3 from gbe.availability where period = 'day'"
        await until_true(db, bases)

    children = psutil.Process(demo.process.pid).children(recursive=True)
    assert children and await demo.stop(signal.SIGINT) == 0
    assert re.search(r"Live: [1-9][0-9]* sessions stored", demo.output) and "Traceback" not in demo.output
    assert leftovers(tmp_path, children) == []
    assert not (tmp_path / "data").exists()
