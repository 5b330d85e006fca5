"""Proves claims about every equilibrium with a tree of boxes. Only format 2 stores such proofs."""

import numpy as np
from flint import fmpq

from sppe_cert.core.claims import Claim
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import ONE, rounded
from sppe_cert.core.scaled import as_pooled
from sppe_cert.runtime.watch import Headway, checkpoint
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.solver.auction.sums import total, weighted_sums
from sppe_cert.solver.contracts import Draft, Goal, exact_ranges
from sppe_cert.solver.logs.boxes.search import BoxSearch
from sppe_cert.solver.logs.boxes.tree import HIGH, LOW
from sppe_cert.support.shortfalls import Shortfall, Unproved


class BoxProof:
    """A proof about all equilibria that shrinks and splits ranges ("boxes") of multipliers.

    It has valid bounds whenever it is stopped.
    """

    def __init__(self, first: Answer, goal: Goal) -> None:
        self.search = BoxSearch(first, may_list_cells=goal.objective in (None, "revenue"))
        self._goal = goal
        self._side = HIGH if goal.sign > 0 else LOW

    def advance(self) -> bool:
        """Refine one box if the goal needs it, and return whether the goal is proved.

        Raises `Stalled` if no box that matters to the goal can be refined.
        """
        if self._goal.claim.gives_bounds:
            checkpoint(Headway(self.search.progress()))
            return self.search.narrow(self._goal.gap)
        if self._goal.objective == "revenue":
            return self.search.narrow(self._goal.gap, [self._side])
        return self.search.isolate()

    def found(self) -> list[Answer]:
        """Return the equilibria found so far, highest revenue first."""
        return self.search.found()

    def draft(self) -> Draft:
        """Return the goal's claim with its proof. `advance` must have returned True."""
        claim, objective, search = self._goal.claim, self._goal.objective, self.search
        if claim.gives_bounds:
            return self.bounds()
        if not objective:
            search.join_pieces()
            answers = search.found()
            keys = {"ranges": exact_ranges(answers), "proof": search.proof(answers)}
            return Draft(claim, answers, keys, "boxes")
        answers = search.extremes([self._side]) if objective == "revenue" else search.found()
        best = max(
            answers, key=lambda answer: self._goal.sign * _objective_value(answer, objective)
        )
        return Draft(claim, [best], {"proof": {"objective": objective, **search.proof()}}, "boxes")

    def bounds(self) -> Draft:
        """Return the bounds proved so far, noting if their gap is wider than was asked for."""
        keys = {"ranges": self.search.ranges(), "proof": self.search.proof()}
        shortfall, gap = None, self.search.gap()
        if gap > self._goal.gap:
            shortfall = Shortfall(Unproved.NARROW_GAP, rounded(gap), rounded(self._goal.gap))
        return Draft(Claim.BOUNDS, self.search.extremes(), keys, "boxes", shortfall)


def _objective_value(answer: Answer, objective: str) -> fmpq:
    """Return the revenue, welfare or paced welfare of an equilibrium."""
    if objective == "revenue":
        return answer.revenue
    auctions = answer.auctions
    book, sole = auctions.book, auctions.last_top[auctions.sole_wins]
    bids, top = book.bids, auctions.top
    keys = bids.goods[top] * bids.buyer_count + bids.buyers[top]
    tied = top[np.searchsorted(keys, answer.goods * bids.buyer_count + answer.buyers)]
    paces = auctions.paces
    if objective == "welfare":
        paces = Pooled.constant(ONE, bids.buyer_count)
    unshared = weighted_sums(np.zeros_like(sole), 1, book.worth(sole), paces[bids.buyers[sole]])
    shared = as_pooled(book.worth(tied)).exact * paces[answer.buyers].exact * answer.shares.exact
    return total([*unshared, *shared])
