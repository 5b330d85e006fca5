"""Seeded random markets."""
