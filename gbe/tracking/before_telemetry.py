"""Recomputing an aid's logged time when the journal of its first days of telemetry is gone.

Those days keep what is stored of them. An outage that runs into them keeps its later part, and is
joined to whatever the logged time before them now holds.
"""

from msgspec.structs import replace

from gbe.accounting.episodes import Episode
from gbe.accounting.ledger import Ledger, encode_state
from gbe.store.connection import MillisecondConnection

_FIRST_DAY_OF_TELEMETRY = "select min(date) from gbe_store.day where aton_id = $1 and logged_ms = 0"
# Each stored episode that is under way at $2, with its counted time before then. Days that an earlier release
# stored have totals, but may have no stretches.
_UNDER_WAY = """
    select e.kind, e.began, e.known_at, e.counted_ms, e.ended, e.detail, false, e.fault_ids,
           least(e.counted_ms, coalesce(
        (select sum(gbe_store.to_ms(least(s.ended, $2)) - gbe_store.to_ms(s.began))
         from gbe_store.stretch s join gbe_store.monitored_function m on (m.name, m.alarm_kind) = (s.function, e.kind)
         where s.aton_id = $1 and s.state = 'down' and s.began >= e.began and s.began < $2
           and e.kind <> 'reported_fault'),
        (select sum(case e.kind when 'light_down' then light_down_ms when 'off_position' then off_position_ms
                                else logged_ms end)
         from gbe_store.day d
         where d.aton_id = $1 and e.began < $2 and d.date >= (e.began at time zone gbe.time_zone())::date
           and d.date < ($2 at time zone gbe.time_zone())::date),
        0))::bigint
    from gbe_store.episode e
    where e.aton_id = $1 and e.began <= $2 and e.began < $3 and coalesce(e.ended > $2 or e.began = $2, true)
"""


async def recompute_before_telemetry(
    connection: MillisecondConnection, aton_id: int, ledger: Ledger, since: int, opened_at: int
) -> None:
    """Takes up a change at `since`, for a ledger that could be reopened no earlier than `opened_at`."""
    calendar = ledger.timebase.calendar
    if ledger.state.first_contact:
        first_day = calendar.day_at(ledger.state.first_contact).date
    else:  # a ledger that release 0.1.0 began
        first_day = await connection.fetchval(_FIRST_DAY_OF_TELEMETRY, aton_id)
    if first_day is None or since >= (until := min(calendar.day(first_day).start, opened_at)):
        return
    logged = ledger.redo_before_telemetry(until)
    for *stored, counted_before_ms in await connection.fetch(_UNDER_WAY, aton_id, until, opened_at):
        whole = Episode(*stored)
        head = Episode(whole.kind, until, max(until, whole.known_at))
        for episode in logged.episodes:
            if (episode.kind, episode.ended) == (whole.kind, until):
                logged.episodes.remove(head := episode)
                break
        logged.episodes.append(_with_head(whole, head, counted_before_ms))
        ledger.state.ongoing = tuple(
            _with_head(episode, head, counted_before_ms)
            if (episode.kind, episode.began) == (whole.kind, whole.began)
            else episode
            for episode in ledger.state.ongoing
        )
        ledger.openings = ((opened_at, encode_state(ledger.state)),)


def _with_head(episode: Episode, head: Episode, old_head_ms: int) -> Episode:
    """The episode with another first part."""
    counted_ms = max(0, episode.counted_ms - old_head_ms) + head.counted_ms
    return replace(episode, began=head.began, known_at=head.known_at, counted_ms=counted_ms)
