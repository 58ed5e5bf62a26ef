"""Talking back to controllers: who has a command waiting, and the exchange that delivers it."""
