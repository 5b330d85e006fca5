"""Finding one equilibrium of an auction log, by a search over the buyers' multipliers.

docs/internals/logs.md explains the method. Throughout this folder, u is the logarithm of a buyer's
multiplier, and a bid's *score* is the logarithm of the bid: u + log(value).
"""
