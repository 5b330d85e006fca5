"""Many buyers: solve small games of clusters, each time finer around the last answer.

Buyers with the same minimisers spend their money on the same goods, so near one λ they act as a
single buyer. A cluster is one of its members, its leader, with the budgets of all.

The state is the last answer λ, its `reach` (how far it may still move, as a ratio), and the buyers
that must stand alone. A round cuts the others into clusters and solves that game. A buyer's margin
is how far its next best term is from being a minimiser, and its risk is budget/(margin + reach).
Clusters have equal risk, so they are small near a tie and large far from one. A stray is a buyer
whose minimisers at the new answer are not its leader's. With no strays, each cluster's money goes
where its members' would, and the exact allocation on the whole game has the last word.

It ends because the clusters grow in number every round, until the game is solved as it stands.
"""

from collections.abc import Callable

import numpy as np

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, SCREEN, near_exp
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver import plan
from sppe_cert.solver.few_goods.allocation import Outcome
from sppe_cert.solver.few_goods.reduction import Game
from sppe_cert.solver.few_goods.standing import Standing

CLUSTERS_PER_GOOD = 20
"""Each good's buyers need several clusters, to be told apart by their next best good."""
_LEAST_CLUSTER_SIZE = 3
"""With fewer buyers to a cluster, a few rounds cost more than the whole game."""
_GROWTH = 1.15
"""More clusters each round, which makes the rounds end; slowly, as the finer cut does the work."""
_NEXT_MOVE = 5
"""A round is expected to move λ this many times less than the last one did."""
_LEAST_REACH = 1e-300
"""Keeps a risk finite when λ has not moved."""
_CONTENDERS = 3
"""The highest bidders on a good that stand alone: a winner, a witness, and one to replace them."""
_WIDEST_MARGIN = 1e3
"""Stands for the infinite margin of a buyer with no other term, so that its risk is not 0."""
_FLOAT_MARGIN = SCREEN / 1e3
"""A margin below this is mostly rounding as a difference of logarithms, so it is found exactly."""
_LIMIT_PASSES = 3
"""Refinements of a cluster's risk. The number of clusters need only be roughly the one wanted."""


def solve(
    game: Game,
    solve_small: Callable[[Game], Outcome],
    realise: Callable[[Standing], Outcome | None],
) -> Outcome:
    """The clusters grow in number until, at worst, the game is solved as it stands."""
    clusters = float(max(plan.current().least_clusters, CLUSTERS_PER_GOOD * game.terms))
    if game.buyers <= _LEAST_CLUSTER_SIZE * clusters:
        return solve_small(game)
    highest = game.logs[:, 1:].max(axis=0)
    standing = Standing(game, [ONE, *(near_exp(log - 1) for log in highest)])
    alone = np.zeros(game.buyers, dtype=bool)
    reach = 1.0
    while clusters + alone.sum() < game.buyers / 2:
        checkpoint(f"clustering {game.buyers:,} buyers: λ is within about {reach:.0e}")
        _mark_highest_bidders(standing, alone)
        small, leader_of = _cluster(standing, alone, clusters, reach)
        previous, standing = standing, Standing(game, solve_small(small).standing.top_bids)
        strays = np.flatnonzero(standing.group_of != standing.group_of[leader_of])
        if not len(strays) and (outcome := realise(standing)):
            return outcome
        if len(strays) < clusters / 2:  # few enough to stand alone from now on
            alone[strays] = alone[leader_of[strays]] = True
        moves = (abs(a - b) / (a + b) for a, b in zip(standing.top_bids, previous.top_bids))
        reach = max(float(max(moves)) / _NEXT_MOVE, _LEAST_REACH)
        clusters *= _GROWTH
    return solve_small(game)


def _mark_highest_bidders(standing: Standing, alone: Array) -> None:
    """Keep each good's highest bidders out of clusters, since their bids set the prices."""
    for j, gaps in enumerate(standing.gaps.T[1:], 1):
        top = np.flatnonzero(standing.minimisers[:, j])
        highest = top if len(top) >= _CONTENDERS else np.argpartition(gaps, _CONTENDERS)
        alone[highest[:_CONTENDERS]] = True
        if len(top) == 1 and (witness := standing.runners_up[j][1]) is not None:
            alone[[witness, top[0]]] = True


def _cluster(standing: Standing, alone: Array, count: float, reach: float) -> tuple[Game, Array]:
    """About `count` clusters of equal risk, and the member that stands for each buyer."""
    game = standing.game
    others = np.where(standing.minimisers, np.inf, standing.gaps)
    rival = others.argmin(axis=1)
    margins = np.minimum(others[np.arange(game.buyers), rival], _WIDEST_MARGIN)
    close = np.flatnonzero(margins < _FLOAT_MARGIN)
    bids = standing.multipliers_of(close).exact * game.values[close, rival[close]].exact
    margins[close] = objects(standing.top_bids)[rival[close]] / bids - 1

    logs = game.useful_budget_logs
    risks = np.where(alone, 0, np.exp(logs - logs[~alone].max()) / (margins + reach))
    groups = np.where(alone, 0, standing.group_of + 1)
    # Line the buyers up by minimisers, next best term and margin, and cut the line by risk.
    order = np.argsort(margins)
    keys = groups * game.terms + rival
    order = order[np.argsort(keys.astype(np.min_scalar_type(keys.max()))[order], kind="stable")]
    groups, risks = groups[order], risks[order]
    limit = risks.sum() / count
    for _ in range(_LIMIT_PASSES):  # a buyer too risky to share a cluster counts for only one
        limit = np.minimum(risks, limit).sum() / count
    running = np.cumsum(np.minimum(risks / limit, 1))
    is_first = np.ones(game.buyers, dtype=bool)
    is_first[1:] = (np.diff(groups) != 0) | (np.diff(np.floor(running)) != 0)
    is_first[1:] |= (risks[:-1] >= limit) | (groups[1:] == 0)
    firsts = np.flatnonzero(is_first)
    lasts = np.append(firsts[1:], game.buyers) - 1
    # The leader is the member in the middle of its cluster's risk.
    middles = np.searchsorted(running, (running[firsts] + running[lasts]) / 2)
    leaders = order[np.clip(middles, firsts, lasts)]

    leader_of = np.empty(game.buyers, dtype=np.intp)
    leader_of[order] = np.repeat(leaders, lasts - firsts + 1)
    budgets = Pooled.of(game.total_budgets(order, firsts))
    return Game(game.values[leaders], game.logs[leaders], budgets), leader_of
