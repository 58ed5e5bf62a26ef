"""GBE: a monitoring centre for marine aids to navigation."""

__version__ = "0.1.0"
