"""AIS sentences and messages. See docs/ais-formats.md."""
