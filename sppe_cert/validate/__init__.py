"""Holding answers against the oracles: `audit` and `crosscheck`."""
