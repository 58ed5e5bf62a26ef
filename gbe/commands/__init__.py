"""Sending commands to controllers: which have one waiting, and the exchange that delivers it."""
