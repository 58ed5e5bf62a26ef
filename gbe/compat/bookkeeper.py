"""The bookkeeper's methods by their earlier names."""

from gbe.tracking.bookkeeper import Bookkeeper

reaccount_the_late = Bookkeeper.recompute_late_accounts
reaccount_waiting = Bookkeeper.recompute_at_shutdown
