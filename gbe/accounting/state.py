"""What a ledger knows at a moment: its state, from the aid's reports, and its regime, from all else."""

import msgspec
from msgspec import Struct

from gbe.accounting.episodes import Episode
from gbe.accounting.evidence import LostFix
from gbe.accounting.facts import Facts
from gbe.accounting.functions import Function
from gbe.accounting.history import Absence
from gbe.accounting.profile import Profile
from gbe.accounting.reported import Reported
from gbe.accounting.totals import DayTotals


class State(Struct, array_like=True, gc=False):
    """All that a ledger needs to resume. Stored by position: add fields only at the end, with a default."""

    # Time before this is accounted for.
    cursor: int | None = None
    facts: Facts = msgspec.field(default_factory=Facts)
    day: DayTotals | None = None
    day_end: int = 0
    ongoing: tuple[Episode, ...] = ()
    last_contact: int | None = None
    contact_until: int = 0
    wrong_clock: bool = False
    unreadable: bool = False
    was_lit: bool | None = None
    # From here on the figures are provisional, until the journal has been read again.
    late_since: int | None = None
    first_contact: int = 0
    clock_offset_ms: int = 0
    # Like `last_contact`, but leaving out what was replayed.
    last_live_contact: int | None = None
    # What forecasts.py keeps. It changes about once an hour, and takes a fraction of the memory while it is encoded.
    forecasts: bytes = b""
    has_warning: bool = False
    # When it next wants a sample of each.
    volts_due: int = 0
    fix_due: int = 0
    lost_fix: LostFix | None = None


class Regime(Struct, frozen=True, gc=False):
    """All that does not depend on reports, for a span in which none of it changes."""

    since: int
    until: int
    profile: Profile
    absence: Absence | None
    in_service_hours: bool
    covered: bool
    # When a recording begins, nothing is known of the time before it. So no aid is silent until then.
    excused_until: int = 0
    log_is_complete: bool = False
    reported: Reported | None = None
    # Those of the other functions that the aid has.
    others: tuple[Function, ...] = ()
