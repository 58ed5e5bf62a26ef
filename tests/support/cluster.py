"""A PostgreSQL server of a test's own, on a loopback port, to stop, freeze and replicate."""

import shutil
import signal
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from gbe.store.connection import DATABASE_ERRORS
from gbe.store.database import Database
from gbe.store.server_account import ServerAccount
from tests.support.processes import eventually, free_port


class Cluster:
    def __init__(self, log, programs=None):
        self.port = free_port()
        self.database = Database(f"postgresql://postgres@127.0.0.1:{self.port}/postgres")
        account = ServerAccount.for_this_user()
        self.account = replace(account, programs=programs or account.programs)
        # Not under the test's own folder, which the server's user may be unable to enter.
        self.folder, self._log, self._server = Path(tempfile.mkdtemp(prefix="gbe-test-")), log, None
        self.account.take_over(self.folder)

    def _spawn(self, program, *arguments):
        with self._log.open("ab") as log:
            return self.account.spawn(program, list(arguments), self.folder, log)

    async def create(self, copy_of=None):
        if copy_of:
            source = f"--dbname={copy_of.database.url}"
            making = self._spawn("pg_basebackup", source, "--write-recovery-conf", "--checkpoint=fast", "-N")
        else:
            making = self._spawn("initdb", "-U", "postgres", "--auth=trust", "-E", "UTF8", "--locale=C", "-N")
        await eventually(lambda: making.poll() is not None)
        assert making.returncode == 0, self._log.read_text()
        await self.start()
        return self

    async def start(self):
        self._server = self._spawn(
            "postgres", f"--port={self.port}", "--listen_addresses=127.0.0.1", "--unix_socket_directories="
        )

        async def answers():
            assert self._server.poll() is None, self._log.read_text()
            with suppress(*DATABASE_ERRORS):
                await (await self.database.connect()).close()
                return True

        await eventually(answers, 60)

    async def insist_on_tls(self, authority):
        """With a certificate for localhost. Only the superuser needs neither TLS nor a password."""
        certificate = authority.issue_cert("localhost")
        certificate.private_key_and_cert_chain_pem.write_to_path(own := self.folder / "server.pem")
        authority.cert_pem.write_to_path(self.folder / "clients.pem")
        own.chmod(0o600)
        shutil.chown(own, self.account.uid)
        (self.folder / "pg_hba.conf").write_text(
            "host all postgres 127.0.0.1/32 trust\n"
            "hostssl all certified 127.0.0.1/32 cert\n"
            "hostssl all all 127.0.0.1/32 scram-sha-256\n"
        )
        settings = {"ssl": "on", "ssl_cert_file": own, "ssl_key_file": own, "ssl_ca_file": "clients.pem"}
        await self.execute(*(f"alter system set {name} = '{value}'" for name, value in settings.items()))
        await self.execute("select pg_reload_conf()")
        await eventually(lambda: self.execute("select ssl from pg_stat_ssl where pid = pg_backend_pid()"))

    async def execute(self, *statements):
        async with self.database.connection() as connection:
            return [await connection.fetchval(statement) for statement in statements][-1]

    def signal_all(self, how):
        server = psutil.Process(self._server.pid)
        server.send_signal(how)
        for child in server.children():
            with suppress(psutil.NoSuchProcess):
                child.send_signal(how)

    def stop(self, crash=False):
        if self._server and self._server.poll() is None:
            self.signal_all(signal.SIGCONT)
            self._server.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
            self._server.wait(60)

    def remove(self):
        self.stop(crash=True)
        shutil.rmtree(self.folder)
