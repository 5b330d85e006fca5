"""Errors, text, files and time limits: nothing here knows what a market is."""
