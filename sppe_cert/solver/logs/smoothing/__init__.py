"""One equilibrium of an auction log, found in the space of the multipliers.

docs/internals/logs.md gives the method. Throughout, u = log α, and a bid's score is u + log value.
"""
