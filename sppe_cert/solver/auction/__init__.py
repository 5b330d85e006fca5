"""A market's auctions at exact multipliers, and the allocation that both solvers hand back."""
