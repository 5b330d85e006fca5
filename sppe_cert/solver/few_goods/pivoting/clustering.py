"""Solves a market with many buyers by repeatedly solving a small market of clusters of buyers.

Buyers that bid highest on the same goods spend their money on the same goods, so near one vector λ
of top bids they act as a single buyer. A cluster is represented by one member, its **leader**,
which gets the budgets of all members.

The state is the last answer λ, its `reach` (an estimate of how far it may still move, as a
fraction), and the buyers that must not be clustered. Each round clusters the other buyers and
solves the small market. A buyer's **margin** is how far it is from bidding highest on one more
good, and its **risk** is budget/(margin + reach). Clusters have equal risk, so they are small near
a tie and large far from one. A **stray** is a buyer that, at the new answer, bids highest on other
goods than its leader. With no strays, each cluster's money goes where its members' money would. The
answer is accepted only if the whole market then has an exact allocation.

The loop ends because the number of clusters grows in every round, until the whole market is solved
directly.
"""

from collections.abc import Callable

import numpy as np

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, SCREEN, near_exp
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver import plan
from sppe_cert.solver.few_goods.allocation import Outcome
from sppe_cert.solver.few_goods.bid_profile import BidProfile
from sppe_cert.solver.few_goods.reduction import Game

CLUSTERS_PER_GOOD = 20
"""The smallest number of clusters of buyers to start with, per good.

Each good's buyers need several clusters, so that they can be separated by their second-best good.
"""
_LEAST_CLUSTER_SIZE = 3
"""The average number of buyers per cluster that must be exceeded for clustering to be used.

With smaller clusters, a few rounds would take longer than solving the whole market.
"""
_GROWTH = 1.15
"""The factor by which the number of clusters grows in each round.

Growth guarantees that the rounds end. It can be slow, as most progress comes from better clusters.
"""
_NEXT_MOVE = 5
"""The factor by which the change in the top bids is expected to shrink from round to round."""
_LEAST_REACH = 1e-300
"""The floor on the expected change in the top bids. It prevents a division by 0."""
_CONTENDERS = 3
"""The number of highest bidders on each good that are kept out of clusters.

They are the winner, the bidder that sets the price, and one that may replace either.
"""
_WIDEST_MARGIN = 1e3
"""The cap on the logarithmic distance of a buyer's next best bid from the top bid.

A buyer with no other bid would have an infinite distance, and so no weight in the clustering.
"""
_FLOAT_MARGIN = SCREEN / 1e3
"""The gap between a bid and the top bid below which that gap is computed exactly.

As a difference of floating-point logarithms, such a small gap would be mostly rounding error.
"""
_LIMIT_PASSES = 3
"""The number of iterations that adjust the size of clusters to give the wanted number of them.

A few are enough, because that number need only be approximate.
"""


def solve(
    game: Game,
    solve_small: Callable[[Game], Outcome],
    realise: Callable[[BidProfile], Outcome | None],
) -> Outcome:
    """Return an equilibrium, by solving smaller markets in which similar buyers are merged.

    `solve_small` solves a market directly, and is applied to `game` itself if merging does not
    help. `realise` returns the equilibrium of `game` with given bids, or None if there is none.
    """
    clusters = float(max(plan.current().least_clusters, CLUSTERS_PER_GOOD * game.terms))
    if game.buyers <= _LEAST_CLUSTER_SIZE * clusters:
        return solve_small(game)
    highest = game.logs[:, 1:].max(axis=0)
    profile = BidProfile(game, [ONE, *(near_exp(log - 1) for log in highest)])
    alone = np.zeros(game.buyers, dtype=bool)
    reach = 1.0
    while clusters + alone.sum() < game.buyers / 2:
        checkpoint(f"clustering {game.buyers:,} buyers: top bids are within about {reach:.0e}")
        _mark_highest_bidders(profile, alone)
        small, leader_of = _cluster(profile, alone, clusters, reach)
        previous, profile = profile, BidProfile(game, solve_small(small).profile.top_bids)
        strays = np.flatnonzero(profile.group_of != profile.group_of[leader_of])
        if not len(strays) and (outcome := realise(profile)):
            return outcome
        if len(strays) < clusters / 2:  # few enough to keep out of clusters from now on
            alone[strays] = alone[leader_of[strays]] = True
        moves = (abs(a - b) / (a + b) for a, b in zip(profile.top_bids, previous.top_bids))
        reach = max(float(max(moves)) / _NEXT_MOVE, _LEAST_REACH)
        clusters *= _GROWTH
    return solve_small(game)


def _mark_highest_bidders(profile: BidProfile, alone: Array) -> None:
    """Mark each good's highest bidders in `alone`, so that they are not merged with others."""
    for j, gaps in enumerate(profile.gaps.T[1:], 1):
        top = np.flatnonzero(profile.minimisers[:, j])
        highest = top if len(top) >= _CONTENDERS else np.argpartition(gaps, _CONTENDERS)
        alone[highest[:_CONTENDERS]] = True
        if len(top) == 1 and (witness := profile.runners_up[j][1]) is not None:
            alone[[witness, top[0]]] = True


def _cluster(profile: BidProfile, alone: Array, count: float, reach: float) -> tuple[Game, Array]:
    """Merge the buyers into about `count` clusters, with smaller clusters for those near a tie.

    Return the market of clusters, and for each buyer the member that represents its cluster. Buyers
    marked in `alone` are not merged, and `reach` is the fraction by which the top bids may still
    move.
    """
    game = profile.game
    others = np.where(profile.minimisers, np.inf, profile.gaps)
    rival = others.argmin(axis=1)
    margins = np.minimum(others[np.arange(game.buyers), rival], _WIDEST_MARGIN)
    close = np.flatnonzero(margins < _FLOAT_MARGIN)
    bids = profile.multipliers_of(close).exact * game.values[close, rival[close]].exact
    margins[close] = objects(profile.top_bids)[rival[close]] / bids - 1

    logs = game.useful_budget_logs
    risks = np.where(alone, 0, np.exp(logs - logs[~alone].max()) / (margins + reach))
    groups = np.where(alone, 0, profile.group_of + 1)
    # Sort the buyers by minimisers, next best term and margin; then cut into runs of equal risk.
    order = np.argsort(margins)
    keys = groups * game.terms + rival
    order = order[np.argsort(keys.astype(np.min_scalar_type(keys.max()))[order], kind="stable")]
    groups, risks = groups[order], risks[order]
    limit = risks.sum() / count
    for _ in range(_LIMIT_PASSES):  # a buyer whose risk exceeds the limit fills just one cluster
        limit = np.minimum(risks, limit).sum() / count
    running = np.cumsum(np.minimum(risks / limit, 1))
    is_first = np.ones(game.buyers, dtype=bool)
    is_first[1:] = (np.diff(groups) != 0) | (np.diff(np.floor(running)) != 0)
    is_first[1:] |= (risks[:-1] >= limit) | (groups[1:] == 0)
    firsts = np.flatnonzero(is_first)
    lasts = np.append(firsts[1:], game.buyers) - 1
    # The leader is the cluster's median member, weighted by risk.
    middles = np.searchsorted(running, (running[firsts] + running[lasts]) / 2)
    leaders = order[np.clip(middles, firsts, lasts)]

    leader_of = np.empty(game.buyers, dtype=np.intp)
    leader_of[order] = np.repeat(leaders, lasts - firsts + 1)
    budgets = Pooled.of(game.total_budgets(order, firsts))
    return Game(game.values[leaders], game.logs[leaders], budgets), leader_of
