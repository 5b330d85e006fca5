"""Algorithm 2: the second-price witnesses of a good in a cell."""

from sppe_cert.solver.few_goods.paper.arrangement import Cell
from sppe_cert.solver.few_goods.paper.inequalities import Relation, solution

Witness = int | None
"""A buyer, or None for the dummy."""


def witness_set(cell: Cell, j: int) -> list[Witness]:
    """R_j(F). It is empty where the paper returns "infeasible" (lines 2 and 16)."""
    top_bidders = cell.top_bidders(j)
    if len(top_bidders) != 1:  # lines 1 to 5
        return [*top_bidders]
    (winner,) = top_bidders  # line 7
    candidates = [*(i for i in cell.buyers if i != winner), None]  # line 9
    return [
        witness  # lines 10 to 12
        for witness in candidates
        if solution(len(cell.point), cell.constraints + outbids_losers(cell, j, witness, winner))
    ]


def outbids_losers(cell: Cell, j: int, witness: Witness, winner: int) -> list[Relation]:
    """Line 10: on good j the witness bids at least as much as everybody but the winner."""
    bid = cell.bid(witness, j)
    return [Relation(bid, "≥", cell.bid(i, j)) for i in cell.buyers if i != winner]
