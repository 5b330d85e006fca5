"""Limits on every equilibrium, by shrinking and splitting a box of multipliers."""
