"""Names of the ledger and of the present state that the table of functions and gbe.aton_status have replaced."""

from gbe.accounting.functions import LIGHT, LOCATION
from gbe.accounting.ledger import Ledger

AGAINST_LIGHT = frozenset(LIGHT.faults)
AGAINST_LOCATION = frozenset(LOCATION.faults)
NOT_MONITORED = "not_monitored"
SHOWN_STATUS = "gbe.aton_status s"
change_terms = Ledger.change_history
