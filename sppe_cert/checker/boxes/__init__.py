"""Box proofs: limits on all equilibria, from boxes of multipliers that shrink, split and close.

docs/spec/box-format.md is the specification, and docs/spec/box-proofs.md proves Lemmas 10 to 16.
"""
