"""One alarm for a link, or for many aids that fall silent or lose their fix together, in place of one for each aid."""

import asyncio
import time
from collections.abc import Iterable

from gbe.accounting.gnss_trouble import REPORTS_IN_A_ROW, AidWithoutFix, troubled_groups
from gbe.health.vitals import ROUTER, Vitals
from gbe.runtime.clock import now_ms
from gbe.store.connection import MillisecondConnection
from gbe.store.journal import Rows
from gbe.tracking.fleet import Account, Fleet

MANY_AIDS = 5
_TICK_S = 0.5
# Reports keep to their interval only this well.
_JITTER_MS = 30_000
_OVERDUE_INTERVALS = 1.25
# By then every link that a new daemon still has has spoken up.
_STARTING_S = 30
# Sessions are served between slices of so many accounts.
_SLICE = 2000


def cut_off_by(accounts: Iterable[Account], links: set[str]) -> dict[str, list[int]]:
    """For each of the links, the aids that it was carrying and that no sound link was."""
    aids: dict[str, list[int]] = {link: [] for link in links}
    for account in accounts:
        if account.links and account.watched and links.issuperset(carriers := account.carriers()):
            for link in carriers:
                aids[link].append(account.aid.id)
    return aids


def silent_with(accounts: Iterable[Account], first: Account, now: int) -> list[Account]:
    """The aids that are overdue, and may have been cut off at the same moment as `first`.

    Their timeouts run out one after another, so waiting for those would tell of each alone.
    """
    earliest = first.ledger.state.last_contact or 0
    latest = earliest + first.aid.profile.interval_ms + _JITTER_MS
    together = []
    for account in accounts:
        if account.watched and (heard := account.ledger.state.last_contact or 0) <= latest:
            interval_ms = account.aid.profile.interval_ms
            if (
                earliest <= heard + interval_ms + _JITTER_MS
                and now > heard + interval_ms * _OVERDUE_INTERVALS
            ):
                together.append(account)
    return together


async def aids_without_fix(accounts: list[Account]) -> list[AidWithoutFix]:
    """Those last heard live, for what a recording ended with is no news."""
    found = []
    for first in range(0, len(accounts), _SLICE):
        if first:
            await asyncio.sleep(0)
        for account in [one for one in accounts[first : first + _SLICE] if one.ledger.state.lost_fix]:
            state, profile = account.ledger.state, account.aid.profile
            is_live = account.watched and state.last_live_contact == state.last_contact
            if is_live and (lost := state.lost_fix) and lost.reports >= REPORTS_IN_A_ROW:
                place = profile.latitude, profile.longitude
                found.append(AidWithoutFix(account.aid.id, *place, lost.since, profile.interval_ms))
    return found


class LinkAlarms:
    def __init__(self, fleet: Fleet, vitals: Vitals) -> None:
        self._fleet = fleet
        self._vitals = vitals
        self._cut_off: dict[str, list[int]] = {}
        self._cut_off_for: set[tuple[str, int]] = set()
        self._without_fix: list[AidWithoutFix] = []
        self._gnss_rows: Rows = []

    async def keep(self, connection: MillisecondConnection, turn: asyncio.Lock, term: int) -> None:
        held: dict[int, int | None] = {}
        started_s = time.monotonic()
        while True:
            gnss_troubles = await self._gnss_troubles()
            now, links = now_ms(), self._vitals.links
            silent_ids = {aton_id for aton_id in held.values() if aton_id is not None}
            troubles = self._troubles(silent_ids, now) + gnss_troubles
            # Not knowing how a link is doing must not end its alarm.
            knows_all = time.monotonic() - started_s > _STARTING_S and links.get(ROUTER, True)
            ailing = {trouble.link for trouble in self._vitals.link_troubles() if not trouble.is_due}
            sound = (
                None if knows_all and not ailing else [n for n, up in links.items() if up and n not in ailing]
            )
            async with turn:
                query = "select * from gbe_store.save_link_alarms($1, $2, $3, $4, $5)"
                rows = await connection.fetch(query, term, now, troubles, sound, list(held))
            held = {row["alarm_id"]: row["aton_id"] for row in rows}
            await asyncio.sleep(_TICK_S + len(self._fleet.accounts) / 50_000)

    async def _gnss_troubles(self) -> Rows:
        """As gbe_store.link_trouble."""
        without_fix = await aids_without_fix(list(self._fleet.accounts.values()))
        if without_fix != self._without_fix:
            # With tens of thousands of aids this takes too long to keep sessions waiting.
            groups = await asyncio.to_thread(troubled_groups, without_fix)
            self._without_fix = without_fix
            self._gnss_rows = [
                ("gnss_trouble", None, min(aid.since for aid in group), None, [aid.aton_id for aid in group])
                for group in groups
            ]
        return self._gnss_rows

    def _troubles(self, silent_ids: set[int], now: int) -> Rows:
        """As gbe_store.link_trouble."""
        accounts, troubles = self._fleet.accounts, self._vitals.link_troubles()
        if (beginnings := {(t.link, t.since) for t in troubles}) != self._cut_off_for or silent_ids:
            self._cut_off = cut_off_by(accounts.values(), {t.link for t in troubles}) if troubles else {}
            self._cut_off_for = beginnings
        rows: Rows = [
            (t.kind, t.link, t.since, t.detail, self._cut_off[t.link])
            for t in troubles
            if t.is_due or not silent_ids.isdisjoint(self._cut_off[t.link])
        ]
        if not silent_ids:
            return rows
        explained = set[int]().union(*self._cut_off.values())
        unexplained = (accounts[aton_id] for aton_id in silent_ids - explained if aton_id in accounts)
        if silent := [account for account in unexplained if account.ledger.state.contact_until <= now]:
            first = min(silent, key=lambda account: account.ledger.state.contact_until)
            together = [a for a in silent_with(accounts.values(), first, now) if a.aid.id not in explained]
            if len(together) >= MANY_AIDS:
                began = first.ledger.state.contact_until
                rows.append(("mass_silence", None, began, None, [account.aid.id for account in together]))
        return rows
