"""Debian's PostgreSQL 15, with TLS, passwords, an owner who is no superuser, and a daemon with only its own role."""

import socket
from pathlib import Path

import pytest
import trustme

from gbe.errors import UserError
from gbe.store import backup
from gbe.store import blocking_readers as evict_blocking_readers
from gbe.store.connection import transport_of
from gbe.store.database import Database
from tests.support import needs, wire
from tests.support.daemon import serve
from tests.support.processes import eventually

PROGRAMS = Path("/usr/lib/postgresql/15/bin")
TLS_VERSION = "select version from pg_stat_ssl where pid = pg_backend_pid()"


@pytest.fixture
def authority(tmp_path):
    made = trustme.CA()
    made.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    return made


@pytest.fixture
async def cluster(new_cluster, authority):
    made = await new_cluster(PROGRAMS if (PROGRAMS / "initdb").exists() else needs.missing("postgresql-15"))
    await made.insist_on_tls(authority)
    await made.execute(
        "create role keeper login createrole password 'p@ss'", "create database gbe owner keeper"
    )
    return made


def address(cluster, query="", login="keeper:p%40ss", host="localhost"):
    return f"postgresql://{login}@{host}:{cluster.port}/gbe?{query}"


@pytest.mark.long
async def test_gbe_runs_and_backs_up_on_debians_postgresql_15(gbe, cluster, tmp_path, monkeypatch):
    def log_in(login):
        query = "sslrootcert=system&channel_binding=prefer&connect_timeout=20&keepalives_idle=30"
        gbe.environment["GBE_DATABASE_URL"] = address(cluster, query, login)

    gbe.environment["SSL_CERT_FILE"] = str(tmp_path / "ca.pem")
    log_in("keeper:wrong")
    assert "password authentication failed" in gbe.refusal("report")
    log_in("keeper:p%40ss")
    register = "number,latitude,longitude,light,serial,key\n006,59.5,24.5,always,C1,key of C1\n"
    gbe("register", "import", gbe.write("register.csv", register))
    await cluster.execute("create role daemon login password 'other' in role gbe_daemon")

    log_in("daemon:other")
    served = await serve(gbe)
    assert await wire.report(served.port, "C1", wire.status("F")) == ["STORED", "1"]
    log_in("keeper:p%40ss")
    gbe("db", "backup", "gbe.dump")
    owners = Database(address(cluster))
    with pytest.raises(UserError, match="gbe serve is running"):
        await backup.restore(owners, tmp_path / "gbe.dump", replace=True)
    assert await served.process.stop() == 0
    assert '"error"' not in served.process.output

    monkeypatch.setattr(evict_blocking_readers, "PATIENCE_S", 0.1)
    await cluster.execute("create role quality login password 'q' in role gbe_reader")
    reader = await Database(address(cluster, login="quality:q")).connect()
    await reader.execute("begin; select from gbe.reports")
    with pytest.raises(UserError, match=r"open transaction of quality .* grant pg_signal_backend"):
        await backup.restore(owners, tmp_path / "gbe.dump", replace=True)
    await cluster.execute("grant pg_signal_backend to keeper")
    gbe("db", "restore", "gbe.dump", "--replace")
    await eventually(reader.is_closed)
    log_in("daemon:other")
    assert [(row["number"], row["light"]) for row in gbe.rows("report")] == [("006", 0)]


async def test_an_address_gets_the_protection_it_asks_for_or_no_connection(
    cluster, authority, tmp_path, monkeypatch
):
    async def tls_version(*arguments, **parts):
        async with Database(address(cluster, *arguments, **parts)).connection() as connection:
            return await connection.fetchval(TLS_VERSION)

    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    monkeypatch.chdir(tmp_path)
    for query in (
        "",
        "ssl=true",
        "sslmode=require&channel_binding=prefer&gssencmode=disable&sslcompression=0&sslsni=1",
        "sslmode=verify-full&sslrootcert=ca.pem&application_name=x&options=-c%20work_mem%3D8MB",
        "sslmode=verify-full&sslrootcert=system&client_encoding=UTF8&load_balance_hosts=random&",
    ):
        assert await tls_version(query) == "TLSv1.3", query
    assert await tls_version("sslrootcert=system&ssl_max_protocol_version=TLSv1.2") == "TLSv1.2"
    await cluster.execute("create role certified login")
    own = authority.issue_cert("certified", common_name="certified")
    own.private_key_and_cert_chain_pem.write_to_path("own.pem")
    assert await tls_version("sslrootcert=system&sslcert=own.pem", login="certified") == "TLSv1.3"

    with pytest.raises(UserError, match="mismatch"):
        await tls_version("sslrootcert=system", host="127.0.0.1")
    monkeypatch.setenv("SSL_CERT_FILE", "other.pem")
    for query in ("sslrootcert=system", "sslmode=verify-ca&sslrootcert=other.pem"):
        with pytest.raises(UserError, match="certificate verify failed"):
            await backup.back_up(Database(address(cluster, query)), tmp_path / "gbe.dump")

    query = "keepalives_idle=31&keepalives_interval=7&keepalives_count=4&tcp_user_timeout=9000"
    async with Database(address(cluster, query)).connection() as connection:
        link = transport_of(connection).get_extra_info("socket")
        names = socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT, socket.TCP_USER_TIMEOUT
        assert [link.getsockopt(socket.IPPROTO_TCP, name) for name in names] == [31, 7, 4, 9000]
        assert link.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
