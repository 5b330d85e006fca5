"""Runs a market's auctions at exact multipliers, and finds the allocation of an equilibrium."""
