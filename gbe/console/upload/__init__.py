"""Importing a table from a page."""
