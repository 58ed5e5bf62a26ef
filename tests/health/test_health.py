"""What monitoring systems and log readers see."""

import asyncio
import json
import re
import shutil
import socket
import subprocess

import pytest
from msgspec.structs import replace
from prometheus_client.parser import text_string_to_metric_families

from gbe.health.verdict import Threshold, Thresholds, judge
from gbe.health.vitals import Vitals
from simulators.router import SimulatedRouter
from tests.support import nagios, wire
from tests.support.daemon import add_controlled_aid, router_at, serve
from tests.support.processes import eventually, free_port

PERFORMANCE_DATUM = re.compile(r"\w+=[0-9.]+(s|%)?(;[-0-9.:@~]*){0,4}")


async def check(gbe, *arguments):
    result = await asyncio.to_thread(gbe.run, "check", *arguments)
    [line] = result.stdout.splitlines()
    assert line.startswith(f"GBE {('OK', 'WARNING', 'CRITICAL', 'UNKNOWN')[result.returncode]} - ")
    return result.returncode, line


async def status_becomes(served, wanted):
    async def reached():
        return (await served.get("/health"))[0] == wanted

    await eventually(reached)


async def test_the_plugin_and_check_http_agree_as_things_get_worse(gbe, db):
    commands = nagios.example_commands()
    for number in "1234":
        await add_controlled_aid(db, number, interval_s=1 if number == "1" else 600)

    async def levels():
        found = []
        for name in ("check_gbe", "check_gbe_http"):
            command = nagios.expand(commands[name], served.health_port)
            result = await asyncio.to_thread(
                subprocess.run, command, env=gbe.environment, capture_output=True
            )
            found.append(result.returncode)
        return found

    async with SimulatedRouter() as router:
        served = await serve(gbe, router_at(router.port))
        await status_becomes(served, 200)
        assert await levels() == [0, 0]
        for number in "1234":
            await wire.report(served.port, f"C{number}", wire.status())
        await status_becomes(served, 429)
        assert await levels() == [1, 1]
        _, line = await check(gbe)
        assert "1 of 4 monitored aids silent" in line and "silent=25.00%;10;50;0;100" in line
        assert all(PERFORMANCE_DATUM.fullmatch(datum) for datum in line.split(" | ")[1].split())
        assert (await check(gbe, "-w", "30"))[0] == 0
        assert (await check(gbe, "-c", "@20:30"))[0] == 2
        assert (await check(gbe, "-w", "30", "--flush-critical", "1000:"))[0] == 2
    await status_becomes(served, 503)
    assert await levels() == [2, 2]
    assert "router link down" in (await check(gbe))[1]
    assert (await served.get("/alive"))[0] == 200

    families = text_string_to_metric_families((await served.get("/metrics"))[1])
    values = {sample.name: sample.value for family in families for sample in family.samples}
    assert [values[f"gbe_{name}"] for name in ("sessions_stored_total", "silent_aids", "link_up")] == [
        4,
        1,
        0,
    ]


async def test_no_daemon_is_critical_and_a_wrong_call_is_unknown(gbe):
    assert (await check(gbe, "-p", free_port()))[0] == 2
    with socket.create_server(("127.0.0.1", 0)) as mute:
        level, line = await check(gbe, "-p", mute.getsockname()[1], "-t", "0.3")
    assert level == 2 and "timed out after 0.3 s" in line
    assert (await check(gbe, "-w", "lots"))[0] == 3
    assert (await check(gbe, "--config", "missing.toml"))[0] == 3


@pytest.mark.parametrize(
    ("text", "alerting"),
    [
        ("10", [-1, 15, 25]),
        ("10:", [-1, 5]),
        ("~:10", [15, 25]),
        ("10:20", [-1, 5, 25]),
        ("@10:20", [10, 15]),
    ],
)
def test_ranges_as_the_plugin_guidelines_define_them(text, alerting):
    assert [value for value in (-1, 5, 10, 15, 25) if Threshold.parse(text).alerts(value)] == alerting


async def test_logs_are_json_also_in_the_daily_file_and_hold_no_key(gbe, db):
    await add_controlled_aid(db, "1")
    served = await serve(gbe, '[log]\nlevel = "debug"\ndirectory = "logs"')
    await wire.report(served.port, "C1", wire.status())
    await wire.report(served.port, "C1", wire.status(), key="guess")
    await served.process.stop()
    in_files = "".join(path.read_text() for path in sorted(gbe.folder.glob("logs/gbe-????-??-??.log")))
    assert in_files == served.process.output and "key of" not in in_files
    events = [json.loads(line) for line in in_files.splitlines()]
    assert [(e["serial"], e["code"]) for e in events if e["event"] == "session refused"] == [("C1", "MAC")]


async def test_a_refused_write_is_a_fault_until_one_succeeds(gbe, db):
    await add_controlled_aid(db, "1")
    await db.execute(
        """create function full_disk() returns trigger language plpgsql
           as $$ begin raise disk_full using message = 'No space left on device'; end $$;
           create trigger full_disk before insert on gbe_store.session execute function full_disk()"""
    )
    served = await serve(gbe)
    assert (await wire.report(served.port, "C1", wire.status()))[0] == "BUSY"
    await served.process.says('"serving"', times=2)
    flushes = await served.metric("gbe_flushes_total")

    async def has_flushed():
        return await served.metric("gbe_flushes_total") > flushes

    await eventually(has_flushed)
    status, line = await served.get("/health")
    assert status == 503 and "No space left" in line

    await db.execute("drop trigger full_disk on gbe_store.session")
    assert await wire.report(served.port, "C1", wire.status()) == ["STORED", "1"]
    await status_becomes(served, 200)


@pytest.mark.parametrize(
    "free_mb, whole_mb, level", [(900, 10_000, 1), (1100, 10_000, 0), (20_000, 10**6, 0), (50, 200, 1)]
)
def test_low_disk_space_under_the_embedded_database(tmp_path, free_mb, whole_mb, level):
    vitals = Vitals(60)
    vitals.begin_term(0)
    vitals.data_directory = tmp_path
    assert vitals.snapshot().disk[1] == shutil.disk_usage(tmp_path).total
    snapshot = replace(vitals.snapshot(), disk=(free_mb << 20, whole_mb << 20))
    found, line = judge(snapshot, Thresholds(Threshold.above(10), Threshold.above(50)))
    assert (found, "low disk space" in line) == (level, bool(level))
