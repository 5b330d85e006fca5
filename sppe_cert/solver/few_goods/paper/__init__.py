"""`--method paper`: the paper's Algorithms 1 and 2 exactly as written, with no shortcuts.

The paper is Huang, Yan, Wang and Liu, "Pacing Equilibria in Second-Price Auctions with Few Goods".
The numbers of lines, equations and lemmas in this package refer to it. Start at `algorithm1.py`.

The paper's model has only values and positive budgets. A market is converted to it as follows:

- A good's value is that of its whole supply.
- A paused buyer, whose budget is 0, is left out.
- An unlimited budget becomes twice the buyer's total value, which it can never spend.
- The reserves become the values of one more buyer, the seller, whose budget is unlimited.
- A buyer that values nothing is left out: it adds no hyperplane, and is unpaced in every cell.

Goods with equal values are then merged, as in Corollary 8. Merely proportional goods are not.
"""
