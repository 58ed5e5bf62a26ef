"""The sessions in a telemetry source's recorded payloads, each at its own time."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from gbe.accounting.report import Session
from gbe.sources.ais.log_scan import WILD_TIME
from gbe.sources.replay.directory import Directory
from gbe.sources.replay.summary import Summary
from gbe.sources.telemetry.adapter import telemetry_session, trusted_time
from gbe.sources.telemetry.mapping import Ignored, MappedMessage, Mapping
from gbe.sources.telemetry.payload import Message, Unreadable
from gbe.sources.telemetry.recorded import recorded_messages
from gbe.sources.telemetry.unknown_devices import UnknownDevices
from gbe.store.repeats import Lookup

_AT_ONCE = 2000
_GAP_MS = 30 * 86_400_000
_YEAR_MS = 365 * 86_400_000
_STRAY_RUN = 2
# A clock that was reset, or that rolled over, is before 2010.
_EARLIEST_MS = 1_262_304_000_000


def _believed(times: list[int]) -> set[int]:
    """All but those a year from most others, and one or two that stand a month apart."""
    runs: list[list[int]] = []
    for time in sorted({time for time in times if time >= _EARLIEST_MS}):
        if not runs or time - runs[-1][-1] > _GAP_MS:
            runs.append([])
        runs[-1].append(time)
    main = max(runs, key=len, default=[])

    def is_wild(run: list[int]) -> bool:
        far = max(run[0] - main[-1], main[0] - run[-1]) > _YEAR_MS
        return len(main) >= 2 * len(run) and (far or len(run) <= _STRAY_RUN)

    return {time for run in runs if not is_wild(run) for time in run}


class Payloads:
    def __init__(
        self, mapping: Mapping, directory: Directory, summary: Summary, in_range: Callable[[int], bool]
    ) -> None:
        self.unknown = UnknownDevices()
        self._mapping = mapping
        self._directory = directory
        self._summary = summary
        self._in_range = in_range
        # For each field, how the first payload that failed on it did.
        self._complaints: dict[str, str] = {}

    def batches(self, chunks: Iterable[bytes]) -> Iterator[list[tuple[Session, Lookup]]]:
        """Of one recording, whose span is then added to the summary."""
        timed = self._timed(recorded_messages(chunks), self._summary.skipped_sessions)
        before: list[int] = []
        ends: list[int] = []
        while some := list(islice(timed, _AT_ONCE)):
            times = [time for time, _, _ in some]
            believed, before = _believed(before + times), times
            kept = [entry for entry in some if entry[0] in believed]
            if len(kept) < len(some):
                self._summary.skipped_sessions[WILD_TIME] += len(some) - len(kept)
            if kept:
                ends += [time for time, _, _ in kept]
                ends = [min(ends), max(ends)]
            yield [found for entry in kept if self._in_range(entry[0]) and (found := self._session(*entry))]
        if ends:
            self._summary.spans.append((ends[0], ends[1]))

    def _timed(
        self, messages: Iterable[Message], skipped: Counter[str]
    ) -> Iterator[tuple[int, MappedMessage, Message]]:
        for number, message in enumerate(messages, 1):
            try:
                reading = self._mapping.read(message)
            except Ignored:
                skipped["another event"] += 1
            except Unreadable as error:
                skipped[
                    self._complaints.setdefault(error.field, f"unreadable, as payload {number}: {error}")
                ] += 1
            else:
                if (time := trusted_time(self._mapping, reading, None)) is None:
                    skipped["no time of its own"] += 1
                else:
                    yield time, reading, message

    def _session(self, time: int, reading: MappedMessage, message: Message) -> tuple[Session, Lookup] | None:
        serial = f"{self._mapping.name}:{reading.device}"
        aton_ids = self._directory.device_holders(serial, time)
        if len(aton_ids) == 1:
            profile = self._directory.profile(aton_ids[0], time)
            return telemetry_session(aton_ids[0], profile, self._mapping, reading, message, time)
        self.unknown.note(self._mapping.name, reading, time)
        if aton_ids:
            self._summary.skipped_sessions[f"several aids had the serial {serial.lower()}"] += 1
        else:
            self._summary.skipped_sessions["serial not in the register"] += 1
            self._summary.unknown_serials[serial] += 1
        return None
