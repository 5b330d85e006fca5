"""Many buyers: solve small games of clusters, each time finer around the last answer.

A cluster is one of its members with the budgets of all. Buyers near a tie, and the highest
bidders on each good, stand alone. Once no cluster is split by the answer, it is the whole game's.
"""

from collections.abc import Callable

import numpy as np

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, near_exp
from sppe_cert.solver.game.allocation import Outcome
from sppe_cert.solver.game.reduction import Game
from sppe_cert.solver.game.standing import SCREEN, Standing
from sppe_cert.support.watch import checkpoint

LEAST_CLUSTERS = 700
CLUSTERS_PER_GOOD = 20
_GROWTH = 1.15


def solve(
    game: Game,
    solve_small: Callable[[Game], Outcome],
    realise: Callable[[Standing], Outcome | None],
) -> Outcome:
    """The clusters grow in number until, at worst, the game is solved as it stands."""
    clusters = float(max(LEAST_CLUSTERS, CLUSTERS_PER_GOOD * game.terms))
    if game.buyers <= 3 * clusters:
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
        if len(strays) < clusters / 2:
            alone[strays] = alone[leader_of[strays]] = True
        moves = (abs(a - b) / (a + b) for a, b in zip(standing.top_bids, previous.top_bids))
        reach = max(float(max(moves)) / 5, 1e-300)
        clusters *= _GROWTH
    return solve_small(game)


def _mark_highest_bidders(standing: Standing, alone: Array) -> None:
    """They set the prices, and a cluster could not tie with itself."""
    for j, gaps in enumerate(standing.gaps.T[1:], 1):
        top = np.flatnonzero(standing.minimisers[:, j])
        alone[top[:3] if len(top) > 2 else np.argpartition(gaps, 3)[:3]] = True
        if len(top) == 1 and (witness := standing.runners_up[j][1]) is not None:
            alone[[witness, top[0]]] = True


def _cluster(standing: Standing, alone: Array, count: float, reach: float) -> tuple[Game, Array]:
    """About `count` clusters of equal risk, and the member that stands for each buyer."""
    game = standing.game
    others = np.where(standing.minimisers, np.inf, standing.gaps)
    rival = others.argmin(axis=1)
    margins = np.minimum(others[np.arange(game.buyers), rival], 1e3)
    close = np.flatnonzero(margins < SCREEN / 1e3)  # closer than floats can tell
    bids = standing.multipliers_of(close).exact * game.values[close, rival[close]].exact
    margins[close] = objects(standing.top_bids)[rival[close]] / bids - 1

    logs = game.useful_budget_logs
    risks = np.where(alone, 0, np.exp(logs - logs[~alone].max()) / (margins + reach))
    groups = np.where(alone, 0, standing.group_of + 1)
    order = np.argsort(margins)
    keys = groups * game.terms + rival
    order = order[np.argsort(keys.astype(np.min_scalar_type(keys.max()))[order], kind="stable")]
    groups, risks = groups[order], risks[order]
    limit = risks.sum() / count
    for _ in range(3):  # a buyer too risky to share a cluster counts for only one
        limit = np.minimum(risks, limit).sum() / count
    running = np.cumsum(np.minimum(risks / limit, 1))
    is_first = np.ones(game.buyers, dtype=bool)
    is_first[1:] = (np.diff(groups) != 0) | (np.diff(np.floor(running)) != 0)
    is_first[1:] |= (risks[:-1] >= limit) | (groups[1:] == 0)
    firsts = np.flatnonzero(is_first)
    lasts = np.append(firsts[1:], game.buyers) - 1
    middles = np.searchsorted(running, (running[firsts] + running[lasts]) / 2)
    leaders = order[np.clip(middles, firsts, lasts)]

    leader_of = np.empty(game.buyers, dtype=np.intp)
    leader_of[order] = np.repeat(leaders, lasts - firsts + 1)
    budgets = Pooled.of(game.total_budgets(order, firsts))
    return Game(game.values[leaders], game.logs[leaders], budgets), leader_of
