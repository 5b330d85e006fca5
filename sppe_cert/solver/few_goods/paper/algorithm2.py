"""The paper's Algorithm 2, which finds the bidders that may set a good's price within a cell."""

from sppe_cert.solver.few_goods.paper.arrangement import Cell
from sppe_cert.solver.few_goods.paper.inequalities import Relation, solution

Witness = int | None
"""The bidder that sets a good's price: a buyer's index, or None for the dummy that bids 0."""


def witness_set(cell: Cell, j: int) -> list[Witness]:
    """Return the bidders that may set good j's price in a region of top bids (R_j(F)).

    The list is empty where the paper's Algorithm 2 returns "infeasible" (lines 2 and 16).
    """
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
    """Return the constraints that bidder `witness` is outbid on good j by at most `winner`.

    This is line 10 of the paper's Algorithm 2.
    """
    bid = cell.bid(witness, j)
    return [Relation(bid, "≥", cell.bid(i, j)) for i in cell.buyers if i != winner]
