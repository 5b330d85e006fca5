"""Verified results for people: short tables, and the HTML page."""
