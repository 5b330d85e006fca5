"""A region of λ-space: a union of cells, with the minimisers that each buyer may have in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, members_of
from sppe_cert.core.rationals import SCREEN, ZERO
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.few_goods.cells.ratio_bounds import Bounds, Cut
from sppe_cert.solver.few_goods.reduction import Game
from sppe_cert.solver.few_goods.standing import Standing, label_rows

_BLOCK_ENTRIES = 2**20
"""Buyers × pairs of terms compared at once: enough for NumPy, and only megabytes of memory."""
_LEAST_MONEY_LOG = -200
"""A buyer weighs at least this against the richest, so that none underflows to no weight at all."""


class Group(NamedTuple):
    """Buyers that share the minimiser set `terms` throughout a region, and their total budget."""

    terms: tuple[int, ...]
    members: Array
    budget: fmpq


@dataclass(frozen=True, eq=False)
class Region:
    """`possible[r, k]` says whether term k is a minimiser of buyer `undecided[r]` somewhere.

    With nobody undecided, the region is a union of cells that share all their minimiser sets.
    """

    game: Game
    bounds: Bounds
    undecided: Array
    possible: Array
    groups: dict[tuple[tuple[int, ...], bool], Group]
    """By minimiser set, and by whether the group is the seller."""

    @staticmethod
    def box(game: Game, lowest: list[fmpq], highest: list[fmpq]) -> "Region":
        """All λ between two points."""
        bounds, everyone = Bounds.box(lowest, highest), np.arange(game.buyers)
        if lowest == highest:
            return _sort_out(game, bounds, everyone, Standing(game, lowest).minimisers, {})
        return Region(game, bounds, everyone, np.isfinite(game.logs), {})._within(bounds)

    def cut(self, cut: Cut) -> "Region":
        """The part that meets a cut, which the bounds must allow."""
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
        return _sort_out(game, bounds, self.undecided, possible, self.groups)

    @cached_property
    def top_bidders(self) -> list[list[int]]:
        """Up to two buyers of each T_j, among the decided ones."""
        found: list[list[int]] = [[] for _ in range(self.game.terms)]
        for group in self.groups.values():
            for j in group.terms:
                found[j] = [*found[j], *group.members[:2].tolist()][:2]
        return found

    @cached_property
    def anchors(self) -> Array:
        """For each decided buyer, a term k with α_i = λ_k/v_ik throughout."""
        anchors = np.zeros(self.game.buyers, dtype=np.intp)
        for group in self.groups.values():
            anchors[group.members] = group.terms[0]
        return anchors

    def dividing_cut(self) -> Cut:
        """A cut at the middle breakpoint of the axis on which the most money is undecided."""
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


def _sort_out(
    game: Game,
    bounds: Bounds,
    buyers: Array,
    possible: Array,
    groups: dict[tuple[tuple[int, ...], bool], Group],
) -> Region:
    """Move into groups the buyers whose remaining terms tie throughout."""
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
