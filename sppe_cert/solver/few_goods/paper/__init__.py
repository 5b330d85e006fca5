"""`--method paper`: Algorithms 1 and 2 as they are written, with no shortcut.

Huang, Yan, Wang and Liu, "Pacing Equilibria in Second-Price Auctions with Few Goods". Numbers of
lines, equations and lemmas in this package are the paper's. Start at `algorithm1.py`.

The paper's game has values and positive budgets, and nothing else. A market is stated in it so:

- A good's value is that of its whole supply.
- A paused buyer, whose budget is 0, is left out.
- An unlimited budget is twice the buyer's total value, which it can never spend.
- The reserves are the values of one more buyer, the seller, whose budget is unlimited.
- A buyer that values nothing is left out: it adds no hyperplane, and is unpaced in every cell.

Goods with equal values are then aggregated, as in Corollary 8. Proportional ones are not.
"""
