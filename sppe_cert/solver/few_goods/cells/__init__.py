"""Divides the space of top bids λ into cells, in which the equilibrium conditions are linear."""
