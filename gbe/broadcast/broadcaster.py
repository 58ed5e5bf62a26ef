"""Deciding when each synthetic or virtual aid goes on the air."""

import asyncio
import itertools
import secrets
import time
from collections import OrderedDict
from collections.abc import Callable

from gbe.accounting.facts import Facts
from gbe.accounting.report import Session
from gbe.accounting.reported import Fault
from gbe.broadcast.composing import compose
from gbe.broadcast.router_link import Answer, RouterLink
from gbe.broadcast.tally import AisCounter
from gbe.broadcast.weather import LatestWeather
from gbe.health.vitals import Vitals
from gbe.runtime.clock import now_ms
from gbe.settings.base import Address
from gbe.settings.daemon import RouterLinkSettings
from gbe.tracking.fleet import Account, Fleet

_TICK_S = 0.2
_REPEATS_AT_ONCE = 100
# A report that comes on time should not find that a repeat went just before it.
_GRACE = 1.01


def _open_faults(account: Account, now: int) -> tuple[Fault, ...]:
    return tuple(fault for fault in account.aid.history.faults if fault.began <= now < fault.ended)


class Broadcaster:
    def __init__(
        self,
        address: Address,
        settings: RouterLinkSettings,
        fleet: Fleet,
        tally: AisCounter,
        vitals: Vitals,
        may_speak: Callable[[], bool],
    ) -> None:
        self.link = RouterLink(address, settings, vitals, self._answered)
        self._repeat_s = settings.repeat_interval_s
        self._fleet = fleet
        self._tally = tally
        self._vitals = vitals
        self._may_speak = may_speak
        # Random, so that ids stay unique across restarts, standbys and restored backups alike.
        self._ids = (
            f"{prefix}-{count:x}" for prefix in [secrets.token_hex(8)] for count in itertools.count(1)
        )
        # When each aid on the air was last composed for, oldest first.
        self._composed_s: OrderedDict[int, float] = OrderedDict()
        self._warned_by_the_log: set[int] = set()
        self._weather = LatestWeather()

    def heard(self, account: Account, session: Session) -> None:
        self._weather.take(account.aid, session)
        if (
            account.aid.ais == "synthetic"
            and session.reports
            and session.reports[-1].time == account.facts.time
        ):
            self._broadcast(account, repeat=False)

    def resume(self) -> None:
        """At the start of a term, puts back on the air each aid whose report is still fresh."""
        now, steady_s = now_ms(), time.monotonic()
        for account in self._fleet.accounts.values():
            facts = account.facts
            if account.aid.ais == "synthetic" and _open_faults(account, now):
                self._make_due(account.aid.id)
            elif (
                account.aid.ais == "synthetic"
                and facts.fresh_until > now
                and account.aid.id not in self._composed_s
            ):
                # As if its repeats had gone on since its report, so that the fleet does not go all at once.
                self._composed_s[account.aid.id] = steady_s - (now - facts.arrived) / 1000 % self._repeat_s
        self._composed_s = OrderedDict(sorted(self._composed_s.items(), key=lambda entry: entry[1]))

    def register_changed(self, account: Account) -> None:
        if account.aid.ais in ("synthetic", "virtual"):
            if account.aid.id in self._warned_by_the_log or _open_faults(account, now_ms()):
                self._composed_s.pop(account.aid.id, None)  # so that ships hear of it at once
            self._make_due(account.aid.id)
        else:
            self._leave_the_air(account.aid.id)

    async def repeat(self) -> None:
        await self.link.tried.wait()
        while True:
            await asyncio.sleep(_TICK_S)
            self._tally.expire(now_ms(), time.monotonic())
            if not self._may_speak():
                continue
            for aton_id in self._fleet.virtual:
                self._make_due(aton_id)
            for count in itertools.count(1):
                aton_id, composed_s = next(iter(self._composed_s.items()), (0, float("inf")))
                if time.monotonic() - composed_s < self._repeat_s * _GRACE or not self._may_speak():
                    break
                if account := self._fleet.accounts.get(aton_id):
                    self._broadcast(account, repeat=True)
                else:
                    del self._composed_s[aton_id]
                if count % _REPEATS_AT_ONCE == 0:
                    await asyncio.sleep(0.01)

    def _make_due(self, aton_id: int) -> None:
        if aton_id not in self._composed_s:
            self._composed_s[aton_id] = float("-inf")
            self._composed_s.move_to_end(aton_id, last=False)

    def _leave_the_air(self, aton_id: int) -> None:
        self._composed_s.pop(aton_id, None)
        self._tally.stop_failing(aton_id, now_ms())

    def _broadcast(self, account: Account, repeat: bool) -> None:
        aid, facts, now, steady_s = account.aid, account.facts, now_ms(), time.monotonic()
        regime = account.ledger.regime_at(now)
        if aid.ais not in ("synthetic", "virtual") or aid.profile.retired or regime.absence is not None:
            self._leave_the_air(aid.id)
            return
        faults = _open_faults(account, now)
        sentence, warnings = compose(
            next(self._ids), aid, facts, regime.in_service_hours, now, faults, account.light_is_unmended(now)
        )
        is_fresh = facts.time is not None and facts.time <= now < facts.fresh_until
        if aid.ais == "synthetic" and not is_fresh and not (faults and sentence.safety_text):
            self._composed_s.pop(aid.id, None)
            if aid.id not in self._warned_by_the_log:
                return
            # Once more with no text, or the router would go on warning of a fault that has ended.
            sentence, warnings = compose(sentence.id, aid, Facts(), regime.in_service_hours, now)
        else:
            self._composed_s[aid.id] = steady_s
            self._composed_s.move_to_end(aid.id)
        if faults and sentence.safety_text:
            self._warned_by_the_log.add(aid.id)
        else:
            self._warned_by_the_log.discard(aid.id)
        # Cut off from the database, it may have been replaced, and the other daemon may know of a fault.
        # So it repeats only warnings and virtual marks, and never an old "all is well".
        if repeat and self._vitals.role == "isolated" and not (sentence.safety_text or sentence.virtual):
            return
        if self._may_speak():
            written = self.link.send(sentence)
            self._tally.composed(
                sentence.id, aid.id, sentence.fix_time_ms, warnings, written, now, steady_s, facts.arrived
            )
            self._vitals.counts["snme_sent" if written else "snme_unsent"] += 1
            if weather := self._weather.sentence(aid, sentence, now):
                self.link.send(weather)

    def _answered(self, answer: Answer) -> None:
        counted = self._tally.answered(answer, now_ms(), time.monotonic())
        self._vitals.counts["router_answers" if counted else "router_answers_unmatched"] += 1
