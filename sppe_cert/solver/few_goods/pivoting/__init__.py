"""One equilibrium of a table of values, by complementary pivots from the first-price one.

Read `basis.py`, then `walk.py`. `attempts.py` puts the parts together: `first_price.py` guesses,
`start.py` makes the guess a point to walk from, and `arithmetic.py` supplies the numbers.
"""
