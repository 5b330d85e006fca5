"""The paper's Algorithm 1: try each cell and choice of price setters until a system is feasible.

It ends because there are finitely many cells and choices. It finds an equilibrium because one
exists (Theorem 2), and that one solves the linear system of its own cell and price setters.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from flint import fmpq

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import ONE
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.few_goods.allocation import Outcome
from sppe_cert.solver.few_goods.bid_profile import BidProfile
from sppe_cert.solver.few_goods.paper.algorithm2 import Witness, witness_set
from sppe_cert.solver.few_goods.paper.arrangement import Cell, cells
from sppe_cert.solver.few_goods.paper.inequalities import (
    Relation,
    best_solution,
    constant,
    solution,
    top_bid,
)
from sppe_cert.solver.few_goods.paper.linear_system import linear_system, payment, variable_count
from sppe_cert.solver.few_goods.reduction import Game, Reduction, reduce
from sppe_cert.support.errors import LimitReached, SolverError

MAX_GOODS = 30
"""The largest number of distinct goods that `--method paper` accepts.

One buyer that values c goods creates at least 3**c cells, so a larger run would never finish. The
limit also bounds the depth of the recursion that lists the cells.
"""


def find(market: MarketData) -> tuple[Reduction, Outcome]:
    """Run the paper's Algorithm 1, and return the simplified market and its equilibrium."""
    reduction = reduce(market, only_equal_goods=True)  # line 2, and Corollary 8
    game = reduction.game
    if game.terms > MAX_GOODS + 1:
        raise LimitReached(f"the method paper takes at most {MAX_GOODS} unequal goods; use auto")
    budgets = game.budgets.exact.tolist()
    for count, cell in enumerate(cells(game.values.exact.tolist(), game.terms), 1):  # lines 3 to 5
        checkpoint(f"the paper's algorithm: cell {count:,}")
        for witnesses in witness_tuples(cell):  # line 16
            system = linear_system(cell, witnesses, budgets)  # line 17
            if point := solution(variable_count(cell), system):  # line 18
                if game.seller is not None:
                    point = _selling_most(cell, system, point, game.seller)
                return reduction, _recovered(game, cell, point)  # line 19
    raise SolverError("no cell holds an equilibrium, though every market has one")


def witness_tuples(cell: Cell) -> Iterator[tuple[Witness, ...]]:
    """Yield each way to choose a price setter for every good, in one region of top bids.

    This is the product of the sets R_j(F), in lines 9 to 16 of the paper's Algorithm 1.
    """
    sets = []
    for j in cell.goods:
        sets.append(witness_set(cell, j))  # line 11
        if not sets[-1]:  # lines 12 and 13
            return
    yield from product(*sets)


def _selling_most(cell: Cell, system: list[Relation], point: list[fmpq], seller: int) -> list[fmpq]:
    """Return a solution of `system` with the same top bids as `point` that leaves least unsold.

    The paper has no reserves, and so lacks this step. It sells a buyer that ties with a reserve as
    much as it can afford. The strict inequalities do not involve payments, so they stay true.
    """
    same_top_bids = [Relation(top_bid(j), "=", constant(point[j])) for j in cell.goods]
    less_kept = {payment(cell, seller, j): -ONE for j in cell.goods}
    return best_solution(len(point), system + same_top_bids, less_kept)


def _recovered(game: Game, cell: Cell, point: list[fmpq]) -> Outcome:
    """Return the equilibrium given by the solution `point`: its top bids and positive payments."""
    paying = [(i, j) for i, j in product(cell.buyers, cell.goods) if point[payment(cell, i, j)]]
    payers, goods = np.array(paying, dtype=np.intp).reshape(-1, 2).T
    amounts = Pooled.of([point[payment(cell, i, j)] for i, j in paying])
    return Outcome(BidProfile(game, point[: game.terms]), payers, goods, amounts)
