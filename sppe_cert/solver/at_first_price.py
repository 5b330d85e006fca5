"""Proves claims about all equilibria at first price, where the multipliers are unique.

Only the sharing of tied slots can vary. The allocation that sells the most gives the highest
revenue, and the one that sells the least gives the lowest. The proof of each is the set of buyers
that a search for a better allocation can reach, starting from the ties with a reserve. The search
ends because it reaches each buyer at most once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from flint import fmpq

from sppe_cert.core.rationals import ZERO
from sppe_cert.solver.auction.sharing import Answer, allocate
from sppe_cert.solver.auction.sums import total
from sppe_cert.solver.contracts import Draft, Goal, exact_ranges
from sppe_cert.support.errors import SolverError


@dataclass
class _Tie:
    """Equal bids on a good with positive supply, which compete for one or more slots.

    A slot costs its weight times the bid, so within one tie, weight is proportional to money.
    """

    weights: tuple[fmpq, ...]
    size: int
    unreached: set[int]
    """The tied buyers that the search has not reached yet."""
    is_at_reserve: bool
    held: dict[int, fmpq] = field(default_factory=dict)
    """The slot weight that each unreached buyer holds, for those that hold any."""

    def most(self, count: int) -> fmpq:
        """Return the largest total slot weight that `count` buyers can hold."""
        return total(self.weights[:count])

    @property
    def holders(self) -> list[int]:
        """The unreached buyers that hold some weight, from the largest holding down."""
        return sorted(self.held, key=self.held.__getitem__, reverse=True)


def prove(most: Answer, goal: Goal, route: str) -> Draft:
    """Prove the goal at first price, given `most`, the equilibrium that sells the most."""
    answers, proof = [], dict[str, Any]({"objective": goal.objective} if goal.objective else {})
    if goal.claim.sign >= 0:
        answers.append(most)
        proof["spent"] = _reachable_buyers(_ties(most), _could_take_more)
    if goal.claim.sign <= 0:
        least = _selling_least(most)
        if answers and least.revenue == most.revenue:
            least = answers.pop()
        answers.append(least)
        proof["paced"] = _reachable_buyers(_ties(least), _could_take_less)
    ranges = {} if goal.objective else {"ranges": exact_ranges(answers)}
    return Draft(goal.claim, answers, {**ranges, "proof": proof}, route)


def _selling_least(most: Answer) -> Answer:
    """Return the equilibrium with the same multipliers that sells as little as possible."""
    if not _has_optional_sales(most):
        return most
    if least := allocate(most.auctions, sell_most=False):
        return least
    raise SolverError("the solver finds no allocation for multipliers that have one")


def _has_optional_sales(answer: Answer) -> bool:
    """Return whether a bid ties with a reserve, so that some supply may be sold or not."""
    book, ties = answer.auctions.book, answer.auctions.ties
    supplied = book.market.supply[ties.goods].map(bool, bool).tolist()
    return any(has and bidders[-1] == book.seller for has, bidders in zip(supplied, ties.bidders))


def _ties(answer: Answer) -> list[_Tie]:
    """Return the equilibrium's ties, or an empty list if none involves a reserve."""
    if not _has_optional_sales(answer):
        return []
    book, ties = answer.auctions.book, answer.auctions.ties
    weights, supply, found = book.rule.weights, book.market.supply.exact, []
    by_slot: dict[tuple[int, int], _Tie] = {}
    for j, first, bidders in zip(ties.goods.tolist(), ties.slots.tolist(), ties.bidders):
        if supply[j]:
            buyers = set(bidders) - {book.seller}
            size, slots = len(buyers), range(first, len(weights))[: len(buyers)]
            found.append(_Tie(weights[first : first + size], size, buyers, size < len(bidders)))
            by_slot.update(((j, slot), found[-1]) for slot in slots)
    shares = answer.buyers.tolist(), answer.goods.tolist(), answer.slots.tolist()
    for i, j, slot, share in zip(*shares, answer.shares.exact):
        if tie := by_slot.get((j, slot)):
            tie.held[i] = tie.held.get(i, ZERO) + share * weights[slot]
    return found


def _could_take_more(tie: _Tie) -> Iterable[int]:
    """Return the unreached buyers in a tie that could win more of it if they had budget left.

    That excludes the largest group that already holds the most that a group of its size can.
    """
    if total(list(tie.held.values())) == tie.most(len(tie.unreached)):
        return ()
    holders = tie.holders
    sums = enumerate(accumulate(map(tie.held.__getitem__, holders)), 1)
    full = max((count for count, weight in sums if weight == tie.most(count)), default=0)
    return tie.unreached.difference(holders[:full])


def _could_take_less(tie: _Tie) -> Iterable[int]:
    """Return the unreached buyers in a tie that could give up some of it if they were not paced.

    At the reserve, that is every holder. Otherwise it is the smallest group that, together with the
    reached buyers, holds the most that a group of that size can.
    """
    if tie.is_at_reserve:
        return list(tie.held)
    found, holders = [], tie.holders[::-1]
    count, weight = (
        tie.size - len(tie.unreached),
        tie.most(tie.size) - total(list(tie.held.values())),
    )
    while weight != tie.most(count):
        found.append(holders.pop())
        count, weight = count + 1, weight + tie.held[found[-1]]
    return found


def _reachable_buyers(ties: list[_Tie], step: Callable[[_Tie], Iterable[int]]) -> list[int]:
    """Return the buyers that `step` reaches, starting from the ties with a reserve.

    A tie is examined again whenever one of its buyers is reached.
    """
    ties_of = defaultdict(list)
    for k, tie in enumerate(ties):
        for i in tie.unreached:
            ties_of[i].append(k)
    reached, waiting = [], {k for k, tie in enumerate(ties) if tie.is_at_reserve}
    while waiting:
        for i in step(ties[waiting.pop()]):
            reached.append(i)
            waiting.update(ties_of[i])
            for k in ties_of[i]:
                ties[k].unreached.remove(i)
                ties[k].held.pop(i, None)
    return sorted(reached)
