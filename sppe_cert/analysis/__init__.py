"""Figures drawn from verified results. Numbers only: the words are in `present`."""
