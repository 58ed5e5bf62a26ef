"""Putting recorded traffic into the journal. The figures then follow from it as from any other."""

import asyncio
import functools
import tempfile
from collections.abc import Callable, Iterable, Iterator
from datetime import tzinfo
from pathlib import Path

from gbe.accounting.calendar import FOREVER
from gbe.accounting.report import Session
from gbe.runtime.clock import now_ms
from gbe.sources.ais.log import USED, AisLog, TimedMessage
from gbe.sources.ais.log_scan import OTHER_TRAFFIC
from gbe.sources.ais.strangers import Strangers, adopt
from gbe.sources.ais.transponder import Copies, transponder_session
from gbe.sources.controllers.adapter import broken_session, completed_session
from gbe.sources.replay import formats
from gbe.sources.replay.capture_clock import with_believed_times
from gbe.sources.replay.directory import Directory
from gbe.sources.replay.payloads import Payloads
from gbe.sources.replay.recording import Recording, recordings
from gbe.sources.replay.spool import Spool
from gbe.sources.replay.summary import Summary
from gbe.sources.telemetry.mapping import Mapping
from gbe.store.connection import Connection, MillisecondConnection
from gbe.store.journal import last_session_id, store_replayed
from gbe.store.locks import REPLAY_LOCK, holding
from gbe.store.milliseconds import use_milliseconds
from gbe.store.repeats import without_repeats
from protocol.capture import read_capture

_BATCH = 4000
_SESSIONS_A_TURN = 20
_DAY_MS = 86_400_000
_LONGEST_EXTENSION_MS = 366 * _DAY_MS
_NO_AIS = "no AIS message and no usable time could be read in it"
_NO_TIME = "it has no usable time: no time stamps, GNSS times or base-station reports that agree"
_LIMITS = "select (journal_floor, exists (select from gbe_store.run)) from gbe_store.setting"


async def replay(
    connection: Connection,
    paths: Iterable[Path],
    until: int | None = None,
    discover: bool = False,
    on_progress: Callable[[Path, int], None] = lambda path, bytes_read: None,
    zone: tzinfo | None = None,
    source: Mapping | None = None,
) -> Summary:
    """Stores the recordings. `recompute` then brings the figures up to date.

    `zone` is that of stamps which name none, if it is not UTC. With a `source`, the files hold its payloads.
    """
    journal = await use_milliseconds(connection)
    # Two replays of one file at once would each find its sessions new.
    async with holding(connection, REPLAY_LOCK):
        floor, has_run = await journal.fetchval(_LIMITS)
        directory = await Directory.read(journal, source.name if source else None)
        replayer = _Replayer(journal, directory, floor or 0, until, has_run, source)
        with tempfile.TemporaryFile() as file:
            spool = Spool(file)
            for path in paths:
                found = recordings(path, functools.partial(on_progress, path))
                await replayer.read(path, found, spool if discover else None, zone)
            await replayer.strangers.save(journal)
            if discover:
                await replayer.discover(spool)
        await replayer.record_spans()
    return replayer.summary


class _Replayer:
    def __init__(
        self,
        connection: MillisecondConnection,
        directory: Directory,
        floor: int,
        until: int | None,
        has_run: bool,
        source: Mapping | None,
    ) -> None:
        self.summary = Summary()
        self.strangers = Strangers()
        self._connection = connection
        self._directory = directory
        self._floor = floor
        self._until = FOREVER if until is None else until
        # Once GBE has run, its figures end at the present.
        self._present = now_ms() if has_run else FOREVER
        self._copies = Copies()
        self._payloads = source and Payloads(source, directory, self.summary, self._in_range)
        self._partitioned_days: set[int] = set()

    async def read(
        self, path: Path, found: Iterable[Recording], spool: Spool | None, zone: tzinfo | None
    ) -> None:
        summary = self.summary
        spans_before, faults_before = len(summary.spans), len(summary.faults)
        for recording in found:
            if self._payloads:
                cause = await self._read_payloads(recording, self._payloads)
            elif recording.is_controller_capture:
                cause = await self._read_capture(recording)
            else:
                cause = await self._read_log(recording, spool, zone)
            if cause and recording.is_enclosure:
                summary.other_files.append(recording.name)
            elif recording.fault or cause:
                summary.faults.append(recording.fault or f"{recording.name} cannot be replayed: {cause}")
        if (len(summary.spans), len(summary.faults)) == (spans_before, faults_before):
            summary.faults.append(f"{path} cannot be replayed: the archive holds no recording")

    async def _read_payloads(self, recording: Recording, payloads: Payloads) -> str | None:
        """Stores the recording's sessions. Returns why it could not be used, or None."""
        spans_before = len(self.summary.spans)
        for batch in payloads.batches(recording.chunks()):
            new = [session for session in await without_repeats(self._connection, batch) if session]
            self.summary.already_stored += len(batch) - len(new)
            await self._store_batch(new, known_up_to_id=0)
        await payloads.unknown.save(self._connection)
        return None if len(self.summary.spans) > spans_before else "it has no report with a usable time"

    async def _read_capture(self, recording: Recording) -> str | None:
        """Stores the recording's sessions. Returns why it could not be used, or None."""
        spans_before = len(self.summary.spans)
        await self._store(self._controller_sessions(recording))
        if len(self.summary.spans) == spans_before:
            return "it has no session behind a TAG block with its arrival time"
        return None

    async def _read_log(self, recording: Recording, spool: Spool | None, zone: tzinfo | None) -> str | None:
        """Stores the recording's sessions. Returns why it could not be used, or None."""
        log = AisLog(recording.lines(), zone)
        await self._store(self._ais_sessions(self._without_copies(log), spool))
        unsaid = (USED,) if log.has_ais else (USED, OTHER_TRAFFIC)
        self.summary.skipped_lines.update({why: n for why, n in log.counts.items() if why not in unsaid})
        if not log.has_ais:
            kind = formats.likely_format(recording.head)
            return f"it is {kind}; {_NO_AIS}" if kind else _NO_AIS
        self.summary.spans += ((span.start_ms, span.end_ms) for span in log.spans)
        self.summary.clock_errors_ms |= log.clock_errors_ms
        return None if log.spans else _NO_TIME

    async def discover(self, spool: Spool) -> None:
        heard = self.strangers.by_mmsi
        plan = await adopt(self._connection, [mmsi for mmsi, stranger in heard.items() if stranger.confirmed])
        refusals = {
            int(outcome.number or 0): "; ".join(outcome.problems.values()) for outcome in plan.outcomes
        }
        self.summary.discovered = [str(o.number) for o in plan.outcomes if o.action == "add"]
        self._directory = await Directory.read(self._connection)
        for mmsi, stranger in sorted(heard.items()):
            if self._directory.holder(mmsi, stranger.last_heard) is None:
                unplaced = (
                    "it gave no position" if stranger.row()[3] is None else "its MMSI is another aid's now"
                )
                cause = (
                    unplaced
                    if stranger.confirmed
                    else "heard only once"
                    if stranger.messages < 2
                    else "not an MMSI"
                )
                self.summary.unplaced[mmsi] = refusals.get(mmsi) or cause
        self.strangers = Strangers()
        await self._store(self._ais_sessions(spool, spool=None))

    async def record_spans(self) -> None:
        latest = min(self._until, self._present)
        spans = sorted((max(began, self._floor), min(ended, latest)) for began, ended in self.summary.spans)
        spans = [(began, ended) for began, ended in spans if began <= ended]
        if spans and self._until != FOREVER:
            began, ended = max(spans, key=lambda span: span[1])
            if latest - max(ended, now_ms()) > _LONGEST_EXTENSION_MS:
                self.summary.faults.append(
                    "--until is over a year in the future, so figures end at the last line"
                )
            else:
                spans[spans.index((began, ended))] = (began, latest)
        await self._connection.executemany("select gbe_store.add_recording($1, $2)", spans)
        self.summary.spans = spans

    def _in_range(self, moment: int) -> bool:
        if moment > self._until:
            reason = "after --until"
        elif moment > self._present:
            reason = "in the future"
        elif moment < self._floor:
            reason = "older than the journal's retention"
        else:
            return True
        self.summary.skipped_sessions[reason] += 1
        return False

    def _controller_sessions(self, recording: Recording) -> Iterator[Session]:
        first, last = FOREVER, 0
        sessions = read_capture(recording.lines(), self.summary.skipped_lines)
        for captured in with_believed_times(sessions, self.summary.skipped_sessions):
            transcript, arrived = captured.transcript, captured.arrived_ms
            first, last = min(first, arrived), max(last, arrived)
            if not self._in_range(arrived):
                continue
            if (holder := self._directory.holder(transcript.hello.serial, arrived)) is None:
                self.summary.skipped_sessions["serial not in the register"] += 1
                self.summary.unknown_serials[transcript.hello.serial] += 1
            elif transcript.ended:
                yield completed_session(holder.aton_id, transcript, captured.hello_ms, arrived)
            else:
                yield broken_session(holder.aton_id, transcript, arrived)
        if last:
            self.summary.spans.append((first, last))

    def _without_copies(self, messages: Iterable[TimedMessage]) -> Iterator[TimedMessage]:
        for timed in messages:
            if not self._in_range(timed.time_ms):
                continue
            if self._copies.is_copy(timed.message, timed.time_ms):
                self.summary.skipped_sessions["copy of a message already heard"] += 1
            else:
                yield timed

    def _ais_sessions(self, messages: Iterable[TimedMessage], spool: Spool | None) -> Iterator[Session]:
        for timed in messages:
            holder = self._directory.holder(timed.message.mmsi, timed.time_ms)
            if holder is None:
                self.strangers.note(timed.message, timed.time_ms)
                if spool is None:
                    self.summary.skipped_sessions["MMSI not in the register"] += 1
                else:
                    spool.add(timed)
            elif holder.ais == "real":
                profile = self._directory.profile(holder.aton_id, timed.time_ms)
                yield transponder_session(
                    holder.aton_id, profile, timed.message, timed.sentences, timed.time_ms
                )
            else:
                self.summary.skipped_sessions["aid not marked as real AIS"] += 1

    async def _store(self, sessions: Iterable[Session]) -> None:
        # Identical sessions within one file are separate sessions. In different files they are the same one.
        known_up_to_id = await last_session_id(self._connection)
        batch: list[Session] = []
        weight = 0
        # The database stores one batch while the next is read.
        storing = asyncio.create_task(asyncio.sleep(0))
        try:
            for session in sessions:
                batch.append(session)
                if (weight := weight + 1 + len(session.reports)) >= _BATCH:
                    await storing
                    storing = asyncio.create_task(self._store_batch(batch, known_up_to_id))
                    batch, weight = [], 0
                elif len(batch) % _SESSIONS_A_TURN == 0:
                    await asyncio.sleep(0)
        finally:
            await storing
        if batch:
            await self._store_batch(batch, known_up_to_id)

    async def _store_batch(self, batch: list[Session], known_up_to_id: int) -> None:
        for day in {session.arrived // _DAY_MS for session in batch} - self._partitioned_days:
            await self._connection.execute("select gbe_store.add_journal_month($1)", day * _DAY_MS)
            self._partitioned_days.add(day)
        stored = await store_replayed(self._connection, batch, known_up_to_id)
        weather = sum(not session.is_contact for session in batch)
        self.summary.weather_messages += weather
        self.summary.stored += stored - weather
        self.summary.already_stored += len(batch) - stored
