"""Finding equilibria. Nothing here is trusted: the checker has the last word.

Throughout, goods are the merged types of `game.py` and count from 1. Term 0 is the constant in
α_i = min(1, λ_1/v_i1, λ_2/v_i2, ...), treated as a good with λ_0 = v_i0 = 1: money left unspent.
"""
