"""Claims about every equilibrium at first price, where the multipliers are unique.

Only the sharing of tied goods is left open. The flow that sells most gives the highest revenue,
and the one that sells least the lowest. Each is proved by the buyers that a search for a better
flow reaches, starting from the goods that tie with their reserves. The search visits a buyer once.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.auction.sharing import Answer, allocate
from sppe_cert.solver.auction.sums import total
from sppe_cert.solver.contracts import Draft, Goal, exact_ranges
from sppe_cert.support.errors import SolverError

_Lists = Mapping[int, list[int]]


def prove(most: Answer, goal: Goal, route: str) -> Draft:
    """The goal's claim, from the equilibrium that sells most."""
    answers, proof = [], dict[str, Any]({"objective": goal.objective} if goal.objective else {})
    if goal.claim != "minimum":
        answers.append(most)
        proof["spent"] = _spent(most)
    if goal.claim != "maximum":
        least = _selling_least(most)
        if answers and least.revenue == most.revenue:
            least = answers.pop()
        answers.append(least)
        proof["paced"] = _paced(least)
    ranges = {} if goal.objective else {"ranges": exact_ranges(answers)}
    return Draft(goal.claim, answers, {**ranges, "proof": proof}, route)


def _selling_least(most: Answer) -> Answer:
    if not _optional_goods(most):
        return most
    if least := allocate(most.auctions, sell_most=False):
        return least
    raise SolverError("the solver finds no allocation for multipliers that have one")


def _spent(answer: Answer) -> list[int]:
    """Who could take more of a good with some left, or let another buyer do so, given money."""
    shares = _grouped(answer.goods, answer.shares.exact)
    unsold = [j for j in _optional_goods(answer) if total(shares[j]) != ONE]
    bidders, goods = _top_bids(answer)
    held = _moves_money(answer, answer.goods)
    return _reached(
        unsold, _grouped(goods, bidders), _grouped(answer.buyers[held], answer.goods[held])
    )


def _paced(answer: Answer) -> list[int]:
    """Who could give back part of a good, or let another buyer do so, were it not paced."""
    bidders, goods = _top_bids(answer)
    holders = _grouped(answer.goods, answer.buyers)
    return _reached(_optional_goods(answer), holders, _grouped(bidders, goods))


def _optional_goods(answer: Answer) -> list[int]:
    """The goods with a supply on which a buyer ties with the reserve."""
    auctions = answer.auctions
    at_reserve = auctions.bidders(auctions.last_top) == auctions.book.seller
    goods = np.flatnonzero(at_reserve & (auctions.top_counts > 1))
    return list(goods[_moves_money(answer, goods)].tolist())


def _top_bids(answer: Answer) -> tuple[Array, Array]:
    """The buyer and the good of each tied top bid, on the goods with a supply."""
    auctions, book = answer.auctions, answer.auctions.book
    buyers, goods = book.bids.buyers[auctions.top], book.bids.goods[auctions.top]
    kept = (buyers != book.seller) & (auctions.top_counts[goods] > 1) & _moves_money(answer, goods)
    return buyers[kept], goods[kept]


def _moves_money(answer: Answer, goods: Array) -> Array:
    return answer.auctions.book.market.supply[goods].map(bool, bool)


def _grouped(keys: Array, items: Array) -> dict[int, list[Any]]:
    found = defaultdict(list)
    for key, item in zip(keys.tolist(), items.tolist()):
        found[key].append(item)
    return found


def _reached(start: Iterable[int], buyers_of: _Lists, goods_of: _Lists) -> list[int]:
    """The buyers on the paths that go from these goods to a buyer, to a good, and so on."""
    waiting = list(start)
    goods, buyers = set(waiting), set[int]()
    for j in waiting:
        for i in buyers_of[j]:
            if i not in buyers:
                buyers.add(i)
                waiting += (new := set(goods_of[i]) - goods)
                goods |= new
    return sorted(buyers)
