"""Errors and small helpers: nothing here knows what a market is."""
