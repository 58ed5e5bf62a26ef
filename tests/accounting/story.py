"""One aid's ledger, told what happens minute by minute."""

from datetime import UTC, datetime

from gbe.accounting.calendar import Calendar, Coverage
from gbe.accounting.history import History
from gbe.accounting.ledger import Ledger, Timebase, decode_state, encode_state
from gbe.accounting.profile import Profile, parse_sectors, timeout_ms
from gbe.accounting.report import Report, Session

# The sun is 40° up at the station, and sets eleven hours later.
START = int(datetime(2026, 5, 4, 8, tzinfo=UTC).timestamp()) * 1000
LATITUDE, LONGITUDE = 59.6, 24.9
METRES_PER_DEGREE = 111_405


def at(minute):
    return START + round(minute * 60_000)


class Story:
    def __init__(
        self, floating=True, light="always", flashers="1", recordings=None, optional=False, **history
    ):
        sectors = parse_sectors(flashers)
        profile = Profile(
            0, LATITUDE, LONGITUDE, floating, light, sectors, False, timeout_ms(180), 50, optional
        )
        coverage = Coverage([(at(a), at(b)) for a, b in recordings or ()], None if recordings else START)
        self.ledger = Ledger(History((profile,), **history), Timebase(Calendar(UTC), coverage))

    def says(self, minutes, position=None, north_m=None, flashers="1", source=0, taken=None, **more):
        """A session at each of the minutes. `north_m` may be a function of the minute."""
        for minute in [minutes] if isinstance(minutes, int | float) else minutes:
            if north_m is not None:
                metres = north_m(minute) if callable(north_m) else north_m
                more |= {"latitude": LATITUDE + metres / METRES_PER_DEGREE, "longitude": LONGITUDE}
            time = at(minute if taken is None else taken)
            report = Report(time, at(minute), source=source, flashers=flashers, position=position, **more)
            self.ledger.take_session(Session(0, at(minute), True, 1, reports=(report,)))
            # As after a restart, so that no rule can rest on what is not stored.
            self.ledger.state = decode_state(encode_state(self.ledger.state))
        return self

    def episodes(self, until, *kinds):
        """As (kind, first minute, last minute or None)."""
        found = sorted(
            self.ledger.project(at(until)).episodes, key=lambda episode: (episode.began, episode.kind)
        )
        return [
            (e.kind, (e.began - START) / 60_000, e.ended and (e.ended - START) / 60_000)
            for e in found
            if not kinds or e.kind in kinds
        ]

    def details(self, until):
        return {episode.kind: episode.detail for episode in self.ledger.project(at(until)).episodes}

    def minutes(self, until, *fields):
        days = self.ledger.project(at(until)).days
        return [sum(getattr(day, f"{field}_ms") for day in days) / 60_000 for field in fields]
