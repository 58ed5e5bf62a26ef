"""A device as the running daemon knows it: which aid had it when, and how old its messages can be."""

from gbe.store.fittings import Fitting, holders_at
from gbe.tracking.fleet import Account, Fleet

# A device may have kept messages this long before GBE first hears it. Older ones come from a wrong clock.
LONGEST_FIRST_BACKLOG_MS = 30 * 86_400_000
# A device is switched on before someone enters its serial, and its clock may be a little slow.
SHORTLY_BEFORE_MS = 10 * 60_000


class Device:
    def __init__(self, fleet: Fleet, serial: str) -> None:
        self._serial = serial.lower()
        self._accounts = fleet.accounts
        self._fittings = {
            aton_id: fleet.accounts[aton_id].aid.fittings
            for aton_id in fleet.ever_fitted.get(self._serial, ())
            if aton_id in fleet.accounts
        }

    def holders(self, moment: int) -> list[Account]:
        return [self._accounts[aton_id] for aton_id in holders_at(self._fittings, self._serial, moment)]

    def owners_of_message(self, sent: int, now: int) -> list[Account]:
        """The aids that had it then, or else those that got it shortly afterwards. Several are a conflict."""
        if holders := self.holders(sent):
            return holders
        soon = (each.began for each in self.fittings_by(now) if sent < each.began <= sent + SHORTLY_BEFORE_MS)
        return self.holders(min(soon, default=sent))

    def fittings_by(self, now: int) -> list[Fitting]:
        """Those that have begun."""
        everyones = (each for fittings in self._fittings.values() for each in fittings)
        return [each for each in everyones if each.serial == self._serial and each.began <= now]

    def oldest_message(self, now: int) -> int:
        """The earliest time that a live message of its can truly have.

        An older stamp would begin an aid's monitored time long before anything was heard of it.
        """
        known_since: list[int] = []
        for aton_id, fittings in self._fittings.items():
            state = self._accounts[aton_id].ledger.state
            first_heard = now if state.last_contact is None else state.first_contact
            known_since += (max(f.began, first_heard) for f in fittings if f.serial == self._serial)
        return min(known_since, default=0) - LONGEST_FIRST_BACKLOG_MS
