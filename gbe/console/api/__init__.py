"""/api/v1. `operation.py` says how to add to it."""
