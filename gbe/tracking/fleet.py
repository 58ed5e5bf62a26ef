"""Every aid's account, in memory."""

from collections.abc import Iterable
from copy import copy

from gbe.accounting.calendar import FOREVER
from gbe.accounting.facts import Facts
from gbe.accounting.functions import LIGHT
from gbe.accounting.ledger import Ledger
from gbe.accounting.report import Session
from gbe.accounting.troubles import measured_kinds
from gbe.store.aids import Aid


class Account:
    __slots__ = (
        "aid",
        "due",
        "is_stored",
        "last_session_id",
        "ledger",
        "links",
        "missed",
        "rebuilt",
        "saved_as",
        "saved_to",
        "stamped_to",
        "unstored",
        "watched",
    )

    def __init__(self, aid: Aid, ledger: Ledger, last_session_id: int) -> None:
        self.aid = aid
        self.ledger = ledger
        self.last_session_id = last_session_id
        # What is stored from this moment on is only a projection, and the next save replaces it.
        self.saved_to = -FOREVER if ledger.state.cursor is None else ledger.state.cursor
        self.saved_as: object = None
        # When its condition next changes by itself.
        self.due = FOREVER
        self.watched = ledger.state.last_contact is not None and not aid.profile.retired
        self.is_stored = False
        # Whether the next save must also remove stored days that the ledger no longer has.
        self.rebuilt = False
        # When each feed or broker last carried it.
        self.links: dict[str, int] | None = None
        # While it is being recomputed, the sessions that come meanwhile.
        self.missed: list[tuple[int, Session]] | None = None
        # What it has said while the database could not store it. Ships must still be told.
        self.unstored: Facts | None = None
        # No telemetry message of its in the journal has a later time of its own. None until one comes.
        self.stamped_to: int | None = None

    @property
    def facts(self) -> Facts:
        """The newest that is known of the aid."""
        return self.unstored or self.ledger.state.facts

    @property
    def unsaved_since(self) -> int:
        """The first moment of which the ledger holds figures that are not stored."""
        return self.saved_to if self.ledger.before_telemetry is None else -FOREVER

    def note_link(self, link: str, moment: int) -> None:
        if self.links is None:
            self.links = {}
        self.links[link] = moment

    def carriers(self) -> list[str]:
        """The links that were carrying it when it was last heard."""
        if not self.links:
            return []
        since = max(self.ledger.state.last_contact or 0, *self.links.values()) - self.aid.profile.timeout_ms
        return [link for link, moment in self.links.items() if moment > since]

    def take_stored(self, session_id: int, session: Session) -> None:
        if session_id <= self.last_session_id:
            return
        self.last_session_id = session_id
        self.ledger.take_session(session)
        if self.missed is not None:
            self.missed.append((session_id, session))
        if self.unstored is not None:
            self.keep_newer(self.unstored, session.arrived)

    def take_unstored(self, session: Session) -> None:
        facts = copy(self.facts)
        for report in session.reports:
            if facts.time is None or report.time >= facts.time:
                regime = self.ledger.regime_at(report.time)
                facts.take(report, regime.profile, regime.in_service_hours)
        self.unstored = facts

    def keep_newer(self, unstored: Facts, now: int) -> None:
        newer = (self.ledger.state.facts.time or 0) < (unstored.time or 0) <= now
        self.unstored = unstored if newer else None

    def light_is_unmended(self, now: int) -> bool:
        """Whether the aid's own reports have begun an outage of its light, and it has not been seen lit since."""
        if self.facts.light == "lit" or self.facts.light is None:
            return False
        ongoing = self.ledger.project(now).state.ongoing
        return any(episode.kind == LIGHT.alarm and not episode.reported for episode in ongoing)

    def summary(self, now: int) -> object:
        """A value that is equal for two moments unless something has happened that users should see at once."""
        state, profile = self.ledger.state, self.ledger.regime_at(now).profile
        condition, doubt = self.ledger.condition_at(now), state.facts.doubt
        kinds = frozenset(measured_kinds(state, condition, profile))
        return hash((condition, state.facts.flags, kinds, doubt and doubt.track_began))

    def is_late(self, now: int) -> bool:
        return self.ledger.state.late_since is not None and self.ledger.state.late_since <= now


class Fleet:
    def __init__(self, telemetry_sources: Iterable[str] = ()) -> None:
        self._device_prefixes = tuple(f"{source.lower()}:" for source in telemetry_sources)
        self.accounts: dict[int, Account] = {}
        self.by_serial: dict[str, Account] = {}
        # Serials of the form SOURCE:DEVICE are only here, in lower case, which can make two aids' serials one.
        self.by_device: dict[str, tuple[Account, ...]] = {}
        # For each such serial, the aids that have had it at any time. Each aid's `fittings` say when.
        self.ever_fitted: dict[str, set[int]] = {}
        self.by_mmsi: dict[int, Account] = {}
        self.virtual: dict[int, Account] = {}
        # The accounts reflect every live session up to this one.
        self.last_session_id = 0

    def add(self, accounts: Iterable[Account], now: int) -> None:
        for account in accounts:
            if previous := self.accounts.get(account.aid.id):
                self._unlist(previous)
                account.links = previous.links or account.links
                if previous.unstored is not None:
                    account.keep_newer(previous.unstored, now)
            self._list(account)

    def update(self, account: Account, aid: Aid) -> None:
        self._unlist(account)
        account.aid = aid
        self._list(account)

    def remove(self, aton_id: int) -> None:
        self._unlist(self.accounts.pop(aton_id))

    def _device(self, aid: Aid) -> str | None:
        serial = (aid.serial or "").lower()
        return serial if serial.startswith(self._device_prefixes) else None

    def _list(self, account: Account) -> None:
        aid = account.aid
        self.accounts[aid.id] = account
        for fitting in aid.fittings:
            self.ever_fitted.setdefault(fitting.serial, set()).add(aid.id)
        if aid.profile.retired:
            return
        if device := self._device(aid):
            self.by_device[device] = (*self.by_device.get(device, ()), account)
        elif aid.serial is not None:
            self.by_serial[aid.serial] = account
        if aid.mmsi is not None:
            self.by_mmsi[aid.mmsi] = account
        if aid.ais == "virtual":
            self.virtual[aid.id] = account

    def _unlist(self, account: Account) -> None:
        aid = account.aid
        # Another aid may have taken the serial or the MMSI over already.
        if aid.serial is not None and self.by_serial.get(aid.serial) is account:
            del self.by_serial[aid.serial]
        if (device := self._device(aid)) and (
            others := tuple(other for other in self.by_device.pop(device, ()) if other is not account)
        ):
            self.by_device[device] = others
        if aid.mmsi is not None and self.by_mmsi.get(aid.mmsi) is account:
            del self.by_mmsi[aid.mmsi]
        self.virtual.pop(aid.id, None)
