"""Finds all equilibria, with a proof, by a search tree that covers the space of top bids λ."""
