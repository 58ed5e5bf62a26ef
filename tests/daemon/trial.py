"""A fleet that keeps reporting through whatever is done to GBE, and the audit of what GBE made of it."""

import asyncio
import itertools
import random
from collections import Counter
from contextlib import suppress

from benchmarks.shifted_clock import ShiftedClock
from gbe.runtime.clock import to_ms
from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from protocol.session import decode_hello
from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve
from tests.support.processes import eventually

AIDS = [str(number) for number in range(1, 31)]
FIGURES = """
    select number, date, daydur, servicedur, lighterrdur, lightnkdur, heelerrdur, heelnkdur, outareadur,
           locnkdur, nocomdur, totalsess, stateoknum, nolocnum
    from gbe.day_sum where daydur > 0 order by 1, 2
"""
OUTAGES = "select number, kind, began, ended, counted_ms from gbe.outages order by 1, 2, 3"


async def register(database):
    await database.prepare()
    async with database.connection() as connection:
        for number in AIDS:
            # The shortest interval, so that reports go stale within a fault.
            await add_controlled_aid(connection, number, floating=True, ais="synthetic", interval_s=1)


class Trial:
    def __init__(self, gbe, new_database):
        self.gbe = gbe
        self.clock = ShiftedClock(gbe.folder / "clock")
        self.controllers_time = self.clock.time
        self.report_every_s = 1
        self.ports = []
        self.answers = Counter()
        self._new_database = new_database
        self._acknowledged = set()
        self._controllers = []
        self._sessions_open = 0

    async def serve(self, more="", **how):
        how = {"store": "flush_interval_s = 0.5", "launcher": self.clock.launcher} | how
        served = await serve(self.gbe, more, **how)
        self.ports.append(served.port)
        return served

    def begin_reporting(self):
        self._controllers = [asyncio.create_task(self._control(number)) for number in AIDS]

    async def end_reporting(self):
        controllers, self._controllers = self._controllers, []
        await asyncio.gather(*controllers)

    async def hears(self, word):
        wanted = self.answers[word] + 2 * len(AIDS)
        await eventually(lambda: self.answers[word] >= wanted, 60)

    async def between_sessions(self):
        """For stepping all clocks. A session that spans a step has a wrong clock, so its reports are moved."""
        await eventually(lambda: not self._sessions_open)

    async def _control(self, number):
        rng, held, last_second = random.Random(number), [], None
        for serial_number in itertools.count():
            await asyncio.sleep(rng.uniform(0.1, 0.6))
            if not self._controllers:
                return
            second = int(self.controllers_time()) // self.report_every_s * self.report_every_s
            if second != last_second:
                # The voltage numbers the report, so that each can be found again.
                facts = f"{rng.choice('1110F?')},{rng.choice(['IN', 'IN', 'OUT', 'NOFIX'])},{serial_number}"
                line = wire.sentence(f"PTFC,STATUS,{wire.stamp(second)},{facts},5,,{rng.choice('001')},")
                held.append((serial_number, line))
                last_second = second
            for port in self.ports if held else ():
                answer = []
                self._sessions_open += 1
                with suppress(OSError):
                    async with asyncio.timeout(6):
                        lines = (line for _, line in held)
                        answer = await wire.report(port, f"C{number}", *lines, clock=self.controllers_time())
                self._sessions_open -= 1
                self.answers[answer[0] if answer else "nothing"] += 1
                if answer[:1] == ["STORED"]:
                    self._acknowledged |= {(number, *entry) for entry in held}
                    held = []
                    break

    async def audit(self, database, served):
        """No acknowledged report is missing, none counts twice, and a clean replay gives the same figures."""
        await self.hears("STORED")
        await self.end_reporting()
        assert await served.process.stop() == 0
        async with database.connection() as connection:
            sessions = await connection.fetch(
                """select arrived, clock_offset_ms, completed, raw
                   from gbe_store.aton a, gbe_store.sessions_between(a.id, '-infinity', 'infinity') s
                   order by arrived, s.id"""
            )
            reports = await connection.fetch("select number, volts from gbe.reports")
            figures, outages = await connection.fetch(FIGURES), await connection.fetch(OUTAGES)
        assert "REFUSED" not in self.answers
        journal = {line.decode() for s in sessions if s["completed"] for line in s["raw"].split(b"\n")}
        assert {line for _, _, line in self._acknowledged} <= journal
        # When only GBE's clock moves, a report that is sent again is shifted to another time.
        if self.controllers_time == self.clock.time:
            copies = Counter(map(tuple, reports))
            assert {copies[number, volts] for number, volts, _ in self._acknowledged} == {1}

        first = min(s["arrived"] for s in sessions if s["completed"] and b",C1," in s["raw"])
        last_flush = to_ms(first) + sum(day["daydur"] for day in figures if day["number"] == "1")
        clean = await self._replayed(sessions, last_flush)
        async with clean.connection() as connection:
            assert list(map(dict, figures)) == list(map(dict, await connection.fetch(FIGURES)))
            assert list(map(dict, outages)) == list(map(dict, await connection.fetch(OUTAGES)))
        assert all(sum(day[c] for day in figures) for c in ("lighterrdur", "heelerrdur", "outareadur"))
        return figures

    async def _replayed(self, sessions, until):
        capture = self.gbe.folder / "journal.nmea"
        with capture.open("w") as file:
            for arrived, clock_offset_ms, completed, raw in sessions:
                lines = raw.decode().split("\n") + [wire.sentence("PTFC,END,")] * completed
                moments = [to_ms(arrived)] * len(lines)
                if completed:
                    moments[0] = decode_hello(lines[0].encode()).clock_ms + clock_offset_ms
                for moment, line in zip(moments, lines, strict=True):
                    print(f"\\{wire.sentence(f'c:{moment}')[1:]}\\{line}", file=file)
        clean = await self._new_database()
        await register(clean)
        async with clean.connection() as connection:
            await replay(connection, [capture], until)
        await recompute(clean)
        return clean
