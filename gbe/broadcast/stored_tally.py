"""Loading and saving the counts of synthetic AIS messages."""

import asyncio
from datetime import timedelta

from msgspec.structs import astuple

from gbe.broadcast.tally import AisCounter, AisTotals
from gbe.runtime.clock import now_ms
from gbe.store.connection import MillisecondConnection

_AIDS_AT_ONCE = 1000
# Days that can still change: yesterday and today, and the day in which a failure was last counted.
_OPEN_DAYS = """
    with open_day as (
        select * from gbe_store.day where date >= $1
        union all
        select d.* from gbe_store.ais_failure f join gbe_store.day d
            on d.aton_id = f.aton_id and d.date = (f.counted_to at time zone gbe.time_zone())::date
        where d.date < $1
    )
    select aton_id, date, ais_sent, ais_unsent, ais_acked, ais_nacked, ais_timed_out, ais_delays,
           ais_delays_too_big, ais_delay_sum_ms, ais_delay_square_sum_ms2, ais_with_safety_text,
           ais_m12, ais_m14, ais_heard, no_ais_ms, ais_leg_delays, ais_leg_sum_ms, ais_leg_square_sum_ms2
    from open_day where (ais_sent, ais_unsent, ais_heard, no_ais_ms) <> (0, 0, 0, 0)
"""


async def load_tally(connection: MillisecondConnection, tally: AisCounter) -> None:
    yesterday = tally.calendar.day_at(now_ms()).date - timedelta(days=1)
    totals: list[AisTotals] = []
    async with connection.transaction(readonly=True):
        async for row in connection.cursor(_OPEN_DAYS, yesterday, prefetch=2000):
            totals.append(AisTotals(*row))
        failing = await connection.fetch("select aton_id, counted_to from gbe_store.ais_failure")
    tally.start_from(totals, {row[0]: row[1] for row in failing})


async def save_tally(
    connection: MillisecondConnection, turn: asyncio.Lock, term: int, tally: AisCounter
) -> None:
    """Saves the changed counts. An aid's totals and its failure are one statement, so no time counts twice."""
    aton_ids = tally.aids_to_save()
    for start in range(0, len(aton_ids), _AIDS_AT_ONCE):
        async with turn:
            await _save_aids(connection, term, tally, aton_ids[start : start + _AIDS_AT_ONCE])
    tally.forget_days_before(tally.calendar.day_at(now_ms()).date - timedelta(days=1))


async def _save_aids(
    connection: MillisecondConnection, term: int, tally: AisCounter, aton_ids: list[int]
) -> None:
    now = now_ms()
    for aton_id in aton_ids:
        if aton_id in tally.failing:
            tally.count_failure(aton_id, now)
    taken = tally.take_changed(aton_ids)
    try:
        await connection.execute(
            "select gbe_store.save_ais($1, $2, $3, $4)",
            term,
            [astuple(totals) for totals in taken],
            [(aton_id, tally.failing[aton_id]) for aton_id in aton_ids if aton_id in tally.failing],
            [aton_id for aton_id in aton_ids if aton_id not in tally.failing],
        )
    except BaseException:
        tally.put_back(taken)
        raise
