"""The solver for auction logs. It searches the multipliers α, on a sparse list of bids."""
