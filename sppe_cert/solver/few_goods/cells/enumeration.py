"""`--method cells`: the paper's Algorithm 1, with the shortcuts of docs/internals/algorithms.md.

The state is a stack of regions of top bids, which always contains every equilibrium not yet tried.
A region is split until each buyer bids highest on the same goods throughout it. The search ends
because there are finitely many ratios at which to split. The algorithm without shortcuts is in the
package `few_goods.paper`.
"""

from collections.abc import Iterator
from itertools import product

from sppe_cert.core.rationals import ONE
from sppe_cert.core.rule import SECOND_PRICE, AuctionRule
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.few_goods.allocation import Outcome, realise
from sppe_cert.solver.few_goods.bid_profile import BidProfile
from sppe_cert.solver.few_goods.cells.linear_system import LpSolution, System
from sppe_cert.solver.few_goods.cells.pruning import refute
from sppe_cert.solver.few_goods.cells.region import Region
from sppe_cert.solver.few_goods.cells.witnesses import Witness, narrowed, witness_set
from sppe_cert.solver.few_goods.reduction import Game
from sppe_cert.support.errors import SolverError


def find(game: Game, rule: AuctionRule) -> Outcome:
    """Return an equilibrium, by trying each possible choice of top bidders and price setters.

    The result comes from the first of their linear systems that is feasible.
    """
    systems_of = rule.pick(second_price=systems, first_price=_first_price_systems)
    for cell in cells(game, prune=rule == SECOND_PRICE):
        for system in systems_of(cell):
            if isinstance(solution := system.solve(), LpSolution):
                # Allocate again, as this solution may leave unsold what a buyer could afford.
                if outcome := realise(BidProfile(game, solution.top_bids), rule):
                    return outcome
                raise SolverError("no allocation fits the top bids of a feasible linear system")
    raise SolverError("no cell holds an equilibrium, though every market has one")


def cells(game: Game, prune: bool) -> Iterator[Region]:
    """Yield regions of top bids in each of which every buyer bids highest on a fixed set of goods.

    Together they contain every equilibrium. With `prune`, regions that prices and budgets show to
    have no second-price equilibrium are skipped.
    """
    values = game.values.exact[:, 1:]
    # A paced buyer spends its budget and pays at most its bids, so α_i ≥ B_i / Σ_j v_ij.
    least = [min(ONE, budget / sum(row)) for budget, row in zip(game.budgets.exact, values)]
    lowest = [ONE, *(max(column * least) for column in values.T)]
    waiting = [Region.box(game, lowest, [ONE, *map(max, values.T)])]
    visited = 0
    while waiting:
        region = waiting.pop()
        visited += 1
        checkpoint(f"enumerating cells: {visited:,} regions")
        if prune and game.terms > 1 and refute(region):
            continue
        if len(region.undecided):
            cut = region.dividing_cut()
            waiting += [region.cut(cut.opposite()), region.cut(cut)]
        else:
            yield region


def systems(cell: Region) -> Iterator[System]:
    """Yield a linear system for each possible choice of price setters.

    `cell` is a region of top bids in which every good's top bidders are fixed.
    """
    goods = range(1, cell.game.terms)
    for choice in product(*(witness_set(cell, j) for j in goods)):
        if bounds := narrowed(cell.bounds, [cut for _, cuts in choice for cut in cuts]):
            yield System(cell, bounds, {j: witness for j, (witness, _) in zip(goods, choice)})


def _first_price_systems(cell: Region) -> Iterator[System]:
    """Yield the first-price linear system for a region of top bids with fixed top bidders.

    Yield nothing if some good has no top bidder.
    """
    top_bidders = dict(enumerate(cell.top_bidders[1:], 1))
    if all(top_bidders.values()):
        yield System(cell, cell.bounds, {j: Witness(t[0], ONE, j) for j, t in top_bidders.items()})
