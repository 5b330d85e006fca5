"""A region of top bids λ, with the goods on which each buyer may bid highest within it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, members_of
from sppe_cert.core.rationals import SCREEN, ZERO
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.few_goods.bid_profile import BidProfile, label_rows
from sppe_cert.solver.few_goods.cells.ratio_bounds import Bounds, Cut
from sppe_cert.solver.few_goods.reduction import Game

_BLOCK_ENTRIES = 2**20
"""The number of (buyer, good, good) comparisons that are made in one NumPy operation.

It is large enough for NumPy to be efficient, and needs only some megabytes of memory.
"""
_LEAST_MONEY_LOG = -200
"""The floor on the logarithm of a buyer's budget divided by the largest, when choosing a cut.

It keeps a small buyer's weight from underflowing to 0.
"""


class Group(NamedTuple):
    """Buyers that bid highest on the same goods throughout a region, and their total budget.

    `terms` lists those goods, and includes 0 if the buyers are unpaced.
    """

    terms: tuple[int, ...]
    members: Array
    budget: fmpq


@dataclass(frozen=True, eq=False)
class Region:
    """A set of top bids λ, and what is known there about the goods on which each buyer bids
    highest.

    Buyers for which those goods are the same throughout are in `groups`, and the rest are
    `undecided`. `possible[r, k]` says whether buyer `undecided[r]` may bid highest on good k, or
    for k = 0 be unpaced.
    """

    game: Game
    bounds: Bounds
    undecided: Array
    possible: Array
    groups: dict[tuple[tuple[int, ...], bool], Group]
    """The groups of decided buyers, keyed by (the group's `terms`, whether it is the seller)."""

    @staticmethod
    def box(game: Game, lowest: list[fmpq], highest: list[fmpq]) -> "Region":
        """Return the region of all top bids between the vectors `lowest` and `highest`."""
        bounds, everyone = Bounds.box(lowest, highest), np.arange(game.buyers)
        if lowest == highest:
            return _group_decided_buyers(
                game, bounds, everyone, BidProfile(game, lowest).minimisers, {}
            )
        return Region(game, bounds, everyone, np.isfinite(game.logs), {})._within(bounds)

    def cut(self, cut: Cut) -> "Region":
        """Return the subregion that meets the constraint `cut`. It must not be empty."""
        return self._within(self.bounds.tightened(cut))

    def _within(self, bounds: Bounds) -> "Region":
        game, possible = self.game, self.possible.copy()
        others = ~np.eye(game.terms, dtype=bool)
        block = max(1, _BLOCK_ENTRIES // game.terms**2)
        for start in range(0, len(possible), block):
            checkpoint()
            buyers, live = self.undecided[start : start + block], possible[start : start + block]
            rows, js, ks = np.nonzero(live[:, :, None] & live[:, None, :] & others)
            buyers = buyers[rows]
            # Term j beats term k throughout if λ_j/λ_k stays below v_ij/v_ik.
            leads = game.logs[buyers, js] - game.logs[buyers, ks] - bounds.logs[js, ks]
            beaten = leads > SCREEN
            close = np.flatnonzero(np.abs(leads) <= SCREEN)
            if len(close):
                i, j, k, values = buyers[close], js[close], ks[close], game.values.exact
                ours, theirs = values[i, j], values[i, k] * bounds.ratios[j, k]
                beaten[close] = np.where(bounds.strict[j, k], ours >= theirs, ours > theirs)
            live[rows[beaten], ks[beaten]] = False
        return _group_decided_buyers(game, bounds, self.undecided, possible, self.groups)

    @cached_property
    def top_bidders(self) -> list[list[int]]:
        """For each good, up to two buyers that bid highest on it throughout the region."""
        found: list[list[int]] = [[] for _ in range(self.game.terms)]
        for group in self.groups.values():
            for j in group.terms:
                found[j] = [*found[j], *group.members[:2].tolist()][:2]
        return found

    @cached_property
    def anchors(self) -> Array:
        """For each buyer in `groups`, a good that determines its multiplier in the whole region.

        The multiplier is that good's top bid over the buyer's value. Good 0 stands for a multiplier
        of 1.
        """
        anchors = np.zeros(self.game.buyers, dtype=np.intp)
        for group in self.groups.values():
            anchors[group.members] = group.terms[0]
        return anchors

    def dividing_cut(self) -> Cut:
        """Return a constraint on a ratio of top bids at which to split this region in two.

        It takes the ratio on which the most budget is undecided, and cuts at the budget-weighted
        median of the points at which those buyers switch between the two goods.
        """
        game, possible = self.game, self.possible
        logs = game.useful_budget_logs[self.undecided]
        money = np.exp(np.maximum(logs - logs.max(), _LEAST_MONEY_LOG))
        at_stake = np.where(self.bounds.pinned(), 0, (possible.T * money) @ possible)
        j, k = map(int, np.unravel_index(at_stake.argmax(), at_stake.shape))
        torn = possible[:, j] & possible[:, k]
        buyers = self.undecided[torn]
        order = np.argsort(game.logs[buyers, j] - game.logs[buyers, k])
        running = np.cumsum(money[torn][order])
        i = buyers[order[np.searchsorted(running, running[-1] / 2)]]
        cut = Cut(j, k, game.values.exact[i, j] / game.values.exact[i, k], True)
        return cut if self.bounds.allows(cut) else Cut(k, j, 1 / cut.ratio, True)


def _group_decided_buyers(
    game: Game,
    bounds: Bounds,
    buyers: Array,
    possible: Array,
    groups: dict[tuple[tuple[int, ...], bool], Group],
) -> Region:
    """Return the region for `bounds`, moving into groups the buyers that are now decided.

    A buyer is decided if it bids highest, throughout the region, on all the goods still possible
    for it.
    """
    decided = ~(possible & ~bounds.pinned()[possible.argmax(axis=1)]).any(axis=1)
    if decided.any():
        groups, settled = dict(groups), buyers[decided]
        keys = np.column_stack([possible[decided], settled == game.seller])
        for rows in members_of(label_rows(keys)):
            terms = tuple(keys[rows[0], :-1].nonzero()[0].tolist())
            key = terms, bool(keys[rows[0], -1])
            members = settled[rows]
            budget = sum(game.budgets.exact[members].tolist(), ZERO)
            if old := groups.get(key):
                members, budget = np.concatenate([old.members, members]), old.budget + budget
            groups[key] = Group(terms, members, budget)
    return Region(game, bounds, buyers[~decided], possible[~decided], groups)
