"""Saving accounts: each ledger as it stands, and its figures projected up to now."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import astuple

from gbe.accounting.calendar import FOREVER, HOUR_MS, Calendar
from gbe.accounting.episodes import Episode
from gbe.accounting.facts import Facts
from gbe.accounting.ledger import Ledger, encode_state
from gbe.accounting.quiet_days import QuietDays
from gbe.store.connection import Connection
from gbe.store.journal import Rows
from gbe.tracking.fleet import Account

_SAVE = "select gbe_store.save_accounts($1, $2, $3, $4, $5, $6, $7::text[]::gbe_store.quiet_days[])"


class _Save(NamedTuple):
    """The arguments of gbe_store.save_accounts after the term."""

    rewrites: Rows
    states: Rows
    days: Rows
    episodes: Rows
    openings: Rows
    quiet_days: list[str]

    def add_figures(
        self, aton_id: int, ahead: Ledger, heard_by: int | None, news_since: int, now: int
    ) -> None:
        self.days.extend((aton_id, *astuple(day)) for day in ahead.days)
        self.quiet_days.extend(_as_text(aton_id, run, ahead.timebase.calendar) for run in ahead.quiet_days)
        self.episodes.extend(
            (
                *(aton_id, e.kind, e.began, e.known_at, e.counted_ms, e.ended),
                *(_alarming(e, ahead, heard_by, now), _is_news(e, news_since), e.detail),
            )
            for e in ahead.episodes
        )

    async def send(self, connection: Connection, term: int) -> None:
        if self.rewrites:
            await connection.execute(_SAVE, term, *self)


async def save_accounts(
    connection: Connection, term: int, accounts: Iterable[Account], now: int, listening_since: int | None
) -> None:
    """`listening_since` is when this daemon began to serve, or None if no daemon is running."""
    save, earlier = (_Save([], [], [], [], [], []) for _ in range(2))
    saved = []
    for account in accounts:
        aton_id, ledger, state = account.aid.id, account.ledger, account.ledger.state
        is_blank = state.cursor is None and state.late_since is None and not account.rebuilt
        if is_blank and ledger.history.record_begins > now:
            account.due = ledger.history.record_begins
            continue
        if ledger.before_telemetry is not None:
            until, logged = ledger.before_telemetry
            earlier.rewrites.append((aton_id, -FOREVER, True, until))
            earlier.add_figures(aton_id, logged, None, FOREVER, now)
        # An hour's grace lets a report from just before midnight arrive without re-accounting.
        ledger.advance(ledger.timebase.calendar.day_at(now - HOUR_MS).start)
        ahead = ledger.project(now)
        heard_by = None if listening_since is None else listening_since + account.aid.profile.timeout_ms
        news_since = (
            FOREVER if listening_since is None else account.quiet_since if account.quiet else -FOREVER
        )

        save.rewrites.append((aton_id, account.saved_to, account.rebuilt, FOREVER))
        kept = state.late_since, account.last_session_id, encode_state(state)
        save.states.append(
            (aton_id, *_status(ahead, now), *kept, *_doubts(state.facts), account.carriers() or None)
        )
        save.add_figures(aton_id, ahead, heard_by, news_since, now)
        save.openings.extend((aton_id, *opening) for opening in ledger.openings)

        ledger.forget_finished()
        saved.append((account, ledger, -FOREVER if state.cursor is None else state.cursor))
        account.saved_as = account.summary(now)
        account.due = min(ahead.next_change(now), heard_by if heard_by and heard_by > now else FOREVER)
        in_service = ahead.regime_at(now).absence is None and not account.aid.profile.retired
        account.watched = in_service and state.last_contact is not None
        account.quiet &= account.is_late(now)
    await earlier.send(connection, term)
    await save.send(connection, term)
    for account, ledger, cursor in saved:
        if account.ledger is ledger:
            account.saved_to, account.rebuilt = cursor, False


def _as_text(aton_id: int, run: QuietDays, calendar: Calendar) -> str:
    """A gbe_store.quiet_days. asyncpg would take longer over each number than it takes to work a day out."""
    arrays = (f'"{{{msgspec.json.encode(column)[1:-1].decode()}}}"' for column in run.columns(calendar))
    return f"({aton_id},{run.first},{run.profile.light},{run.profile.floating},{','.join(arrays)})"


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


def _is_news(episode: Episode, news_since: int) -> bool:
    """Whether people are to be notified. A reported fault that is already over is history."""
    return episode.ended is None if episode.reported else episode.known_at >= news_since


def _alarming(episode: Episode, ledger: Ledger, heard_by: int | None, now: int) -> bool:
    """Silence is the aid's fault only once GBE has listened for a whole timeout, or in a recording."""
    if episode.kind != "no_communication":
        return True
    coverage = ledger.timebase.coverage
    if coverage.first_ran is None or (episode.ended or FOREVER) <= coverage.first_ran:
        return coverage.is_recorded(episode.began)
    return heard_by is not None and (episode.ended or now + 1) > heard_by
