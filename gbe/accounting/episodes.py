"""Stretches of time in which something is wrong with an aid: its outages, and its lesser troubles."""

from msgspec import Struct

from gbe.accounting.totals import Condition

WRONG_CLOCK_MS = 60_000
_FLAG_KINDS = {"R": "reset", "B": "low_battery", "H": "heel_limit"}


class Episode(Struct, frozen=True, array_like=True, gc=False):
    """Stored with each ledger, by position: add fields only at the end, with a default."""

    kind: str
    began: int
    known_at: int
    counted_ms: int = 0
    ended: int | None = None
    detail: str = ""
    # Whether it rests only on a person's report.
    reported: bool = False


def troubles(condition: Condition, flags: str, ongoing: tuple[Episode, ...]) -> list[str]:
    """The kinds of episode that the condition and a report's flags call for."""
    kinds = [_FLAG_KINDS[flag] for flag in _FLAG_KINDS if flag in flags] if flags else []
    if condition.light == "down" or (ongoing and _light_still_suspect(condition, ongoing)):
        kinds.append("light_down")
    if condition.location == "out":
        kinds.append("off_position")
    if condition.heel == "alert" and condition.in_service_hours:
        kinds.append("heel")
    if not condition.in_contact:
        kinds.append("no_communication")
    return kinds


def _light_still_suspect(condition: Condition, ongoing: tuple[Episode, ...]) -> bool:
    """Only a lit report proves a repair, so a lamp that is dark for three nights is one outage.

    A fault that clears by day, before any service time was lost, needs no such proof.
    """
    return any(
        episode.kind == "light_down"
        and not episode.reported
        and (condition.light == "unknown" or (condition.light == "off" and episode.counted_ms > 0))
        for episode in ongoing
    )


def counts_now(episode: Episode, condition: Condition) -> bool:
    return episode.kind != "light_down" or (condition.light == "down" and condition.in_service_hours)
