"""How what each source has said of a thing is held, and how it ages."""

from typing import Literal, TypeVar

from msgspec import Struct

from gbe.accounting.functions import Function, FunctionState
from gbe.accounting.report import CONTROLLER_STATUS, Report

Word = TypeVar("Word", bound=str)


class Claim(Struct, frozen=True, array_like=True, gc=False):
    """Trouble that one source has reported. While it is fresh, no other source can call it off."""

    source: int
    since: int
    until: int
    detail: str = ""


class Fact(Struct, frozen=True, array_like=True, gc=False):
    """The newest word on a function, when that goes stale, and the sources that say it is down."""

    state: FunctionState
    until: int
    claims: tuple[Claim, ...] = ()


def claims_after(claims: tuple[Claim, ...], report: Report, until: int | None) -> tuple[Claim, ...]:
    """The claims once the report's source has renewed its own up to `until`, or with None withdrawn it."""
    since = next((claim.since for claim in claims if claim.source == report.source), report.time)
    others = tuple(claim for claim in claims if claim.source != report.source)
    return others if until is None else (*others, Claim(report.source, since, until))


def fresh(claims: tuple[Claim, ...], moment: int) -> tuple[Claim, ...]:
    return tuple(claim for claim in claims if moment < claim.until)


def fresh_claims_after(
    claims: tuple[Claim, ...], report: Report, says_down: bool, until: int
) -> tuple[Claim, ...]:
    """The claims once a report has spoken of their function. Its word replaces those that are stale."""
    if not claims and not says_down:
        return ()
    return claims_after(fresh(claims, report.time), report, until if says_down else None)


def aged(function: Function, word: Word, until: int, moment: int) -> Word | Literal["unknown"]:
    """What the newest word on a function counts as at a moment."""
    return word if moment < until or (function.stays_down and word == function.down) else "unknown"


def flag_claims_after(claims: tuple[Claim, ...], report: Report, until: int) -> tuple[Claim, ...]:
    """Each source's flags once a report has given its own.

    Only a controller knows of the flags R and H, so another source can outlast its word on the battery alone.
    """
    kept = [Claim(report.source, report.time, until, report.flags or "")]
    for claim in claims:
        if claim.source != report.source and report.time < claim.until:
            kept.append(claim)
        elif claim.source == CONTROLLER_STATUS != report.source:
            kept.append(Claim(claim.source, claim.since, claim.until, claim.detail.replace("B", "")))
    return tuple(claim for claim in kept if claim.detail)
