"""The market, the auction rules, the claims, and exact numbers."""
