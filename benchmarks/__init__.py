"""Measurements of speed and endurance. See docs/performance.md."""
