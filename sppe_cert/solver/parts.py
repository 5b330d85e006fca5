"""Finds the best or worst equilibrium of a market by solving its independent parts separately.

Two buyers are connected if both bid on one good. Paused buyers and goods with no supply connect
nobody. A connected set is **affluent** if each of its buyers has money left after paying for every
good on which it bids highest at full values. All affluent sets together form one part. It needs no
search, because a single `lower` step of a box proof shows that nobody in it is paced. Every other
connected set is a part by itself.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sppe_cert.core.bids import Bids
from sppe_cert.core.claims import Claim
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, ZERO, is_funded
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.runtime.watch import checkpoint, undisturbed
from sppe_cert.solver.auction.auctions import NOBODY, Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.solver.auction.sums import weighted_sums
from sppe_cert.solver.contracts import Draft


class _Part(NamedTuple):
    """An independent submarket, with the indices that its buyers and goods have in the whole."""

    market: MarketData
    buyers: Array
    goods: Array
    is_affluent: bool


def optimum_by_parts(
    market: MarketData, objective: str, sign: int, best: Callable[[MarketData], "Draft"]
) -> "Draft | None":
    """Prove the maximum (`sign` 1) or minimum (`sign` -1) of an objective, one part at a time.

    Return None if the market does not split into independent parts. `best` proves the optimum of
    one part. If it fails to on some part, the result claims only an equilibrium. A proof by parts
    can be stored only in format 2.
    """
    if not (parts := list(_parts(market))):
        return None
    claim, drafts = Claim.MAXIMUM if sign > 0 else Claim.MINIMUM, []
    for number, part in enumerate(parts, 1):
        checkpoint(f"solving independent part {number:,} of {len(parts):,}")
        if part.is_affluent:
            answer, nodes = _solve_unpaced(part.market, sign)
            drafts.append(Draft(claim, [answer], {"proof": {"boxes": nodes}}, "parts"))
        else:
            drafts.append(best(part.market))
    answers = [_combined(market, parts, [draft.answers[0] for draft in drafts])]
    for draft in drafts:
        if draft.shortfall:
            shortfall = draft.shortfall._replace(is_in_one_part=True)
            return Draft(Claim.EQUILIBRIUM, answers, {}, "parts", shortfall)
    proofs = [
        {
            "buyers": part.buyers.tolist(),
            "proof": {
                key: item for key, item in draft.proof["proof"].items() if key != "objective"
            },
        }
        for part, draft in zip(parts, drafts)
    ]
    return Draft(claim, answers, {"proof": {"objective": objective, "parts": proofs}}, "parts")


def _parts(market: MarketData) -> Iterator[_Part]:
    """Yield the market's independent submarkets, or nothing if all its bids are connected."""
    with undisturbed():
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

    bids, (n, m) = market.bids, market.bids.shape
    funded, supplied = market.budgets.map(is_funded, bool), market.supply.map(bool, bool)
    places = np.flatnonzero(funded[bids.buyers] & supplied[bids.goods])
    buyers, goods = bids.buyers[places], bids.goods[places]
    graph = coo_array((np.ones(len(places), bool), (buyers, n + goods)), shape=(n + m, n + m))
    count, sets = connected_components(graph, directed=False)
    if len(np.unique(sets[buyers])) < 2:
        return
    sets = sets[:n]
    tight = np.unique(sets[_may_be_paced(market)])
    numbers = np.full(count, len(tight))
    numbers[tight] = np.arange(len(tight))
    # Buyers with no bid are affluent. If no bidder is affluent too, they join the last part.
    part_of = np.minimum(numbers[sets], numbers[sets[buyers]].max())
    for k, (ours, among) in enumerate(zip(_grouped(part_of), _grouped(part_of[buyers]))):
        won, columns = np.unique(goods[among], return_inverse=True)
        rows, values = np.searchsorted(ours, buyers[among]), bids.values[places[among]]
        smaller = market.part(
            ours, won, Bids.of_columns((len(ours), len(won)), rows, columns, values)
        )
        yield _Part(smaller, ours, won, k == len(tight))


def _grouped(labels: Array) -> list[Array]:
    """Return, for each label 0, 1, 2, ..., the sorted indices that have it."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _at_full_values(market: MarketData) -> Auctions:
    """Return the second-price auctions in which every buyer that is not paused is unpaced."""
    multipliers = Pooled(objects([ZERO, ONE]), market.budgets.map(is_funded, np.intp))
    return Auctions(Book.of(market, SECOND_PRICE), multipliers)


def _may_be_paced(market: MarketData) -> Array:
    """Return a mask of the buyers that would exhaust their budgets if nobody were paced."""
    auctions = _at_full_values(market)
    book, witnesses = auctions.book, auctions.witnesses[auctions.book.bids.goods[auctions.top]]
    rows, witnesses = (
        auctions.bidders(auctions.top)[witnesses != NOBODY],
        witnesses[witnesses != NOBODY],
    )
    ones = Pooled.constant(ONE, len(rows))
    costs = weighted_sums(rows, book.seller + 1, book.worth(witnesses), ones)
    pairs = zip(market.budgets.exact, costs)
    return np.array([bool(budget) and cost >= budget for budget, cost in pairs])


def _solve_unpaced(market: MarketData, sign: int) -> tuple[Answer, list[Any]]:
    """Return the optimal equilibrium of a submarket in which nobody is paced, and its box proof.

    Each tied good goes to its first top bidder. For a minimum, a good that ties with its reserve is
    left unsold.
    """
    auctions = _at_full_values(market)
    tied = np.flatnonzero(auctions.top_counts > 1)
    winners = _first_top_bidders(auctions, tied)
    step = {
        "multipliers": [[i, "1"] for i in np.flatnonzero(market.budgets.map(bool, bool)).tolist()],
        "shares": [[i, j, "1"] for i, j in zip(winners.tolist(), tied.tolist())],
    }
    nodes = [["lower", step]] if step["multipliers"] else []
    sold = (sign > 0) | (auctions.bidders(auctions.last_top[tied]) != auctions.book.seller)
    won = tied[sold]
    answer = Answer(
        auctions, winners[sold], won, np.zeros_like(won), Pooled.constant(ONE, len(won))
    )
    return answer, [*nodes, ["leaf", {"low": [], "high": []}]]


def _first_top_bidders(auctions: Auctions, goods: Array) -> Array:
    """Return the top bidder with the lowest index on each of these goods."""
    firsts = np.cumsum(auctions.top_counts) - auctions.top_counts
    return auctions.bidders(auctions.top[firsts[goods]])


def _combined(market: MarketData, parts: list[_Part], answers: list[Answer]) -> Answer:
    """Combine the parts' equilibria into one equilibrium of the whole market.

    A tied good with no supply belongs to no part. It costs nothing, and goes to its first top
    bidder.
    """
    multipliers = np.empty(len(market.buyers), dtype=object)
    for part, answer in zip(parts, answers):
        multipliers[part.buyers] = answer.auctions.multipliers.exact
    auctions = Auctions(Book.of(market, SECOND_PRICE), Pooled.of(multipliers))
    free = np.flatnonzero((auctions.top_counts > 1) & ~market.supply.map(bool, bool))
    buyers = [part.buyers[answer.buyers] for part, answer in zip(parts, answers)]
    goods = [part.goods[answer.goods] for part, answer in zip(parts, answers)]
    shares = [share for answer in answers for share in answer.shares.exact]
    won = np.concatenate([*goods, free])
    return Answer(
        auctions,
        np.concatenate([*buyers, _first_top_bidders(auctions, free)]),
        won,
        np.zeros_like(won),
        Pooled.of(shares + [ONE] * len(free)),
    )
