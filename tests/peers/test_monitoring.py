"""Nagios, Icinga and Prometheus watch a real daemon, with the settings that the project gives for them."""

import getpass
import grp
import os
import re
import sys
from contextlib import suppress

import aiohttp
import pytest

from tests.peers import manual
from tests.peers.debian import run
from tests.support import needs, wire
from tests.support.daemon import add_controlled_aid, serve
from tests.support.nagios import PLUGINS
from tests.support.processes import eventually, free_port

USER, GROUP = getpass.getuser(), grp.getgrgid(os.getgid()).gr_name


@pytest.fixture
async def served(gbe, db):
    await add_controlled_aid(db, "1")
    served = await serve(gbe, store="flush_interval_s = 5")
    assert await wire.report(served.port, "C1", wire.status()) == ["STORED", "1"]
    return served


def example(name, served, tmp_path):
    """A file of config/, with this clone's program and the daemon's port."""
    program = tmp_path / "gbe"
    program.write_text(f'#!/bin/sh\ncd "{needs.ROOT}" && exec "{sys.executable}" -m gbe "$@"\n')
    program.chmod(0o755)
    changes = {"/opt/gbe/bin/gbe": program, "7522": served.health_port}
    return manual.replaced((needs.ROOT / "config" / name).read_text(), changes)


async def until_written(folder, files, pattern):
    def is_written():
        with suppress(FileNotFoundError):
            return any(re.search(pattern, path.read_text()) for path in folder.glob(files))

    await eventually(is_written, 180)


async def test_nagios_sees_the_daemon_well_and_then_gone_by_both_checks(served, start, tmp_path):
    nagios, folder = needs.program("nagios4"), tmp_path / "nagios"
    folder.mkdir()
    (folder / "resource.cfg").write_text(f"$USER1$={PLUGINS}\n")
    (folder / "objects.cfg").write_text(
        example("nagios.cfg", served, tmp_path)
        + f"""
        define service {{
            use generic-service
            host_name localhost
            service_description HTTP
            check_command check_gbe_http!{served.health_port}
            check_interval 1
        }}
        define host {{
            use generic-host
            host_name localhost
            address 127.0.0.1
            max_check_attempts 1
        }}
        define contact {{
            use generic-contact
            contact_name nobody
        }}
        define contactgroup {{
            contactgroup_name admins
            members nobody
        }}
        """
    )
    debians = (f"/etc/nagios4/objects/{name}.cfg" for name in ("templates", "timeperiods", "commands"))
    own_files = "log_file lock_file temp_file status_file object_cache_file state_retention_file query_socket"
    settings = {name: folder / name for name in own_files.split()} | {
        "resource_file": folder / "resource.cfg",
        "check_result_path": folder,
        "temp_path": folder,
        "nagios_user": USER,
        "nagios_group": GROUP,
        "check_for_updates": 0,
        "check_external_commands": 0,
        "enable_notifications": 0,
        "use_syslog": 0,
        "interval_length": 3,
        "process_performance_data": 1,
        "service_perfdata_file": folder / "results",
        "service_perfdata_file_template": "$SERVICEDESC$ $SERVICESTATE$ $SERVICEOUTPUT$ ; $SERVICEPERFDATA$",
    }
    lines = [f"cfg_file={path}" for path in (*debians, folder / "objects.cfg")]
    (folder / "main.cfg").write_text("\n".join(lines + [f"{k}={v}" for k, v in settings.items()]) + "\n")
    await start(nagios, folder / "main.cfg").says("Successfully launched")

    await until_written(folder, "results", r"GBE OK GBE OK - active.* 0 of 1 .* ; database=1")
    await until_written(folder, "results", "HTTP OK HTTP OK")
    await served.process.stop()
    await until_written(folder, "results", "GBE CRITICAL GBE CRITICAL - no daemon answers")
    await until_written(folder, "results", "HTTP CRITICAL .*refused")


async def test_icinga_sees_the_daemon_well_and_then_gone(served, start, tmp_path):
    icinga, folder = needs.program("icinga2"), tmp_path / "icinga"
    folder.mkdir()
    (folder / "icinga2.conf").write_text(
        manual.replaced(example("icinga2.conf", served, tmp_path), {"interval = 1m": "interval = 3s"})
        + f"""
        include <itl>
        object Host "centre" {{ address = "127.0.0.1"; check_command = "dummy"; vars.gbe = true }}
        object CheckerComponent "checker" {{ }}
        object PerfdataWriter "writer" {{
            rotation_interval = 1s
            host_temp_path = "{folder}/new-hosts"
            host_perfdata_path = "{folder}/hosts"
            service_temp_path = "{folder}/new-results"
            service_perfdata_path = "{folder}/results"
            service_format_template = "$service.state$ $service.output$ ; $service.perfdata$"
        }}
        """
    )
    own = dict.fromkeys(("CacheDir", "DataDir", "LogDir", "InitRunDir", "SpoolDir", "ZonesDir"), folder)
    own |= {"RunAsUser": USER, "RunAsGroup": GROUP}
    start(icinga, "daemon", "-c", folder / "icinga2.conf", *(f"-D{k}={v}" for k, v in own.items()))

    await until_written(folder, "results*", r"OK GBE OK - active.* 0 of 1 .* ; database=1")
    await served.process.stop()
    await until_written(folder, "results*", "CRITICAL GBE CRITICAL - no daemon answers")


async def test_prometheus_finds_no_fault_in_the_metrics_and_collects_them(served, start, tmp_path):
    run(needs.program("promtool"), "check", "metrics", input=(await served.get("/metrics"))[1])

    settings = manual.replaced(manual.blocks("monitoring.md", None, "yaml")[0], {"7522": served.health_port})
    (tmp_path / "prometheus.yml").write_text(f"global: {{scrape_interval: 2s}}\n{settings}")
    address = f"127.0.0.1:{free_port()}"
    await start(
        needs.program("prometheus"),
        f"--config.file={tmp_path}/prometheus.yml",
        f"--storage.tsdb.path={tmp_path}/series",
        f"--web.listen-address={address}",
    ).says("ready to receive")

    async def values(query):
        async with aiohttp.request(
            "GET", f"http://{address}/api/v1/query", params={"query": query}
        ) as answer:
            return [series["value"][1] for series in (await answer.json())["data"]["result"]]

    assert await eventually(lambda: values('up{job="gbe"} == 1'), 120) == ["1"]
    assert await values('gbe_sessions_stored_total{job="gbe"}') == ["1"]
    await served.process.stop()
    assert await eventually(lambda: values('up{job="gbe"} == 0'), 120) == ["0"]
