"""Every equilibrium, by a tree that covers λ-space."""
