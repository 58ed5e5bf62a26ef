"""AIS sentences and messages. See docs/reference/ais-formats.md."""
