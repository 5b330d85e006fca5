"""Bounds on every equilibrium, proved by shrinking and splitting a box of multipliers."""
