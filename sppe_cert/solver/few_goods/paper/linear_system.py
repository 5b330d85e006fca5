"""The paper's Eq. (9): the linear system for one cell and one choice of price setters.

Its variables are the top bids λ and the payments y.
"""

from collections.abc import Iterator

from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.solver.few_goods.paper.algorithm2 import Witness, outbids_losers
from sppe_cert.solver.few_goods.paper.arrangement import Cell
from sppe_cert.solver.few_goods.paper.inequalities import Relation, constant, top_bid


def payment(cell: Cell, i: int, j: int) -> int:
    """Return the index of the variable for what buyer i pays for good j.

    The payments are ordered by buyer, after the slack of the strict inequalities and the top bids.
    """
    return (i + 1) * len(cell.goods) + j


def variable_count(cell: Cell) -> int:
    """Return the number of variables in the cell's system: the slack, top bids and payments."""
    return 1 + (len(cell.buyers) + 1) * len(cell.goods)


def linear_system(
    cell: Cell, witnesses: tuple[Witness, ...], budgets: list[fmpq]
) -> list[Relation]:
    """Return the constraints on an equilibrium with top bids in `cell` and given price setters.

    This is the paper's Eq. (9), which combines Eqs. (6), (7) and (8).
    """
    return [
        *cell.constraints,
        *_witness_and_budget_constraints(cell, witnesses, budgets),
        *_consistency_constraints(cell),
    ]


def _witness_and_budget_constraints(
    cell: Cell, witnesses: tuple[Witness, ...], budgets: list[fmpq]
) -> Iterator[Relation]:
    """Yield the constraints on prices, payments and budgets (the paper's Eq. 7).

    Its condition y ≥ 0 is left out, because every variable is non-negative.
    """
    for j, witness in zip(cell.goods, witnesses):
        top_bidders = cell.top_bidders(j)
        if len(top_bidders) == 1:
            yield from outbids_losers(cell, j, witness, top_bidders[0])
        for i in cell.buyers:
            if i not in top_bidders:
                yield Relation({payment(cell, i, j): ONE}, "=", {})
        paid = {payment(cell, i, j): ONE for i in top_bidders}
        yield Relation(paid, "=", cell.bid(witness, j))
    for i, budget in enumerate(budgets):
        spent = {payment(cell, i, j): ONE for j in cell.goods}
        yield Relation(spent, "=" if cell.is_paced(i) else "≤", constant(budget))


def _consistency_constraints(cell: Cell) -> Iterator[Relation]:
    """Yield the constraints that tie multipliers and bids to the top bids (the paper's Eq. 8)."""
    for i in cell.buyers:
        if cell.is_paced(i):
            yield Relation({}, "<", cell.multiplier(i))
            yield Relation(cell.multiplier(i), "<", constant(ONE))
        else:
            yield Relation(cell.multiplier(i), "=", constant(ONE))
        for j in cell.goods:
            yield Relation(top_bid(j), "≥", cell.bid(i, j))
            if j in cell.minimisers[i]:
                yield Relation(top_bid(j), "=", cell.bid(i, j))
