"""`gbe serve`. Start with serve.py, which shows how it is wired."""
