"""Eq. (9): the linear system of one cell and one witness tuple, in λ and the payments y."""

from collections.abc import Iterator

from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.solver.few_goods.paper.algorithm2 import Witness, outbids_losers
from sppe_cert.solver.few_goods.paper.arrangement import Cell
from sppe_cert.solver.few_goods.paper.inequalities import Relation, constant, top_bid


def payment(cell: Cell, i: int, j: int) -> int:
    """The number of the variable y_ij. These follow δ and λ, buyer by buyer."""
    return (i + 1) * len(cell.goods) + j


def variable_count(cell: Cell) -> int:
    """δ, λ and y."""
    return 1 + (len(cell.buyers) + 1) * len(cell.goods)


def linear_system(
    cell: Cell, witnesses: tuple[Witness, ...], budgets: list[fmpq]
) -> list[Relation]:
    """Eq. (9), which is Eqs. (6), (7) and (8) together."""
    return [
        *cell.constraints,
        *_witness_and_budget_constraints(cell, witnesses, budgets),
        *_consistency_constraints(cell),
    ]


def _witness_and_budget_constraints(
    cell: Cell, witnesses: tuple[Witness, ...], budgets: list[fmpq]
) -> Iterator[Relation]:
    """Eq. (7). Its y ≥ 0 holds of every variable."""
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
    """Eq. (8)."""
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
