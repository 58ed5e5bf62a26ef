"""Advisory lock keys. Each begins with "GBE" in ASCII, to keep clear of other programs' keys.

Releases that run side by side must agree on them. sql/topics/20_lease.sql uses the next, ...03.
"""

MIGRATION_LOCK = 0x47424501
ACCOUNTING_LOCK = 0x47424502
REPLAY_LOCK = 0x47424504
