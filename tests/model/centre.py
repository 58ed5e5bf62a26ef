"""A whole monitoring centre in one process: a real database, a stepped daemon and a clock of our own.

Its methods are not async, since Hypothesis's rules cannot be. Times are Unix milliseconds.
"""

import asyncio
import itertools
import json

from gbe.store.database import Database
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.recomputing import recompute
from tests.model.clock import ZONE, as_text, python_clock_at, replace_the_clock, set_database_clock
from tests.model.daemon import EVERYTHING_TO_THE_DUTY_OFFICER, SteppedDaemon
from tests.model.messages import STATION, controller_session

_TEMPLATE = "with_a_test_clock"
_FAULT_TIMES = ("began", "ended", "last_seen_working")
_serial = itertools.count()


async def _administer(server, statement):
    async with Database(server.url()).connection() as connection:
        return await connection.fetchval(statement)


async def _new_database(server, name):
    if not await _administer(server, f"select true from pg_database where datname = '{_TEMPLATE}'"):
        await _administer(server, f"create database {_TEMPLATE} template template0")
        await replace_the_clock(template := Database(server.url(_TEMPLATE)))
        await template.prepare(ZONE.key)
    await _administer(server, f"create database {name} template {_TEMPLATE} strategy file_copy")
    return Database(server.url(name))


class Centre:
    def __init__(self, server, now):
        self._server, self._name = server, f"centre_{next(_serial)}"
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self.now, self.daemon = now, None
        self.database = self.run(_new_database(server, self._name))
        self.db = self.run(use_milliseconds(self.run(self.database.connect())))
        self.run(set_database_clock(self.db, now))

    def close(self):
        if self.daemon:
            self.kill_daemon()
        self.db.terminate()
        self.run(_administer(self._server, f"drop database {self._name} with (force)"))
        self._runner.close()

    def run(self, coroutine):
        with python_clock_at(lambda: self.now):
            return self._runner.run(coroutine)

    def rows(self, query, *arguments):
        return [tuple(row) for row in self.run(self.db.fetch(query, *arguments))]

    def value(self, query, *arguments):
        return self.run(self.db.fetchval(query, *arguments))

    def ask(self, function, *arguments, **options):
        """Calls one of GBE's functions that take a connection, on one whose times are datetimes."""

        async def ask():
            async with self.database.connection() as connection:
                return await function(connection, *arguments, **options)

        return self.run(ask())

    # Time and the daemon

    def wait(self, duration):
        """A daemon that is running listens throughout, but does its work only in `settle`."""
        self.now += duration
        self.run(set_database_clock(self.db, self.now))
        if self.daemon:
            self.run(self.daemon.beat())

    def wait_until(self, moment):
        assert moment >= self.now
        self.wait(moment - self.now)

    def start_daemon(self, rules=EVERYTHING_TO_THE_DUTY_OFFICER):
        daemon = SteppedDaemon(rules)
        self.run(daemon.start(self.database))
        self.daemon = daemon
        self.settle()

    def stop_daemon(self):
        self.run(self.daemon.stop())
        self.daemon = None

    def kill_daemon(self):
        self.run(self.daemon.kill())
        self.daemon = None

    def settle(self):
        """Lets the daemon catch up and notify. Without one, recomputes as any command does."""
        self.run(self.daemon.catch_up() if self.daemon else recompute(self.database))

    def flush(self):
        """Brings every aid's stored figures up to now. It needs the daemon."""
        self.settle()
        self.run(self.daemon.flush())

    def drop_old_journal(self, keep_days):
        self.settle()
        self.run(self.daemon.keep_house(keep_days))

    # What aids say

    def hear(self, number, message=controller_session, **what):
        """Stores a session that arrives now, and returns it. `message` is one of tests/model/messages.py."""
        [aid] = [each.aid for each in self.daemon.fleet.accounts.values() if each.aid.number == number]
        session = message(aid, self.now, **what)
        self.run(self.daemon.store(session))
        return session

    # What people enter

    def add_aid(self, number, latitude=STATION[0], longitude=STATION[1], **columns):
        self.value("select gbe.add_aid($1, $2, $3, $4)", number, latitude, longitude, json.dumps(columns))

    def change_aid_now(self, number, columns):
        self.value("select gbe.change_aid($1, $2)", number, json.dumps(columns))

    def change_aid(self, number, at, columns):
        """Returns the id of the entry."""
        self.value("select gbe.enter_aid_at($1, $2, $3)", number, json.dumps(columns), at)
        return self.entry_at(number, at)

    def entry_at(self, number, at):
        query = (
            "select id from gbe_store.aton_entry where (aton_id, valid_from) = (gbe_store.aton_id($1), $2)"
        )
        return self.value(query, number, at)

    def add_out_of_service(self, number, kind, began, ended):
        return self.value(
            "select gbe.add_out_of_service($1, $2, $3, $4, 'works')", number, kind, began, ended
        )

    def add_fault(self, number, kind, began=None, ended=None, last_seen_working=None):
        query = "select gbe.add_fault($1, $2, 'seen', $3, $4, last_seen_working => $5)"
        return self.value(query, number, kind, began, ended, last_seen_working)

    def change_fault(self, fault_id, **columns):
        columns |= {name: as_text(columns[name]) for name in _FAULT_TIMES if name in columns}
        self.value("select gbe.change_fault($1, $2, 'put right')", fault_id, json.dumps(columns))

    def withdraw_fault(self, fault_id):
        self.value("select gbe.withdraw_fault($1, 'a mistake')", fault_id)

    def acknowledge(self, alarm_id, comment=None):
        self.value("select gbe.acknowledge_alarm($1, $2)", alarm_id, comment)

    # What people see

    def state(self, number):
        return self.value("select state from gbe.aton_status where number = $1", number)

    def alarms(self, kind=None):
        """Those that are not withdrawn, oldest first."""
        query = (
            "select * from gbe.alarms where not withdrawn and kind = coalesce($1, kind) order by began, id"
        )
        return [dict(row) for row in self.run(self.db.fetch(query, kind))]

    def outages(self, kind):
        return self.rows("select began, ended from gbe.outages where kind = $1 order by began", kind)

    def told(self, kind):
        """For each notification, who was told, on what occasion, and whether it said that the trouble lasts."""
        return self.rows(
            """select n.destination, n.occasion, n.active
               from gbe.notifications n join gbe.alarms a on a.id = n.alarm_id where a.kind = $1 order by n.id""",
            kind,
        )
