"""Finds one equilibrium with any slots, by complementary pivoting in exact arithmetic.

It needs no initial guess. Give each buyer 1 + t times its budget. For a large t nobody is paced,
and that is the only equilibrium. The algorithm, called the walk, follows the path of equilibria
from there until t is 0.

The state is a **cell**: the set of paced buyers, and for each good its sets of tied bids (its
**levels**) from the highest down. The unknowns are t, the paced buyers' multipliers, and what each
tied bid pays. The solutions of a cell's equations form a line. The walk moves along that line until
an inequality becomes tight. It then enters the only other cell that contains this point, as in
Lemke's method:

| what becomes tight | how the cell changes |
|---|---|
| a budget, or a multiplier's bound of 1 | the buyer becomes paced, or unpaced |
| two levels become equal | they merge; or, if both lose, the other one now sets the price |
| q tied bids pay for the q most expensive of their slots | they rise above the other tied bids |

Bids, budgets and the costs of slots are perturbed at random, so that only one inequality becomes
tight at a time. Then no cell is visited twice, and the walk cannot return to its start, so it ends
at t = 0. The last cell's equations are solved without the perturbation. That gives an equilibrium
if the perturbation was small enough. If not, its size is squared and the walk starts again.
"""

import random
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import accumulate, chain, count, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import ONE, ZERO, is_funded
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import allocate
from sppe_cert.solver.contracts import Found
from sppe_cert.solver.logs.smoothing.elimination import Equation as Form
from sppe_cert.solver.logs.smoothing.elimination import solve_sparse

_CONSTANT, _NOISE, _T, _MULTIPLIERS = range(4)
"""The first keys of a linear form, which is a dict from variables to their coefficients.

They stand for the constant 1, the perturbation and t. The multipliers' keys start at
`_MULTIPLIERS`, and the keys of the bids' payments follow those.
"""
_FIRST_NOISE, _DRAWS = fmpq(1, 2**32), 2**40

Event = tuple[fmpq, Callable[[], Form]]
"""A distance at which an inequality becomes tight, and a function that changes the cell there.

The function returns the linear form that must increase as the walk enters the new cell.
"""


class _Bid(NamedTuple):
    """A perturbed bid, whose amount is `value` × the bidder's multiplier + `noise`.

    `pace` and `payment` are the keys of two variables: that multiplier, and what this bid pays.
    """

    pace: int
    value: fmpq
    noise: fmpq
    payment: int

    @property
    def amount(self) -> Form:
        """The amount of the bid, as a linear form in the multiplier and the perturbation."""
        return {self.pace: self.value, _NOISE: self.noise}


def find(book: Book) -> Found:
    """Return an exact equilibrium, by pivoting with ever smaller perturbations until one works."""
    noise, seeds = _FIRST_NOISE, count()
    while True:
        multipliers = _Walk(book, noise, random.Random(next(seeds))).to_the_end()
        if multipliers and (answer := allocate(Auctions(book, multipliers))):
            return Found(answer, "exact-walk")
        noise *= noise


def _combined(added: Iterable[Form], taken: Iterable[Form] = ()) -> Form:
    found: Form = {}
    for sign, forms in (ONE, added), (-ONE, taken):
        for key, factor in chain.from_iterable(form.items() for form in forms):
            found[key] = found.get(key, ZERO) + sign * factor
    return found


def _value(form: Form, point: list[fmpq]) -> fmpq:
    return sum((factor * point[key] for key, factor in form.items()), ZERO)


class _Good:
    """One good's auction: its sets of tied bids down to the best losing bid, and the lower bids."""

    def __init__(self, bids: list[_Bid], fees: list[fmpq], book: Book) -> None:
        self._fees, self._charges = fees, book.rule.charges
        self.losers: list[_Bid] = []
        bids.sort(key=lambda bid: bid.value + bid.noise, reverse=True)
        self.arrange([[bid] for bid in bids])

    def arrange(self, levels: list[list[_Bid]]) -> None:
        """Set the ranking of this good's bids, and recompute its costs, payments and equations.

        `levels` has the sets of tied bids, highest first.
        """
        slots, ranks = len(self._fees), [0, *accumulate(map(len, levels))]
        self.losers += [bid for level, rank in zip(levels, ranks) if rank > slots for bid in level]
        self.levels = [level for level, rank in zip(levels, ranks) if rank <= slots]
        ranked = [bid for level in self.levels for bid in level]
        parts: list[list[Form]] = [[{_NOISE: fee}] for fee in self._fees]
        for slot, rank, factor in self._charges:
            if rank < len(ranked):
                parts[slot].append({key: factor * x for key, x in ranked[rank].amount.items()})
        self.costs = [list(map(_combined, parts[a:b])) for a, b in pairwise(ranks)]
        """For each set of tied bids, the costs of the slots that it wins, as linear forms."""
        self.payments: dict[int, Form] = {}
        self.equations: list[Form] = []
        for level, costs in zip(self.levels, self.costs):
            if len(level) == 1:
                self.payments[level[0].payment] = _combined(costs)
                continue
            self.payments |= {bid.payment: {bid.payment: ONE} for bid in level}
            self.equations += [_combined([a.amount], [b.amount]) for a, b in pairwise(level)]
            self.equations.append(self.slack(level, costs))

    def slack(self, bids: list[_Bid], costs: list[Form]) -> Form:
        """Return the most that these tied bids could pay together, minus what they do pay.

        The most is the cost of the first `len(bids)` slots in `costs`. The result is a linear form.
        """
        return _combined(costs[: len(bids)], (self.payments[bid.payment] for bid in bids))


class _Walk:
    """The state of the pivoting: the ties and paced buyers, a point, and a direction of travel."""

    def __init__(self, book: Book, noise: fmpq, generator: random.Random) -> None:
        bids, slots, self._book = book.bids, len(book.rule.weights), book
        places = book.with_seller_at_every_rank(np.flatnonzero(book.live()))
        values, budgets = book.worth(places).exact.tolist(), book.bidder_budgets.exact
        least = min([ONE, *values, *filter(None, budgets)]) * min(ONE, book.rule.weights[-1])
        size = noise * least / ((len(places) + 1) * max(ONE, book.rule.weights[0]) * _DRAWS)

        def draw() -> fmpq:
            return size * generator.randrange(1, _DRAWS)

        first_payment, by_good = _MULTIPLIERS + len(budgets), dict[int, list[_Bid]]()
        for key, i, j, value in zip(
            count(first_payment), bids.buyers[places].tolist(), bids.goods[places].tolist(), values
        ):
            by_good.setdefault(j, []).append(_Bid(_MULTIPLIERS + i, value, draw(), key))
        self._goods = [
            _Good(own, sorted((draw() for _ in range(slots)), reverse=True), book)
            for own in by_good.values()
        ]
        self._rooms = {
            _MULTIPLIERS + i: {_CONSTANT: budget, _T: budget, _NOISE: draw()}
            for i, budget in enumerate(budgets)
            if budget
        }
        """Each buyer's budget minus its spend, as a linear form, by the key of its multiplier."""
        for good in self._goods:
            self._charge(good, -ONE)
        self._paces, self._paced = range(_MULTIPLIERS, first_payment), set[int]()
        self._point = [ONE, ONE, ZERO, *[ONE] * len(budgets), *[ZERO] * len(places)]
        deficits = (-_value(room, self._point) / room[_T] for room in self._rooms.values())
        self._point[_T] = 1 + max([ZERO, *deficits])
        self._direction: list[fmpq] = []

    def to_the_end(self) -> Pooled | None:
        """Pivot until the budgets have their true size, and return the multipliers there.

        Return None if the random perturbation was too large, or left two pivots tied.
        """
        rising: Form | None = {_T: -ONE}
        while rising:
            checkpoint(f"walking in exact arithmetic: {len(self._paced):,} buyers are paced")
            if not (direction := self._solve({**rising, _CONSTANT: -ONE}, is_direction=True)):
                return None
            self._direction = [ZERO, *direction[1:]]
            events = list(self._events())
            length, change = min(events, key=itemgetter(0))
            if length <= 0 or sum(other == length for other, _ in events) > 1:
                return None
            self._point = [
                x + length * dx if dx else x for x, dx in zip(self._point, self._direction)
            ]
            rising = change()
        if not (end := self._solve({_T: ONE}, is_direction=False)):
            return None
        funded = self._book.market.budgets.map(is_funded, bool)
        found = [end[key] if is_in else ZERO for key, is_in in zip(self._paces, funded)]
        return Pooled.of(found) if all(0 <= pace <= 1 for pace in found) else None

    def _solve(self, last: Form, is_direction: bool) -> list[fmpq] | None:
        """Solve the equations of the current ties and budgets, and `last`, without perturbation.

        If `is_direction` is true, their constant terms are dropped, so the solution is a direction
        of travel. Return None if the solution is not unique.
        """
        rows = [row for good in self._goods for row in good.equations]
        rows += [self._rooms[key] for key in self._paced]
        rows += [{key: ONE, _CONSTANT: -ONE} for key in self._paces if key not in self._paced]
        if is_direction:
            rows = [{**row, _CONSTANT: ZERO} for row in rows]
        rows += [last, {_NOISE: ONE}]
        keys = sorted({_CONSTANT}.union(*rows))
        numbers = dict(zip(keys, count()))
        rows = [{numbers[key]: factor for key, factor in row.items()} for row in rows]
        values, is_regular = solve_sparse(rows, len(keys), lambda _: ZERO)
        found = [ZERO] * len(self._point)
        for key, value in zip(keys, values):
            found[key] = value
        return found if is_regular else None

    def _until_zero(self, form: Form, change: Callable[[], Form]) -> Iterator[Event]:
        if (slope := _value(form, self._direction)) < 0:
            yield _value(form, self._point) / -slope, change

    def _events(self) -> Iterator[Event]:
        yield from self._until_zero({_T: ONE}, dict)
        for key, room in self._rooms.items():
            bound = {_CONSTANT: ONE, key: -ONE} if key in self._paced else room
            yield from self._until_zero(bound, partial(self._toggle_pacing, key))
        direction = self._direction
        for good in self._goods:
            levels = good.levels
            pairs = [(k, lower[0]) for k, lower in enumerate(levels[1:])]
            for k, lower in pairs + [(len(levels) - 1, bid) for bid in good.losers]:
                upper = levels[k][0]
                if direction[upper.pace] or direction[lower.pace]:
                    gap = _combined([upper.amount], [lower.amount])
                    yield from self._until_zero(gap, partial(self._meet, good, k, lower))
            for k, level in enumerate(levels):
                for size in {*range(1, len(good.costs[k])), len(level) - 1} - {0}:
                    yield from self._split_events(good, k, size)

    def _split_events(self, good: _Good, k: int, size: int) -> Iterator[Event]:
        """Yield the first event, if any, at which `size` bids of a good's k-th tie break away.

        That happens when they pay the full cost of the tie's best `size` slots. Dinkelbach's method
        finds the subset of bids for which it happens first.
        """
        point, direction, level = self._point, self._direction, good.levels[k]
        rates, found = [direction[bid.payment] for bid in level], None
        while True:
            ranked = sorted(zip(rates, level), key=itemgetter(0), reverse=True)
            top = [bid for _, bid in ranked[:size]]
            change = partial(self._split, good, k, top)
            event = next(self._until_zero(good.slack(top, good.costs[k]), change), None)
            if not event or (found and event[0] >= found[0]):
                yield from [found] if found else []
                return
            found = event
            rates = [point[bid.payment] + event[0] * direction[bid.payment] for bid in level]

    def _toggle_pacing(self, key: int) -> Form:
        self._paced ^= {key}
        return {key: -ONE} if key in self._paced else dict(self._rooms[key])

    def _meet(self, good: _Good, k: int, lower: _Bid) -> Form:
        """Record that the bid `lower` has caught up with a good's k-th set of equal bids.

        Return the linear form that must increase next.
        """
        levels, upper = good.levels, good.levels[k]
        for key, form in good.payments.items():
            self._point[key] = _value(form, self._point)
        if k + 1 == len(levels):
            good.losers.remove(lower)
            self._point[lower.payment] = ZERO
            levels = [*levels, [lower]]
        if not good.costs[k]:
            self._arrange(good, [*levels[:k], [lower], upper])
            return _combined([lower.amount], [upper[0].amount])
        self._arrange(good, [*levels[:k], upper + levels[k + 1], *levels[k + 2 :]])
        return good.slack(upper, good.costs[k])

    def _split(self, good: _Good, k: int, top: list[_Bid]) -> Form:
        rest = [bid for bid in good.levels[k] if bid not in top]
        self._arrange(good, [*good.levels[:k], top, rest, *good.levels[k + 1 :]])
        return _combined([top[0].amount], [rest[0].amount])

    def _arrange(self, good: _Good, levels: list[list[_Bid]]) -> None:
        self._charge(good, ONE)
        good.arrange(levels)
        self._charge(good, -ONE)

    def _charge(self, good: _Good, sign: fmpq) -> None:
        """Add `sign` times each payment for this good to its buyer's remaining budget."""
        for bid in chain.from_iterable(good.levels):
            if (room := self._rooms.get(bid.pace)) is not None:
                for key, factor in good.payments[bid.payment].items():
                    if updated := room.pop(key, ZERO) + sign * factor:
                        room[key] = updated
