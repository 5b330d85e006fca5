"""Small markets with box proofs that use `pin`, `split` and `apart`, and mutations of both.

Each market is built around a known equilibrium with many ties. Its proof splits its way to a box
around that equilibrium, and tries to pin it there. The box is often too wide for that, so the
checker's rules are tried on both sides of what they allow.
"""

import copy
import math
import random
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import Any

import networkx
from flint import fmpq

from sppe_cert import Market
from sppe_cert.checker import Rejected, Unreadable
from sppe_cert.checker.boxes.part import Part
from sppe_cert.checker.boxes.tree import check_node
from sppe_cert.checker.market import ONE, ZERO
from tools.box_specimens import Node, leaf, step
from tools.fuzzing import box_draws
from tools.fuzzing.box_draws import Aim

_PACES = [Fraction(text) for text in ("1/4", "1/3", "1/2", "1/2", "2/3", "3/4", "1")]
_WIDTHS = [fmpq(3, k) for k in (1, 2, 3, 6, 10, 20, 50, 100, 3000)] + [ZERO]
_BELOW_ONE = fmpq(99, 100)
_FACTORS = [Fraction(text) for text in ("1/2", "4/5", "19/20", "999/1000")]
_STEPS = 3
"""The most nodes, other than those that lead to the box, on the way to one leaf."""

Cuts = dict[int, list[fmpq]]
"""For each buyer, the multipliers at which a proof splits."""


def draw_market(rng: random.Random, sold: Fraction) -> tuple[Market, Aim]:
    """Return a market with up to six buyers and five goods, and one of its equilibria.

    In some markets the paced buyers form two groups that bid on different goods. The shares of each
    tied good sum to `sold`. If that is not 1, the point is a decoy: it meets the budgets exactly,
    but the true equilibrium may be elsewhere.
    """
    alpha = rng.choices(_PACES, k=rng.choice([2, 2, 3, 3, 4, 5]))
    goods, groups, spread = rng.randint(1, 5), rng.choice([1, 1, 2]), rng.choice([3, 5, 8])
    bids = [
        [rng.randint(0, spread) if a == 1 or i % groups == j % groups else 0 for j in range(goods)]
        for i, a in enumerate(alpha)
    ]
    reserves, supply = rng.choices([0, 0, 0, 1, 2], k=goods), rng.choices([1, 1, 2], k=goods)
    spend, shares = [Fraction(0)] * len(alpha), {}
    for j in range(goods):
        if rng.random() < 0.3:  # make a tie
            rng.choice([row for row in bids if row[j]] or bids)[j] = max(row[j] for row in bids)
        offers = [*(row[j] for row in bids), reserves[j]]
        *_, price, top = sorted(offers)
        weights = {i: rng.choice([0, 1, 1, 2, 9, 40]) for i, bid in enumerate(offers) if bid == top}
        weights[rng.choice([*weights])] += 1
        for i, weight in weights.items():
            share = Fraction(weight, sum(weights.values())) * (sold if price == top else 1)
            shares[i, j] = fmpq(share.numerator, share.denominator)
            if i < len(alpha):
                spend[i] += share * price * supply[j]
    # A buyer that spends nothing cannot be paced.
    alpha = [a if paid else Fraction(1) for a, paid in zip(alpha, spend)]
    budgets = [
        paid if a < 1 else rng.choice([math.inf, math.inf, paid + 1, paid or math.inf])
        for a, paid in zip(alpha, spend)
    ]
    values = [[bid / a for bid in row] for a, row in zip(alpha, bids)]
    if rng.random() < 0.1:
        values, budgets, alpha = [*values, [9] * goods], [*budgets, 0], [*alpha, Fraction(0)]
        shares = {(i + (i == len(spend)), j): share for (i, j), share in shares.items()}
    multipliers = [fmpq(a.numerator, a.denominator) for a in alpha]
    market = Market(values, budgets, reserves=reserves, supply=supply)
    return market, Aim(multipliers, shares, box_draws.nudge(rng))


def draw_proof(rng: random.Random, root: Part, aim: Aim) -> list[Node]:
    """Return a tree whose nodes the checker accepts, and which closes in on `aim`."""
    widths = _WIDTHS[rng.randrange(len(_WIDTHS)) :][:3]
    cuts = {}
    for i, a in enumerate(aim.multipliers):
        above, below = (1 + rng.choice([*widths * 4, ZERO]) for _ in range(2))
        highest = _BELOW_ONE if a < ONE and rng.random() < 0.9 else ONE
        cuts[i] = [min(a * above, highest), a / below]
    return _grow(rng, root, aim, cuts, _STEPS)


def _grow(rng: random.Random, part: Part, aim: Aim, cuts: Cuts, steps: int) -> list[Node]:
    for node, cost in _candidates(rng, part, aim, cuts) if steps else ():
        try:
            onward = check_node(part, *node)
        except (Rejected, Unreadable):
            continue
        nodes = [node]
        for smaller in onward:
            on_aim = all(
                smaller.low[i] <= aim.multipliers[i] <= smaller.high[i] for i in smaller.own
            )
            nodes += _grow(rng, smaller, aim, cuts, steps - cost if on_aim else 0)
        return nodes
    paced = [i for i in sorted(part.own) if part.high[i] < ONE]
    return [leaf(*(tuple(i for i in paced if rng.random() < 0.6) for _ in range(2)))]


def _candidates(rng: random.Random, part: Part, aim: Aim, cuts: Cuts) -> Iterator[tuple[Node, int]]:
    """Yield nodes to try in order, each with the number of steps that it uses up."""
    loose = [i for i in sorted(part.own) if part.low[i] < part.high[i]]
    if rng.random() < 0.3:
        graph = networkx.empty_graph(loose)
        for good in part.goods():
            networkx.add_path(graph, [i for i in good.values if i in loose])
        yield ["apart", sorted(map(sorted, networkx.connected_components(graph)))], 0
    for i in loose:
        for cut in cuts[i]:
            if part.low[i] < cut < part.high[i]:
                yield ["split", [i, str(cut)]], 0
    if loose:
        # Leaving out a buyer that is at its lower limit breaks only the rule `pin-buyers`.
        yield _pin(part, aim, [i for i in loose if part.low[i] < aim.multipliers[i]]), 1
        yield _pin(part, aim, loose), 1
        yield from ((node, 1) for node in islice(box_draws.draws(rng, part, aim), 4))


def _pin(part: Part, aim: Aim, buyers: list[int]) -> Node:
    ties = {good.number for good in part.single if len(good.contenders) > 1}
    tops = Counter(j for _, j in aim.shares)
    shares = [(i, j, str(x)) for (i, j), x in aim.shares.items() if x and j in ties and tops[j] > 1]
    return step("pin", {i: str(aim.multipliers[i]) for i in buyers}, *shares)


def mutated_proof(rng: random.Random, nodes: list[Node], buyers: int) -> list[Node]:
    """Return a copy of a tree with some numbers scaled, or one entry of a list changed."""
    nodes = copy.deepcopy(nodes)
    kind = rng.choice(sorted({kind for kind, _ in nodes}))
    body = rng.choice([body for other, body in nodes if other == kind])
    if kind == "split":
        body[1] = str(_scaled(rng, Fraction(body[1])))
    elif kind in ("leaf", "apart"):
        lists, i = [*body.values()] if kind == "leaf" else body, rng.randrange(buyers)
        for entries in lists:
            with suppress(ValueError):
                entries.remove(i)
        rng.choice([*lists, []]).append(i)
    else:
        rows = rng.choice([rows for rows in body.values() if rows])
        if rng.random() < 1 / 3:
            rows.remove(rng.choice(rows))
        else:
            factor = _scaled(rng, Fraction(1))
            for row in rng.choice([rows, [rng.choice(rows)]]):
                row[-1] = str(Fraction(row[-1]) * factor)
    return nodes


def mutated_market(rng: random.Random, market: Market) -> Market:
    """Return the market with one value, budget, supply or reserve scaled."""
    values = [list(row) for row in market.values]
    terms = {key: list(getattr(market, key)) for key in ("budgets", "supply", "reserves")}
    numbers = rng.choice([*values, *terms.values()])
    k = rng.randrange(len(numbers))
    numbers[k] = _scaled(rng, numbers[k])
    return Market(values, **terms)


def _scaled(rng: random.Random, number: Any) -> Any:
    return number * rng.choice(_FACTORS) ** rng.choice([-1, 1])
