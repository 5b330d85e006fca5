"""The solver for markets with few types of goods, after the paper of Huang, Yan, Wang and Liu.

It searches over the vector λ of top bids, which determines every multiplier: α_i = min(1, λ_1/v_i1,
λ_2/v_i2, ...). Here a "good" is a merged type from `reduction.py`, and goods are numbered from 1. A
**term** is an argument of that minimum. Term 0, the constant, is treated as a good with λ_0 = v_i0
= 1, and stands for money left unspent. A buyer's **minimisers** are the terms that attain its
minimum, and a good's **witness** is the bidder whose bid sets its price.
"""
