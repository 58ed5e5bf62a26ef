"""Turning the messages of an aid's own AIS transponder into sessions and reports."""

from collections import OrderedDict

from msgspec.structs import replace

from gbe.accounting.profile import Profile
from gbe.accounting.report import AIS_WEATHER, Report, Session
from gbe.store.journal import COPY_WINDOW_MS
from protocol.ais.messages import AidMessage, AidReport, GlaMonitoring
from protocol.ais.status_byte import Light, Racon, Status
from protocol.ais.weather import Weather

_FLASHER = {Light.ON: "1", Light.OFF: "0", Light.FAILED: "F"}
_RACON = {Racon.UNMONITORED: "unmonitored", Racon.WORKING: "working", Racon.ERROR: "error"}
_VERDICT = {True: "OUT", False: "IN", None: None}
_SECOND_UNAVAILABLE, _TYPED_IN = 60, 61
_REMEMBERED_MESSAGES = 20_000


class Copies:
    """Tells a new transmission from the same one heard again, by another receiver or on another channel."""

    def __init__(self) -> None:
        self._first_heard: OrderedDict[bytes, int] = OrderedDict()

    def is_copy(self, message: AidMessage, moment: int) -> bool:
        first = self._first_heard.get(message.payload)
        if first is not None and abs(moment - first) <= COPY_WINDOW_MS:
            return True
        self._first_heard[message.payload] = moment
        self._first_heard.move_to_end(message.payload)
        if len(self._first_heard) > _REMEMBERED_MESSAGES:
            self._first_heard.popitem(last=False)
        return False


def transponder_session(
    aton_id: int, profile: Profile, message: AidMessage, sentences: tuple[bytes, ...], arrived: int
) -> Session:
    if isinstance(message, Weather):
        # A weather station can outlive the lantern and the transponder's own reports, so this is no contact.
        report = Report(arrived, arrived, aton_id=aton_id, source=AIS_WEATHER, readings=message.readings)
        return Session(
            aton_id, arrived, False, reports=(report,) if message.readings else (), is_contact=False
        )
    if isinstance(message, AidReport):
        report = Report(arrived, arrived, aton_id=aton_id, source=21)
        report = _with_status(_with_position(report, message), message.status, profile)
    else:
        position = "OUT" if message.off_position else "IN"
        report = Report(arrived, arrived, aton_id=aton_id, source=6, volts=message.volts, position=position)
        if isinstance(message, GlaMonitoring):
            report = _with_status(report, message.status, profile)
        else:
            flashers = _all_flashers("1" if message.light_on else "0", profile)
            report = replace(report, flashers=flashers, flags="B" if message.battery_low else "")
    return Session(
        aton_id,
        arrived,
        completed=True,
        statuses=1,
        flashers=report.flashers,
        position=report.position,
        reports=(report,),
        raw=b"\n".join(sentences),
        essence=message.payload,
    )


def _all_flashers(state: str, profile: Profile) -> str:
    """The same state for every flasher, because a transponder reports only on the light as a whole."""
    return state * sum(map(len, profile.sectors))


def _with_status(report: Report, status: Status | None, profile: Profile) -> Report:
    if status is None:
        return report
    flashers = _all_flashers(_FLASHER[status.light], profile) if status.light in _FLASHER else None
    return replace(report, flashers=flashers, racon=_RACON.get(status.racon))


def _with_position(report: Report, message: AidReport) -> Report:
    # A typed-in or surveyed position would read "on station" for ever, wherever the buoy is.
    if message.second == _TYPED_IN:
        return report
    if message.at_zero and message.second < _SECOND_UNAVAILABLE and not message.surveyed:
        # It claims a fix at 0, 0. That is stored as it was said, and the ledger will doubt it.
        return replace(report, latitude=0.0, longitude=0.0, position=_VERDICT[message.off_position])
    if message.position is None or message.second > _TYPED_IN:
        return replace(report, position="OUT" if message.off_position else "NOFIX")
    verdict = _VERDICT[message.off_position]
    if message.surveyed:
        return replace(report, position=verdict)
    fix_time = None
    if message.second < _SECOND_UNAVAILABLE:
        # The message has only the second of its fix. Take the latest, allowing for a clock that is 5 s behind.
        fix_time = report.time + 5000 - (report.time + 5000 - message.second * 1000) % 60_000
    return replace(
        report,
        latitude=message.position.latitude,
        longitude=message.position.longitude,
        fix_time=fix_time,
        position=verdict,
    )
