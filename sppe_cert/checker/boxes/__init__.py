"""Box proofs: limits on all equilibria, from boxes of multipliers that shrink, split and close.

docs/box-format.md is the specification, and docs/box-proofs.md proves Lemmas 10 to 16.
"""
