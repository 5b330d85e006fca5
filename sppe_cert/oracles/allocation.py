"""Tests whether some allocation makes given multipliers an equilibrium of a market with targets.

At given multipliers all prices are known, so spend and value won are linear in the open shares.
Budgets and targets are then linear constraints. So is condition (d), once it is chosen whether the
budget or the target holds each buyer. Most buyers have only one possible choice, and the test
backtracks over the others. Each linear system goes to a `Search`, whose answer is verified exactly.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import networkx as nx
from flint import fmpq

from sppe_cert.core.market import Market
from sppe_cert.oracles.linear import Point, Row, refutes, solves
from sppe_cert.oracles.lots import exact
from sppe_cert.oracles.obstacles import Obstacle, plain
from sppe_cert.oracles.pricing import Pricing
from sppe_cert.oracles.sales import Sales

Search = Callable[[list[Row]], Iterator[Point | list[fmpq]]]
"""Yields guesses about a linear system: a solution, or a weight for each row that refutes it."""


class Terms(NamedTuple):
    """The auction and the cap, and how far each condition may be missed."""

    pricing: Pricing
    weights: Sequence[Fraction]
    cap: Fraction
    tolerance: Fraction = Fraction(0)
    overspend: Fraction = Fraction(0)
    """The fraction by which spend may exceed a budget, or what a target allows."""
    nearness: Fraction = Fraction(0)
    """The relative distance within which a multiplier counts as being the buyer's highest."""
    has_near_ties: bool = True
    """Whether the tolerance also applies to who may win. If not, only exact ties are shared."""


class Shortfall(NamedTuple):
    """A limit on spend that a buyer misses even if all its ties go its way.

    `kind` is "budget" or "target" if `spend` is above that limit, and "underspend" if the buyer is
    paced and `spend` is below it.
    """

    kind: str
    spend: Fraction
    limit: Fraction


class _Limit(NamedTuple):
    """The constraint sign·spend ≤ sign·factor·(budget + per_value·value won) on one buyer."""

    kind: str
    sign: int
    factor: fmpq
    budget: fmpq
    per_value: fmpq


class AllocationCheck:
    """The conditions on the open shares at given multipliers.

    `obstacles` first holds only what each buyer fails on its own. Call `decide` for the verdict.
    """

    def __init__(self, market: Market, multipliers: Sequence[Fraction], terms: Terms) -> None:
        self._market, self._terms = market, terms
        self._highest = [
            Fraction(0) if not budget else terms.cap / target if target else Fraction(1)
            for budget, target in zip(market.budgets, market.targets)
        ]
        self._multipliers = [
            top if top < a <= top * (1 + terms.nearness) else a
            for a, top in zip(multipliers, self._highest)
        ]
        self.obstacles = [
            Obstacle("multiplier", (i,), (), a, top)
            for i, (a, top) in enumerate(zip(self._multipliers, self._highest))
            if not 0 <= a <= top
        ]
        self.is_in_range = not self.obstacles
        self.shortfalls: dict[int, Shortfall] = {}
        self.rows: list[Row] = []
        """The constraints that must all hold."""
        self.choices: list[list[Row]] = []
        """Pairs of constraints, of which at least one must hold."""
        if not self.is_in_range:
            return
        margin = 1 - terms.tolerance if terms.has_near_ties else Fraction(1)
        self.sales = Sales(market, self._multipliers, margin, terms.pricing, terms.weights)
        self.rows += [row for _, rows in self.sales.lots for row in rows]
        self._own: dict[int, list[int]] = defaultdict(list)
        for k, share in enumerate(self.sales.shares):
            self._own[share.buyer].append(k)
        for i in range(len(multipliers)):
            for limits in self._conditions(i):
                self._require_one_of(i, limits)

    def _conditions(self, i: int) -> Iterator[list[_Limit]]:
        """Yield conditions (c) and (d) for buyer i, each as the limits of which one must hold."""
        budget, target, terms = self._market.budgets[i], self._market.targets[i], self._terms
        a, margin = self._multipliers[i], 1 - terms.tolerance
        limits = {}
        if budget != math.inf:
            limits["budget"] = exact(Fraction(budget)), fmpq()
        if target:
            limits["target"] = fmpq(), exact(1 / target)
        for kind, limit in limits.items():
            yield [_Limit(kind, 1, exact(1 + terms.overspend), *limit)]
        if a < self._highest[i] * (1 - terms.nearness):
            if target and a * target < margin:
                del limits["target"]
            if limits:
                yield [_Limit("underspend", -1, exact(margin), *x) for x in limits.values()]
            elif target:
                self.obstacles.append(Obstacle("underbid", (i,), (), 1 / target, a))
            else:
                self.obstacles.append(Obstacle("unlimited", (i,), (), Fraction(1), a))

    def _require_one_of(self, i: int, limits: list[_Limit]) -> None:
        """Add the constraint that buyer i meets one of `limits`, unless its own range decides."""
        possible, missed = [], []
        for limit in limits:
            row = self._row(i, limit)
            if row.holds(self._extreme(row, 1)):
                return
            if row.holds(best := self._extreme(row, -1)):
                possible.append(row)
                continue
            shares = [self.sales.shares[k] for k in best]
            spend = sum((share.cost for share in shares), self.sales.spend[i])
            won = sum((share.value for share in shares), self.sales.won[i])
            missed.append((row.excess(best), limit, spend, limit.budget + limit.per_value * won))
        if len(possible) == 2:
            self.choices.append(possible)
        elif possible:
            self.rows += possible
        else:
            _, limit, spend, allowed = min(missed, key=lambda found: found[0])
            self.shortfalls.setdefault(i, Shortfall(limit.kind, plain(spend), plain(allowed)))
            if limit.sign > 0:
                self.obstacles.append(Obstacle(limit.kind, (i,), (), plain(spend), plain(allowed)))
            else:
                needed = plain(limit.factor * allowed)
                self.obstacles.append(Obstacle("paced", (i,), (), needed, plain(spend)))

    def _row(self, i: int, limit: _Limit) -> Row:
        sales, rate = self.sales, limit.factor * limit.per_value
        shares = ((k, sales.shares[k]) for k in self._own[i])
        terms = {k: limit.sign * (share.cost - rate * share.value) for k, share in shares}
        room = limit.factor * limit.budget + rate * sales.won[i] - sales.spend[i]
        return Row({k: c for k, c in terms.items() if c}, limit.sign * room, buyer=i)

    def _extreme(self, row: Row, sign: int) -> Point:
        """Return the shares, at most one slot of a good, that maximise sign × a buyer's row."""
        best: dict[int, int] = {}
        for k, coefficient in row.terms.items():
            lot = self.sales.shares[k].lot
            if sign * coefficient > (sign * row.terms[best[lot]] if lot in best else 0):
                best[lot] = k
        return dict.fromkeys(best.values(), fmpq(1))

    def decide(self, search: Search) -> bool:
        """Return whether a valid allocation exists. If none does, `obstacles` says why."""
        for rows, choices in () if self.obstacles else self._components():
            if conflict := _conflict(rows, choices, search):
                buyers = {row.buyer for row in conflict if row.buyer is not None}
                lots = {self.sales.shares[k].lot for row in conflict for k in row.terms}
                goods = sorted(j for lot in lots for j in self.sales.lots[lot][0])
                self.obstacles.append(
                    Obstacle("ties", tuple(sorted(buyers)), tuple(goods), Fraction(), Fraction())
                )
                break
        return not self.obstacles

    def _components(self) -> list[tuple[list[Row], list[list[Row]]]]:
        """Return the constraints in groups that have no unknown in common, smallest first.

        A group with no budget or target is left out, because giving each slot to the bid of its
        rank meets conditions (a) and (b).
        """
        groups = nx.utils.UnionFind()
        for rows in [*([row] for row in self.rows), *self.choices]:
            groups.union(*(k for row in rows for k in row.terms))
        found: dict[int, tuple[list[Row], list[list[Row]]]] = defaultdict(lambda: ([], []))
        for row in self.rows:
            found[groups[min(row.terms)]][0].append(row)
        for pair in self.choices:
            found[groups[min(pair[0].terms)]][1].append(pair)
        kept = (x for x in found.values() if x[1] or any(row.buyer is not None for row in x[0]))
        return sorted(kept, key=lambda group: len(group[0]))


def _conflict(rows: list[Row], choices: list[list[Row]], search: Search) -> list[Row]:
    """Return constraints that cannot hold together, or [] if all of `rows` and `choices` can.

    `path` has the choices made so far, each with the option left to try. An option is added only if
    the current solution meets neither of its pair. After a refutation, the search returns to the
    last choice that the refutation used. No sequence of choices is tried twice, so the search ends.
    """
    path: list[tuple[Row, Row | None, list[Row]]] = []
    while True:
        found = _verified(rows + [chosen for chosen, _, _ in path], search)
        if not isinstance(found, list):
            point = found
            unmet = next((p for p in choices if not any(row.holds(point) for row in p)), None)
            if unmet is None:
                return []
            nearer, other = sorted(unmet, key=lambda row: row.excess(point))
            path.append((nearer, other, []))
            continue
        while path:
            chosen, left, earlier = path.pop()
            if any(row is chosen for row in found):
                found = list({id(row): row for row in found + earlier}.values())
                if left:
                    path.append((left, None, found))
                    break
        else:
            return found


def _verified(rows: list[Row], search: Search) -> Point | list[Row]:
    """Return a verified solution of `rows`, or those of them that a verified refutation uses."""
    for guess in search(rows):
        if isinstance(guess, list):
            if refutes(used := [(row, weight) for row, weight in zip(rows, guess) if weight]):
                return [row for row, _ in used]
        elif solves(guess, rows):
            return guess
    raise AssertionError("the exact search gives a solution or a refutation")
