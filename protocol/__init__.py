"""Codecs and session state machines: bytes in, events out. Times are Unix milliseconds."""
