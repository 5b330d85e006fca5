"""Cells of λ-space, and their linear systems."""
