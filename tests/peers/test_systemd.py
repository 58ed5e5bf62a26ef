"""Installing and upgrading by the manual, under real systemd."""

import json
import shutil

import pytest

from tests.peers import debian, manual
from tests.peers.machine import booted

RELEASE_0_2_0 = "ede4306"
PASSWORD = "a password for the trial"
AS_THE_SERVICE = "runuser -u gbe -- env -C / GBE_DATA_DIR=/var/lib/gbe /opt/gbe/bin/gbe"
HEALTHY = "/opt/gbe/bin/gbe check"
FLEET = "systemd-run --unit=fleet /opt/gbe/bin/python -m simulators fleet /root/new/config/demo-register.csv"
SIGN_IN = f"""/opt/gbe/bin/python - <<'END'
import re, urllib.parse, urllib.request
browser, page = urllib.request.build_opener(urllib.request.HTTPCookieProcessor()), "http://127.0.0.1:7523/sign-in"
csrf = re.search('name="csrf" value="([^"]*)', browser.open(page).read().decode())[1]
form = urllib.parse.urlencode(dict(csrf=csrf, name="admin", password="{PASSWORD}"))
print(browser.open(page + "?then=/register", form.encode()).read().decode())
END"""


@pytest.fixture
async def machine(debian_system, start):
    debian.copy_clone(debian_system / "root/new")
    async with booted(debian_system, start) as machine:
        yield machine


async def until_it_serves(machine):
    await machine.until(HEALTHY)
    await machine.until("ss -Hltn 'sport = 7523' | grep -q .")


async def hear_the_fleet(machine, gbe="gbe"):
    """Runs the 17 simulated controllers until each has been heard once more."""
    query = "select count(distinct number) = 17 from gbe.sessions where arrived > '{}'".format(
        machine("date -Ins")
    )
    machine(FLEET)
    await machine.until(f'{gbe} sql "{query.replace(",", ".")}" --format csv | grep -qi "^yes\\|^true"')
    machine("systemctl stop fleet")


def main_pid(machine, unit):
    return machine(f"systemctl show --value --property=MainPID {unit}")


async def test_an_installation_by_the_manual_serves_and_roots_commands_reach_it_without_harm(machine):
    installing, first_steps = manual.blocks("service.md", "Install", "sh")
    shutil.copy(machine.root / "root/new/config/demo-register.csv", machine.root / "root/aids.csv")
    machine(installing, folder="new")
    machine(first_steps, input=f"{PASSWORD}\n")
    await until_it_serves(machine)
    assert "SIM Nygrundi" in machine(SIGN_IN)
    assert not (machine.root / "root/.local/share/gbe").exists()
    await hear_the_fleet(machine)

    # Without the service's environment, a command says that it is elsewhere.
    for user in ("", "runuser -u gbe -- env -C / HOME=/var/lib/gbe "):
        said = machine.run(f"{user}/opt/gbe/bin/gbe register list").stderr
        assert "does not reach the gbe service's database" in said

    # The units stop and start as the manual's table says.
    machine("cat new/config/router.toml >> /etc/gbe/gbe.toml; systemctl enable --now gbe-router")
    await machine.until("ss -Hltn 'sport = 7521' | grep -q .")
    others = {unit: main_pid(machine, unit) for unit in ("gbe-console", "gbe-router", "gbe-database")}
    killed = main_pid(machine, "gbe")
    machine(f"kill -KILL {killed}")
    await machine.until(HEALTHY)
    assert main_pid(machine, "gbe") != killed
    machine("systemctl stop gbe")
    assert {unit: main_pid(machine, unit) for unit in others} == others
    machine("systemctl start gbe; systemctl stop gbe-database")
    states = machine("systemctl is-active gbe gbe-console gbe-router", check=False).split()
    assert states == ["inactive", "inactive", "active"]

    # With the database stopped, root's command starts it, and takes nothing from the service.
    machine("""sed -i 's|^# directory = |directory = |' /etc/gbe/gbe.toml""")
    machine("GBE_DATA_DIR=/var/lib/gbe /opt/gbe/bin/gbe register list; gbe db url")
    assert machine("ls /var/log/gbe") and machine("find /var/lib/gbe /var/log/gbe ! -user gbe") == ""
    machine("systemctl start gbe gbe-console")
    await until_it_serves(machine)
    await hear_the_fleet(machine)
    assert "SIM Nygrundi" in machine(SIGN_IN)


STORED = (
    "gbe.register",
    "gbe.register_history",
    "gbe.faults",
    "gbe.accounts",
    "gbe.api_tokens",
    "gbe.sessions",
    "gbe.day_sum where date < '2026-01-01'",
    "gbe.outages where began < '2026-01-01'",
    "gbe.alarms where number = 'N'",
)


def stored(machine, gbe="gbe"):
    return {view: machine.rows(f"select * from {view}", gbe) for view in STORED}


def in_order(rows, columns):
    return sorted(json.dumps([row[column] for column in columns]) for row in rows)


async def test_a_service_of_0_2_0_is_upgraded_by_the_manual_and_its_data_is_whole(machine):
    old = debian.copy_release(machine.root / "root/old", RELEASE_0_2_0)
    machine(manual.blocks("operations.md", "Install", "sh", root=old)[0], folder="old")
    assert machine("/opt/gbe/bin/gbe --version").endswith("0.2.0")
    (machine.root / "srv/aids.csv").write_text(
        "number,name,latitude,longitude,floating,light,category,logged_since\n"
        "N,Night-lit buoy,50.0,-5.0,yes,night,3,2025-01-01\n"
    )
    (machine.root / "srv/faults.csv").write_text("number,kind,began,ended\nN,missing,2025-03-15,2025-03-25\n")
    machine(
        f"""{AS_THE_SERVICE} user add admin --role administrator
        {AS_THE_SERVICE} token add map
        {AS_THE_SERVICE} register import - < old/config/demo-register.csv
        {AS_THE_SERVICE} register import /srv/aids.csv
        {AS_THE_SERVICE} fault import /srv/faults.csv""",
        input=f"{PASSWORD}\n",
    )
    await until_it_serves(machine)
    await hear_the_fleet(machine, AS_THE_SERVICE)
    before = stored(machine, AS_THE_SERVICE)

    machine(manual.blocks("upgrade.md", "The steps", "sh")[0], folder="new")
    await until_it_serves(machine)
    is_recomputed, changed_verdicts = manual.blocks("upgrade.md", "From 0.2.0 to 0.3.0", "sh")[0].splitlines()
    await machine.until(f"{is_recomputed} | grep -qiw 'yes\\|true'")
    after = stored(machine)
    for view, rows in before.items():
        assert rows and in_order(after[view], rows[0]) == in_order(rows, rows[0]), view

    # The buoy was missing for ten days. 0.2.0 set its whole days against its nights, and called the target missed.
    [changed] = [
        row
        for row in json.loads(machine(f"{changed_verdicts} --format json"))
        if (row["number"], row["period"], row["period_start"]) == ("N", "year", "2025-01-01")
    ]
    assert (changed["old_verdict"], changed["new_verdict"]) == ("missed", "met")
    assert machine("find /var/lib/gbe ! -user gbe") == ""
    assert "Night-lit buoy" in machine(SIGN_IN)
    await hear_the_fleet(machine)

    # The backup that the steps made holds the same.
    elsewhere = "GBE_DATA_DIR=/srv/restored gbe"
    machine(f"{elsewhere} db restore /var/backups/gbe-before-upgrade.dump")
    assert machine.rows("select * from gbe.faults", elsewhere) == after["gbe.faults"]
