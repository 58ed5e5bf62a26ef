import asyncio
import ctypes
import itertools
import subprocess
from urllib.parse import quote

import pytest

from gbe.errors import UserError
from gbe.store.address import ServerAddress
from gbe.store.database import Database
from gbe.store.server_account import bundled_programs
from tests.support.processes import free_port

SERVER = "postgresql://gbe:secret@db/gbe"


@pytest.mark.parametrize(
    "option",
    [
        "channel_binding=require",
        "channel_binding=requir",
        "gssencmode=require",
        "require_auth=scram-sha-256",
        "requirepeer=postgres",
        "sslcertmode=require",
        "sslcrldir=/etc/crl",
        "sslsni=0",
        "sslrootcert=system&sslmode=require",
        "sslrootcert=no-such.pem&sslmode=verify-full",
        "oauth_client_secret=secret",
        "hostaddr=127.0.0.1",
        "service=none",
        "connect_timeout=soon",
        "keepalives_count=1000",
    ],
)
def test_what_cannot_be_given_is_refused_by_name(option):
    with pytest.raises(UserError, match=f"cannot be used: {option.partition('=')[0]}") as refusal:
        ServerAddress.read(f"{SERVER}?{option}", {})
    assert "secret" not in str(refusal.value).replace("oauth_client_secret", "")


def test_the_environment_and_a_service_file_ask_too_but_the_address_goes_first(tmp_path):
    (tmp_path / "services").write_text(
        "[bound]\nchannel_binding=require\n[tls]\nsslmode=require\npassword=5%\n"
    )
    services = {"PGSERVICEFILE": str(tmp_path / "services")}
    with pytest.raises(UserError, match=r"gssencmode \(from PGGSSENCMODE\)"):
        ServerAddress.read(SERVER, {"PGGSSENCMODE": "require"})
    with pytest.raises(UserError, match="channel_binding"):
        ServerAddress.read(SERVER, services | {"PGSERVICE": "bound"})
    assert ServerAddress.read(f"{SERVER}?service=bound&channel_binding=prefer", services).dsn == SERVER
    assert ServerAddress.read(SERVER, {"PGREQUIRESSL": "1"}).dsn == f"{SERVER}?sslmode=require"
    chosen = ServerAddress.read(f"{SERVER}?service=tls", services | {"PGSSLMODE": "disable"})
    assert chosen.dsn == f"{SERVER}?sslmode=require"
    chosen = ServerAddress.read("postgresql://gbe@db/gbe?service=tls", services)
    assert chosen.dsn == "postgresql://gbe:5%25@db/gbe?sslmode=require"


@pytest.mark.parametrize(
    "url", ["postgresql://gbe:secret/1@db/gbe", "postgresql://db:secret", "host=db password=secret"]
)
def test_an_address_that_cannot_be_split_is_refused_without_showing_it(url):
    with pytest.raises(UserError, match="cannot be used") as refusal:
        ServerAddress.read(url, {})
    assert "secret" not in str(refusal.value)


def test_each_of_several_hosts_gets_an_address_however_they_are_listed():
    def each(url):
        return [dsn.removeprefix("postgresql://") for dsn in ServerAddress.read(url, {}).dsn_of_each_host()]

    assert each("postgres://a:1,[::1]/x") == ["a:1/x", "%3A%3A1:5432/x"]
    assert each("postgres:///x?host=a,/run/b&port=7") == ["a:7/x", "%2Frun%2Fb:7/x"]
    assert each("postgres://:7") == ["?port=7"]
    assert "target_session_attrs" not in Database("postgresql://gbe:a,b@db/gbe").connection_options()


async def test_an_address_reaches_the_login_and_the_database_that_psql_reaches(new_cluster):
    cluster, password = await new_cluster(), "a?b#c+d&e=f:g,[h]"
    await cluster.execute(f"create role \"a+b\" login password '{password}'", 'create database "c#d+"')
    rules = "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
    (cluster.folder / "pg_hba.conf").write_text(rules)
    cluster.stop()
    await cluster.start()
    server, escaped = f"127.0.0.1:{cluster.port}", quote(password, safe="+")
    query = "select concat_ws(' ', user, current_database(), current_setting('my.note', true))"
    for url, reached in {
        f"postgresql://a+b:{password}@{server}/c#d+": "a+b c#d+",
        f"postgres://a+b:{password}@127.0.0.1/postgres?port={cluster.port}": "a+b postgres",
        f"postgresql://a+b@{server}/postgres?password={escaped}&options=-c%20my.note%3D1+1": "a+b postgres 1+1",
        f"postgresql://x:y@/z?host=127.0.0.1&port={cluster.port}&user=a+b&password={escaped}&dbname=c#d+": "a+b c#d+",
        f"postgresql://a+b:{password}@127.0.0.1:{free_port()}?port={cluster.port}&dbname=postgres": "a+b postgres",
    }.items():
        psql = subprocess.run(
            [bundled_programs() / "psql", "-XAtwc", query, url], capture_output=True, text=True
        )
        async with Database(url).connection() as connection:
            assert await connection.fetchval(query) == psql.stdout.strip() == reached, psql.stderr


async def test_no_option_of_libpq_is_sent_to_the_server_as_if_it_were_a_setting(database):
    class Option(ctypes.Structure):
        _fields_ = (("keyword", ctypes.c_char_p), ("rest", ctypes.c_void_p * 6))

    newest = max(bundled_programs().parents[2].glob("*.libs/libpq-*"), key=lambda path: path.suffix)
    defaults = ctypes.CDLL(str(newest)).PQconndefaults
    defaults.restype = ctypes.POINTER(Option)
    keywords = [o.keyword.decode() for o in itertools.takewhile(lambda o: o.keyword, defaults())]
    assert "sslnegotiation" in keywords
    for keyword in keywords:
        try:
            async with Database(database.url.replace("?", f"?{keyword}=0&")).connection():
                pass
        except UserError as error:
            assert "unrecognized configuration parameter" not in str(error)


async def test_connect_timeout_limits_the_wait_for_a_server_that_says_nothing():
    held = []
    async with await asyncio.start_server(lambda _, writer: held.append(writer), "127.0.0.1", 0) as silent:
        url = f"postgresql://gbe@127.0.0.1:{silent.sockets[0].getsockname()[1]}/gbe?connect_timeout=1"
        with pytest.raises(UserError, match="no answer"):
            # Less than the wait without the option.
            async with asyncio.timeout(9), Database(url).connection():
                pass
        held[0].close()
