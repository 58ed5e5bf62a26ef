import asyncio
import ctypes
import itertools

import pytest

from gbe.errors import UserError
from gbe.store.address import ServerAddress
from gbe.store.database import Database
from gbe.store.server_account import bundled_programs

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
    assert chosen.dsn == f"{SERVER}?sslmode=require&password=5%25"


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
