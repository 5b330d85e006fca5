"""Strategies and properties, shared by the quick tests and the long run."""
