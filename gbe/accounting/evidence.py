"""Which fixes to believe. docs/explanation/evidence.md gives the rules, and what they cannot catch."""

from msgspec import Struct

from gbe.accounting.geodesy import distance_m, spell_course
from gbe.accounting.profile import Profile

_KNOT_M_PER_MS = 1852 / 3_600_000
FIX_ERROR_M = 200
TOP_SPEED_KN = 30
# How fast and how far a buoy may have drifted unseen while its fixes were doubted.
DRIFT_KN, LONGEST_UNSEEN_DRIFT_M = 6, 20_000
# So many doubted fixes in a row raise an alarm, and so many that lie off position mean OUT.
FIXES_IN_A_ROW = 3
ASTRAY_RINGS, ASTRAY_M = 3, 500


class Fix(Struct, frozen=True, array_like=True, gc=False):
    latitude: float
    longitude: float
    time: int

    def metres_to(self, other: "Fix | Profile") -> float:
        return distance_m(self.latitude, self.longitude, other.latitude, other.longitude)


class Doubt(Struct, frozen=True, array_like=True, gc=False):
    """The doubted fixes since the last believed one. Stored by position: add fields only at the end."""

    fixes: int
    reason: str
    fresh_until: int
    # The newest of them that is a place, and the time of the first from which it continues.
    newest: Fix | None
    track_began: int | None


class LostFix(Struct, frozen=True, array_like=True, gc=False):
    """The reports in a row that had no fix, or a doubted one. Stored by position: add fields only at the end."""

    since: int
    reports: int


def is_no_place(fix: Fix) -> bool:
    return fix.latitude == fix.longitude == 0


def continues_from(earlier: Fix, fix: Fix, knots: float = TOP_SPEED_KN) -> bool:
    return fix.metres_to(earlier) <= FIX_ERROR_M + knots * _KNOT_M_PER_MS * (fix.time - earlier.time)


def has_returned(fix: Fix, believed: Fix, profile: Profile) -> bool:
    return fix.metres_to(profile) <= profile.guard_radius_m or fix.metres_to(believed) <= FIX_ERROR_M


def follows_the_doubted(fix: Fix, doubt: Doubt | None) -> bool:
    return doubt is not None and doubt.newest is not None and continues_from(doubt.newest, fix)


def has_drifted_on(fix: Fix, believed: Fix) -> bool:
    """Whether a buoy can have drifted here unseen. That ends a doubt, so that one stray fix cannot hide a drift."""
    return continues_from(believed, fix, DRIFT_KN) and fix.metres_to(believed) <= LONGEST_UNSEEN_DRIFT_M


def is_astray(away_m: float, profile: Profile) -> bool:
    """Whether a fix is so far out that the sender's "on station" cannot be due to a wider ring of its own."""
    return away_m > max(ASTRAY_RINGS * profile.guard_radius_m, ASTRAY_M)


def doubt_after(fix: Fix, believed: Fix | None, doubt: Doubt | None, profile: Profile) -> Doubt | None:
    """The doubt as it stands after this fix, or None if the fix is believed."""
    fixes, fresh_until = 1 + (doubt.fixes if doubt else 0), fix.time + profile.timeout_ms
    track = (doubt.newest, doubt.track_began) if doubt else (None, None)
    if is_no_place(fix):
        return Doubt(fixes, "the fix is 0/0", fresh_until, *track)
    if believed is None or has_returned(fix, believed, profile):
        return None
    if follows_the_doubted(fix, doubt):
        what, track_began = "continues from a doubted one,", track[1]
    elif has_drifted_on(fix, believed) if doubt else continues_from(believed, fix):
        return None
    else:
        what, track_began = "jumps", fix.time
    away = spell_course(believed.latitude, believed.longitude, fix.latitude, fix.longitude)
    return Doubt(fixes, f"the fix {what} {away} from the last believed one", fresh_until, fix, track_began)
