"""Asking the database for figures, and laying them out. The ratios themselves are worked out in SQL."""
