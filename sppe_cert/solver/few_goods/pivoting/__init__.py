"""Finds a second-price equilibrium by complementary pivoting from the first-price equilibrium.

Read `basis.py` first, and then `walk.py`. `attempts.py` puts the parts together: `first_price.py`
estimates the first-price equilibrium, `start.py` turns that into a starting point for the pivots,
and `arithmetic.py` supplies the types of number that they use.
"""
