"""Finding equilibria, and proving claims about all of them. The checker has the last word.

- `few_goods` is the paper's solver, and `few_goods/paper` its algorithm line by line.
- `logs` is the solver for auction logs.
- `auction` is what both share: the bids, the auctions at exact multipliers, and the allocation.
- `contracts` says what either must deliver, and `plan` which of them gets a market.
- `claims` and `proving` are the ways in.
"""
