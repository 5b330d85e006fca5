"""The paper's solver, for few types of goods. It searches the top bids λ, on a dense table.

Here goods are the merged types of `reduction.py`, and count from 1. Term 0 is the constant in
α_i = min(1, λ_1/v_i1, λ_2/v_i2, ...), treated as a good with λ_0 = v_i0 = 1: money left unspent.
"""
