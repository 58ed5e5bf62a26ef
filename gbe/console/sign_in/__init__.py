"""Signing in, and the checks that stand between a request and a page."""
