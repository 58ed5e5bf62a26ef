"""GBE: a monitoring centre for marine aids to navigation."""

from gbe.old_names import answer_to_old_names

__version__ = "0.3.0"

answer_to_old_names()
