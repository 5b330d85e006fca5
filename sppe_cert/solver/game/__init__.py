"""The market as the paper's game, and the way from λ to an allocation."""
