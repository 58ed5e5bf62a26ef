"""Listening to AIS: live feeds and recorded logs."""
