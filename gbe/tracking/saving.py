"""Saving accounts: each ledger as it stands, and its figures projected up to now."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from msgspec.structs import astuple

from gbe.accounting.calendar import FOREVER, HOUR_MS
from gbe.accounting.condition import judgements
from gbe.accounting.facts import Facts
from gbe.accounting.ledger import Ledger, encode_state
from gbe.accounting.telling import is_news, needs_alarm
from gbe.store.connection import MillisecondConnection
from gbe.store.journal import Rows
from gbe.store.lease import Pause
from gbe.tracking.fleet import Account
from gbe.tracking.quiet_runs import QuietRun, quiet_runs, with_light_years

_SAVE = "select gbe_store.save_accounts($1, $2, $3, $4, $5, $6, $7, $8)"


class Batch(NamedTuple):
    """The arguments of gbe_store.save_accounts after the term."""

    rewrites: Rows
    days: Rows
    quiet_days: list[QuietRun]
    stretches: Rows
    episodes: Rows
    states: Rows
    openings: Rows

    async def arguments(self, connection: MillisecondConnection) -> tuple[Rows, ...]:
        return self.rewrites, self.days, await with_light_years(connection, self.quiet_days), *self[3:]

    def add_figures(self, aton_id: int, ledger: Ledger, blamed_from: int | None, now: int) -> None:
        """Adds what the ledger has finished. From `blamed_from` on, silence is the aid's fault."""
        self.days.extend((aton_id, *astuple(day)) for day in ledger.days)
        self.quiet_days.extend(quiet_runs(aton_id, ledger))
        self.stretches.extend(
            (start, end, aton_id, fault_id, function, state, cause)
            for start, end, condition in ledger.stretches
            for function, state, cause, fault_id in judgements(condition)
        )
        for e in ledger.episodes:
            alarming = needs_alarm(e, ledger, blamed_from, now)
            news = alarming and is_news(e, ledger, now)
            self.episodes.append(
                (
                    aton_id,
                    e.kind,
                    e.began,
                    e.known_at,
                    e.counted_ms,
                    e.ended,
                    alarming,
                    news,
                    e.detail,
                    e.fault_ids,
                    e.flat_on,
                )
            )


def gather(
    accounts: Iterable[Account], now: int, listening_since: int | None = None, pause: Pause | None = None
) -> tuple[Batch, list[Account]]:
    """What is to be written of the accounts, and those accounts whose figures are in it."""
    batch, gathered = Batch([], [], [], [], [], [], []), []
    for account in accounts:
        aton_id, ledger, state = account.aid.id, account.ledger, account.ledger.state
        is_blank = state.cursor is None and state.late_since is None and not account.rebuilt
        if is_blank and ledger.history.record_begins > now:
            account.due = ledger.history.next_entry(now)
            continue
        blamed_from = _blamed_from(account, listening_since, pause)
        # A ledger that waits to be recomputed would raise alarms that the true figures then withdraw.
        if is_provisional := account.is_late(now) and not account.rebuilt:
            ledger.mark_late(account.unsaved_since)
        else:
            # An hour's grace lets a report from just before midnight arrive without a recomputation.
            ledger.advance(ledger.timebase.calendar.day_at(now - HOUR_MS).start)
        ahead = ledger.project(now)
        kept = state.late_since, account.last_session_id, encode_state(state)
        batch.states.append(
            (aton_id, *_status(ahead, now), *kept, *_doubts(state.facts), account.carriers() or None)
        )
        if not is_provisional:
            if ledger.before_telemetry is not None:
                until, logged = ledger.before_telemetry
                batch.rewrites.append((aton_id, -FOREVER, True, until))
                batch.add_figures(aton_id, logged, None, now)
            batch.rewrites.append((aton_id, account.saved_to, account.rebuilt, FOREVER))
            batch.add_figures(aton_id, ahead, blamed_from, now)
            batch.openings.extend((aton_id, *opening) for opening in ledger.openings)
            gathered.append(account)
        ledger.forget_finished()

        account.saved_as, account.is_stored = account.summary(now), True
        account.due = min(
            ahead.next_change(now), blamed_from if blamed_from and blamed_from > now else FOREVER
        )
        regime = ahead.regime_at(now)
        account.watched = (
            regime.absence is None and not regime.profile.retired and state.last_contact is not None
        )
    return batch, gathered


async def save_accounts(
    connection: MillisecondConnection,
    term: int,
    accounts: Iterable[Account],
    now: int,
    listening_since: int | None,
    pause: Pause | None = None,
) -> None:
    """`listening_since` is when this daemon began to serve, or None if none runs. `pause` is its latest."""
    await save(connection, term, await prepare_save(connection, accounts, now, listening_since, pause))


async def prepare_save(
    connection: MillisecondConnection,
    accounts: Iterable[Account],
    now: int,
    listening_since: int | None = None,
    pause: Pause | None = None,
) -> tuple[Rows, ...]:
    """The first half of `save_accounts`, which only reads. The accounts take themselves to be saved from here on."""
    batch, gathered = gather(accounts, now, listening_since, pause)
    # Sessions move the ledgers on while the statement runs, so what it covers is noted first.
    for account in gathered:
        cursor = account.ledger.state.cursor
        account.saved_to, account.rebuilt = -FOREVER if cursor is None else cursor, False
    return await batch.arguments(connection) if batch.states else ()


async def save(connection: MillisecondConnection, term: int, prepared: tuple[Rows, ...]) -> None:
    if prepared:
        await connection.execute(_SAVE, term, *prepared)


def _blamed_from(account: Account, listening_since: int | None, pause: Pause | None) -> int | None:
    """When this daemon will have listened for the aid's whole timeout. A pause that can cost a report restarts that."""
    if listening_since is None:
        return None
    profile = account.aid.profile
    if pause is not None and pause.can_cost_a_report(profile.interval_ms):
        listening_since = max(listening_since, pause.ended)
    return listening_since + profile.timeout_ms


def _status(ahead: Ledger, now: int) -> tuple[Any, ...]:
    """The columns of gbe_store.aton_state from last_contact to racon."""
    state, facts, condition = ahead.state, ahead.state.facts, ahead.measured_at(now)
    light_until = facts.light_until
    if condition.light == "off":  # which is good news only until dusk
        light_until = min(light_until, ahead.regime_at(now).until)
    return (
        *(state.last_contact, state.contact_until, facts.time),
        *(condition.light, light_until, condition.heel, facts.heel_until),
        *(condition.location, facts.location_until, facts.latitude, facts.longitude, facts.fix_time),
        *(facts.volts, facts.temperature_c, facts.heel_deg, facts.racon),
    )


def _doubts(facts: Facts) -> tuple[Any, ...]:
    """The columns of gbe_store.aton_state from light_degraded to doubted_since."""
    doubt = facts.doubt
    fix = doubt and doubt.newest
    place = (fix.latitude, fix.longitude) if fix else (None, None)
    return facts.degraded is not None, doubt and doubt.reason, *place, doubt and doubt.track_began
