"""Working an aid's figures out again from the journal, from the start of a day."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext

from gbe.accounting.calendar import FOREVER
from gbe.accounting.ledger import Ledger, decode_state
from gbe.accounting.report import Report
from gbe.store.connection import MillisecondConnection
from gbe.store.journal import read_events
from gbe.tracking.before_telemetry import recompute_before_telemetry
from gbe.tracking.fleet import Account

ACCOUNTS_AT_ONCE = 50

_OPENINGS = """
    select wanted.id, o.midnight, o.ledger
    from unnest($1::integer[], $2::timestamptz[]) as wanted (id, since), gbe_store.setting, lateral (
        select midnight, ledger from gbe_store.opening
        where aton_id = wanted.id and midnight <= greatest(wanted.since, journal_floor)
          -- New zone data can move a midnight, and the old one then lies inside a day.
          and (midnight <= journal_floor or midnight = gbe.day_start((midnight at time zone gbe.time_zone())::date))
        order by midnight desc limit 1
    ) o
"""


async def reopen(
    connection: MillisecondConnection, ledgers: Mapping[int, Ledger], since: Mapping[int, int]
) -> dict[int, int]:
    """Puts each new ledger at its aid's last midnight up to `since`, and returns those moments."""
    starts = dict.fromkeys(since, -FOREVER)
    for aton_id, midnight, state in await connection.fetch(_OPENINGS, list(since), list(since.values())):
        ledgers[aton_id].state, starts[aton_id] = decode_state(state), midnight
    return starts


async def reread(
    connection: MillisecondConnection,
    ledgers: Mapping[int, Ledger],
    starts: Mapping[int, int],
    horizon: Callable[[], int],
    before: int = FOREVER,
) -> dict[int, int]:
    """Takes the journal into the ledgers, within a transaction. Returns each aid's last live session.

    What lies beyond the horizon, as after the clock has stepped back, waits until its time comes.
    """
    last_ids: dict[int, int] = {}
    postponed: dict[int, int] = {}
    async for events in read_events(connection, starts, before):
        now = horizon()
        for event, live_id in events:
            if live_id is not None:
                last_ids[event.aton_id] = max(live_id, last_ids.get(event.aton_id, 0))
            moment = event.time if isinstance(event, Report) else event.arrived
            if moment > now or event.aton_id in postponed:
                postponed.setdefault(event.aton_id, moment)
            elif isinstance(event, Report):
                ledgers[event.aton_id].take_report(event)
            else:
                ledgers[event.aton_id].take_arrival(event, live=live_id is not None)
    for aton_id, ledger in ledgers.items():
        ledger.state.late_since = postponed.get(aton_id)
    return last_ids


async def recompute_accounts(
    connection: MillisecondConnection, accounts: Sequence[Account], horizon: Callable[[], int]
) -> None:
    """Gives each account a ledger made afresh. Sessions may go on arriving meanwhile."""
    ledgers, since = {}, {}
    for account in accounts:
        account.missed = []
        ledgers[account.aid.id] = Ledger(account.aid.history, account.ledger.timebase)
        late_since = account.ledger.state.late_since
        since[account.aid.id] = min(account.unsaved_since, FOREVER if late_since is None else late_since)
    snapshot = connection.transaction(isolation="repeatable_read", readonly=True)
    async with nullcontext() if connection.is_in_transaction() else snapshot:
        starts = await reopen(connection, ledgers, since)
        for aton_id, ledger in ledgers.items():
            if since[aton_id] < starts[aton_id]:
                await recompute_before_telemetry(connection, aton_id, ledger, since[aton_id], starts[aton_id])
        last_ids = await reread(connection, ledgers, starts, horizon)

    for account in accounts:
        if account.missed is None:  # its history changed meanwhile, so it is still late
            continue
        aton_id = account.aid.id
        account.ledger, account.saved_to, account.rebuilt = ledgers[aton_id], starts[aton_id], True
        for session_id, session in account.missed:
            if session_id > last_ids.get(aton_id, 0):
                account.ledger.take_session(session)
        account.last_session_id = max(account.last_session_id, last_ids.get(aton_id, 0))
        account.missed = None
