"""When each status of a session was taken, given a controller's clock that may have changed meanwhile."""

from collections.abc import Collection

from gbe.accounting.episodes import WRONG_CLOCK_MS

_DAY_MS = 86_400_000
# No log goes back further than this, so an older time comes from a clock that was reset or rolled over.
OLDEST_MS = 5 * 365 * _DAY_MS
# The error in a measured shift: the controller's clock has whole seconds, and HELLO takes time to arrive.
_SHIFT_ERROR_MS = 5000
LEAP_AHEAD_MS = 30 * _DAY_MS


def place_in_time(times: Collection[int], offset_ms: int, arrived: int) -> dict[int, int]:
    """Maps each time by the controller's clock to a distinct time by GBE's. Any that cannot be placed is left out.

    `offset_ms` is GBE's clock less the controller's, at HELLO.
    """
    shift_ms = offset_ms if abs(offset_ms) > WRONG_CLOCK_MS else 0
    if not shift_ms and all(max(0, arrived - OLDEST_MS) < time <= arrived for time in times):
        return {time: time for time in times}
    latest = arrived + (_SHIFT_ERROR_MS if shift_ms else WRONG_CLOCK_MS)
    ahead = {time for time in times if time + shift_ms > latest}
    by_an_earlier_clock = ahead | _before_a_leap_ahead(times, shift_ms, arrived)

    placed: dict[int, int] = {}
    free = arrived
    for time in sorted(set(times) - by_an_earlier_clock, reverse=True):
        # Those that are a little ahead are taken at the arrival, a millisecond apart so that none is lost.
        if (moment := min(time + shift_ms, free)) > max(0, arrived - OLDEST_MS):
            placed[time], free = moment, moment - 1

    current, taken = max(placed.values(), default=arrived + 1), set(placed.values())
    for time in by_an_earlier_clock:
        if max(0, arrived - OLDEST_MS) < time < current and time not in taken:
            placed[time] = time
    if ahead and len(ahead) == len(set(times)) and not shift_ms:
        placed[max(ahead)] = arrived  # there is no other, so this is the current one
    return placed


def _before_a_leap_ahead(times: Collection[int], shift_ms: int, arrived: int) -> set[int]:
    """The times from before the clock leapt ahead: not in the future, and followed by a gap as long as the leap."""
    if -shift_ms < LEAP_AHEAD_MS:
        return set()
    possible = {time for time in times if time <= arrived}
    following = min((time for time in times if time > arrived), default=arrived - shift_ms)
    return possible if possible and following - max(possible) >= -shift_ms - WRONG_CLOCK_MS else set()
