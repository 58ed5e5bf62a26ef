"""Debian's PostgreSQL 15, with passwords, an owner who is no superuser, and a daemon with only its own role."""

from pathlib import Path

from tests.support import needs, wire
from tests.support.daemon import serve

PROGRAMS = Path("/usr/lib/postgresql/15/bin")


async def test_gbe_runs_and_backs_up_on_debians_postgresql_15(gbe, new_cluster):
    cluster = await new_cluster(
        PROGRAMS if (PROGRAMS / "initdb").exists() else needs.missing("postgresql-15")
    )
    (cluster.folder / "pg_hba.conf").write_text(
        "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
    )
    await cluster.execute(
        "create role keeper login createrole password 'p@ss'",
        "create database gbe owner keeper",
        "select pg_reload_conf()",
    )

    def log_in(login):
        gbe.environment["GBE_DATABASE_URL"] = f"postgresql://{login}@127.0.0.1:{cluster.port}/gbe"

    log_in("keeper:wrong")
    assert "password authentication failed" in gbe.refusal("report")
    log_in("keeper:p%40ss")
    register = "number,latitude,longitude,light,serial,key\n006,59.5,24.5,always,C1,key of C1\n"
    gbe("register", "import", gbe.write("register.csv", register))
    gbe("sql", "create role daemon login password 'other' in role gbe_daemon")

    log_in("daemon:other")
    served = await serve(gbe)
    assert await wire.report(served.port, "C1", wire.status("F")) == ["STORED", "1"]
    assert await served.process.stop() == 0
    assert '"error"' not in served.process.output

    log_in("keeper:p%40ss")
    gbe("db", "backup", "gbe.dump")
    gbe("db", "restore", "gbe.dump", "--replace")
    log_in("daemon:other")
    assert [(row["number"], row["light"]) for row in gbe.rows("report")] == [("006", 0)]
    assert gbe.rows("sql", "show server_version")[0]["server_version"].startswith("15.")
