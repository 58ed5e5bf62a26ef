"""Telling people of alarms, by e-mail and webhook."""
