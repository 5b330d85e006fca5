"""Claims about every equilibrium at first price, where the multipliers are unique.

Only the sharing of tied slots is left open. The flow that sells most gives the highest revenue,
and the one that sells least the lowest. Each is proved by the buyers that a search for a better
flow reaches, starting from the ties with a reserve. The search reaches a buyer once.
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
    """A tie that moves money. A slot costs its weight times the bid, so weights stand for money."""

    weights: tuple[fmpq, ...]
    size: int
    others: set[int]
    """Its buyers that the search has not reached."""
    is_at_reserve: bool
    held: dict[int, fmpq] = field(default_factory=dict)
    """The weight that each of those has, if it has any."""

    def most(self, count: int) -> fmpq:
        """The weight that so many buyers can hold."""
        return total(self.weights[:count])

    @property
    def holders(self) -> list[int]:
        """Those of `held`, from the one that has most."""
        return sorted(self.held, key=self.held.__getitem__, reverse=True)


def prove(most: Answer, goal: Goal, route: str) -> Draft:
    """The goal's claim, from the equilibrium that sells most."""
    answers, proof = [], dict[str, Any]({"objective": goal.objective} if goal.objective else {})
    if goal.claim.sign >= 0:
        answers.append(most)
        proof["spent"] = _reached(_ties(most), _could_take_more)
    if goal.claim.sign <= 0:
        least = _selling_least(most)
        if answers and least.revenue == most.revenue:
            least = answers.pop()
        answers.append(least)
        proof["paced"] = _reached(_ties(least), _could_take_less)
    ranges = {} if goal.objective else {"ranges": exact_ranges(answers)}
    return Draft(goal.claim, answers, {**ranges, "proof": proof}, route)


def _selling_least(most: Answer) -> Answer:
    if not _has_optional_sales(most):
        return most
    if least := allocate(most.auctions, sell_most=False):
        return least
    raise SolverError("the solver finds no allocation for multipliers that have one")


def _has_optional_sales(answer: Answer) -> bool:
    book, ties = answer.auctions.book, answer.auctions.ties
    supplied = book.market.supply[ties.goods].map(bool, bool).tolist()
    return any(has and bidders[-1] == book.seller for has, bidders in zip(supplied, ties.bidders))


def _ties(answer: Answer) -> list[_Tie]:
    """None are needed unless a sale is optional."""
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
    """Given money: all the others, but for the most that already hold all that so many can."""
    if total(list(tie.held.values())) == tie.most(len(tie.others)):
        return ()
    holders = tie.holders
    sums = enumerate(accumulate(map(tie.held.__getitem__, holders)), 1)
    full = max((count for count, weight in sums if weight == tie.most(count)), default=0)
    return tie.others.difference(holders[:full])


def _could_take_less(tie: _Tie) -> Iterable[int]:
    """Were they not paced: the fewest that hold, with those reached, all that so many can."""
    if tie.is_at_reserve:
        return list(tie.held)
    found, holders = [], tie.holders[::-1]
    count, weight = tie.size - len(tie.others), tie.most(tie.size) - total(list(tie.held.values()))
    while weight != tie.most(count):
        found.append(holders.pop())
        count, weight = count + 1, weight + tie.held[found[-1]]
    return found


def _reached(ties: list[_Tie], step: Callable[[_Tie], Iterable[int]]) -> list[int]:
    """The buyers that steps reach. A tie is looked at again whenever one of its buyers is."""
    ties_of = defaultdict(list)
    for k, tie in enumerate(ties):
        for i in tie.others:
            ties_of[i].append(k)
    reached, waiting = [], {k for k, tie in enumerate(ties) if tie.is_at_reserve}
    while waiting:
        for i in step(ties[waiting.pop()]):
            reached.append(i)
            waiting.update(ties_of[i])
            for k in ties_of[i]:
                ties[k].others.remove(i)
                ties[k].held.pop(i, None)
    return sorted(reached)
