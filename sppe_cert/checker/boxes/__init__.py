"""Checks box proofs, which bound all equilibria by shrinking and splitting a box of multipliers.

A box gives a lower and an upper bound on each buyer's multiplier. docs/spec/box-format.md is the
specification, and docs/spec/box-proofs.md proves the lemmas that the code cites.
"""
