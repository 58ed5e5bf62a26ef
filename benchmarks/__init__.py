"""Measurements of speed and endurance. See docs/explanation/performance.md."""
