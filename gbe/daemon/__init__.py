"""`gbe serve`. Start with parts.py, which shows how it is wired."""
